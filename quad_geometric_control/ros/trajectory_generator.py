"""The ``trajectory_generator`` node: a request in, a plan or a refusal out. It keeps no state."""

from __future__ import annotations

import sys
import threading
import time
import uuid
from typing import Any

from std_msgs.msg import String

from quad_geometric_control.planning.generator import generate, warm_up
from quad_geometric_control.planning.plan import Plan
from quad_geometric_control.ros import internal, topics
from quad_geometric_control.ros.configured_node import ConfiguredNode, run_node
from quad_geometric_control.ros.lockstep import HEARTBEAT


class TrajectoryGenerator(ConfiguredNode):
    def __init__(self) -> None:
        super().__init__("trajectory_generator")
        warm_up()
        self._instance = uuid.uuid4().hex
        self._plans, self._refusals = topics.PLAN.publisher(self), topics.REFUSAL.publisher(self)
        self._heartbeat = topics.GENERATOR.publisher(self)
        topics.REQUEST.subscribe(self, self._on_request)
        # A thread of its own, so that a long plan is not taken for death.
        self._stopping = threading.Event()
        self._beating = threading.Thread(target=self._beat, daemon=True)
        self._beating.start()

    def destroy_node(self) -> None:
        self._stopping.set()
        self._beating.join()
        super().destroy_node()

    def _beat(self) -> None:
        while not self._stopping.wait(HEARTBEAT):
            self._heartbeat.publish(String(data=self._instance))

    def _on_request(self, message: Any) -> None:
        request, instance, sent = internal.read_request(message)
        if instance != self._instance:
            return
        result = generate(request, self.config, lambda: 0.0 if sent is None else time.time() - sent)
        if isinstance(result, Plan):
            self._plans.publish(internal.plan_message(result))
        else:
            self._refusals.publish(internal.refusal_message(result))


def main() -> int:
    return run_node(TrajectoryGenerator)


if __name__ == "__main__":
    sys.exit(main())
