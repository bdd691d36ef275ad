"""The ``recorder`` node: writes the flight to a log. It hears only reports, so it is off the control path."""

from __future__ import annotations

import sys
import time
from pathlib import Path
from typing import Any

from rclpy.executors import SingleThreadedExecutor

from quad_geometric_control.errors import InputError
from quad_geometric_control.ros import internal, topics
from quad_geometric_control.ros.bag_writer import FLUSH_PERIOD
from quad_geometric_control.ros.configured_node import ConfiguredNode, run_node
from quad_geometric_control.ros.flight_log import FlightLog
from quad_geometric_control.simulation.plant import TRUTH
from quad_geometric_control.supervision.messages import TRACKING

_POLL = 0.05  # s between looks at the queues
_LONGEST_FAREWELL = 2.0  # s, within the time that launchers give a node to end


class Recorder(ConfiguredNode):
    def __init__(self) -> None:
        super().__init__("recorder")
        if not self.options["log"]:
            raise InputError("no log: pass -p log:=FILE.mcap", "recorder")
        # First, so that messages queue up while the libraries load.
        self._readers = [
            topics.TRACKING.subscribe(self, self._on_tracking, history=True),
            topics.TRUTH.subscribe(self, self._on_truth, history=True),
            topics.STATUS.subscribe(self, self._on_status, history=True),
            topics.GAINS.subscribe(self, self._on_gains),
        ]
        self._log = FlightLog(
            Path(self.options["log"]).expanduser(),
            self.config,
            self.mission,
            source="recorder",
            overwrite=self.options["overwrite"],
            on_failure=self._on_failure,
            namespace=self.get_namespace(),
        )
        self._sync_at = 0.0

    def run_once(self, executor: SingleThreadedExecutor) -> None:
        if not self._drain(time.monotonic() + _POLL):
            time.sleep(_POLL)
        executor.spin_once(timeout_sec=0.0)
        if (now := time.monotonic()) >= self._sync_at:
            self._sync_at = now + FLUSH_PERIOD - 2 * _POLL
            self._log.bag.sync()

    def destroy_node(self) -> None:
        time.sleep(2 * _POLL)  # The other nodes' last messages may be on their way.
        self._drain(time.monotonic() + _LONGEST_FAREWELL)
        self._log.close()
        super().destroy_node()

    def _drain(self, deadline: float) -> bool:
        """Take what has queued up, and say whether the deadline came first.

        The executor's turn for each message costs more than writing it, too much for a fast simulation.
        """
        waiting = list(self._readers)
        while waiting and time.monotonic() < deadline:
            for reader in tuple(waiting):
                with reader.handle:
                    taken = reader.handle.take_message(reader.msg_type, False)
                if taken is None:
                    waiting.remove(reader)
                else:
                    reader.callback(taken[0])
        return bool(waiting)

    def _on_tracking(self, message: Any) -> None:
        self._log.add_tracking(internal.read_rows(TRACKING, message))

    def _on_truth(self, message: Any) -> None:
        self._log.add_truth(internal.read_rows(TRUTH, message))

    def _on_status(self, message: Any) -> None:
        self._log.add_status(*internal.read_status(message))

    def _on_gains(self, message: Any) -> None:
        self._log.add_gains(internal.read_json(message))

    def _on_failure(self, text: str) -> None:
        self.get_logger().error(text)


def main() -> int:
    return run_node(Recorder)


if __name__ == "__main__":
    sys.exit(main())
