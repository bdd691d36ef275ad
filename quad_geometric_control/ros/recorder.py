"""The ``recorder`` node: writes the flight to a log. It hears only reports, so it is off the control path."""

from __future__ import annotations

import sys
import time
from pathlib import Path
from typing import Any, cast

from quad_geometric_control.errors import InputError
from quad_geometric_control.ros import internal, topics
from quad_geometric_control.ros.bag_writer import FLUSH_PERIOD
from quad_geometric_control.ros.configured_node import ConfiguredNode, run_node
from quad_geometric_control.ros.flight_log import FlightLog
from quad_geometric_control.ros.lean_executor import LeanExecutor
from quad_geometric_control.ros.watchers import Progress
from quad_geometric_control.simulation.plant import TRUTH
from quad_geometric_control.supervision.messages import TRACKING

_POLL = 0.05  # s, the longest wait for a message
_LONGEST_FAREWELL = 2.0  # s, within the time that launchers give a node to end


class Recorder(ConfiguredNode):
    def __init__(self) -> None:
        super().__init__("recorder")
        if not self.options["log"]:
            raise InputError("no log: pass -p log:=FILE.mcap", "recorder")
        # First, so that messages queue up while the libraries load.
        topics.TRACKING.subscribe(self, self._on_tracking, history=True)
        topics.TRUTH.subscribe(self, self._on_truth, history=True)
        topics.STATUS.subscribe(self, self._on_status, history=True)
        topics.GAINS.subscribe(self, self._on_gains)
        self._log = FlightLog(
            Path(self.options["log"]).expanduser(),
            self.config,
            self.mission,
            source="recorder",
            overwrite=self.options["overwrite"],
            on_failure=self._on_failure,
            namespace=self.get_namespace(),
        )
        self._sync_at = self._tracked = 0.0
        self._progress = Progress(self)

    def run_once(self, executor: LeanExecutor) -> None:
        executor.spin_once(timeout_sec=_POLL)
        if (now := time.monotonic()) >= self._sync_at:
            self._sync_at = now + FLUSH_PERIOD - 2 * _POLL
            self._log.bag.sync()

    def destroy_node(self) -> None:
        time.sleep(2 * _POLL)  # The other nodes' last messages may be on their way.
        deadline = time.monotonic() + _LONGEST_FAREWELL
        while cast(LeanExecutor, self.executor).read_once(0.0) and time.monotonic() < deadline:
            pass
        self._log.close()
        super().destroy_node()

    def _on_tracking(self, message: Any) -> None:
        rows = internal.read_rows(TRACKING, message)
        self._log.add_tracking(rows)
        self._tracked = float(rows[-1, 0])

    def _on_truth(self, message: Any) -> None:
        rows = internal.read_rows(TRUTH, message)
        self._log.add_truth(rows)
        self._progress.announce(min(self._tracked, float(rows[-1, 0])))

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
