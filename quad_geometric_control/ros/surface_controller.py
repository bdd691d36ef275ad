"""The ``surface_controller`` node: odometry in, wrench out, following the newest plan or order."""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, TypeVar, cast

from rcl_interfaces.msg import SetParametersResult

from quad_geometric_control.control.margins import gains_objection, margin_warning
from quad_geometric_control.errors import InputError
from quad_geometric_control.model.odometry import MISSING, Odometry
from quad_geometric_control.ros import internal, topics, wire
from quad_geometric_control.ros.configured_node import ConfiguredNode, plain_value, run_node
from quad_geometric_control.ros.lean_executor import LeanExecutor
from quad_geometric_control.ros.lockstep import SupervisorGate
from quad_geometric_control.supervision.messages import TRACKING, Pace
from quad_geometric_control.supervision.tracker import Reply, Tracker, warm_up_tracker

Result = TypeVar("Result")
_GAINS = ("gains.", "lee.")
_LONGEST_WAIT = 0.1  # s
_LEAST_SILENCE = 0.05  # s, or four periods, without odometry before the model takes over


class SurfaceController(ConfiguredNode):
    def __init__(self) -> None:
        super().__init__("surface_controller", writable=_GAINS)
        if warning := margin_warning(self.config):
            self.get_logger().warning(warning)
        warm_up_tracker(self.config)
        sys.setswitchinterval(2e-4)  # The longest that other threads may keep a sample waiting.
        self._tracker = Tracker(self.config)
        self._packer = wire.Packer(wire.body_frame(self.get_namespace()))
        self._gate = SupervisorGate()
        self._pace = Pace.AUTOPILOT
        self._held: tuple[int, Odometry] | None = None  # in lockstep, the sample that waits at the gate
        self._stamp_ns: int | None = None
        self._reply = Reply(False, 0.0, (0.0, 0.0, 0.0), (0.0, 0.0, 0.0), 0)
        self._period = 1.0 / self.config.control.rate
        self._stepped_at, self._coast_at = 0.0, math.inf  # by the monotonic clock

        self._wrench = topics.WRENCH.publisher(self)
        self._rates = topics.BODY_RATES.publisher(self) if self.config.px4.output == "body_rates" else None
        self._reports = topics.TRACKING.publisher(self)
        self._gains = topics.GAINS.publisher(self)
        topics.ORDER.subscribe(self, self._on_order)
        topics.PLAN.subscribe(self, self._on_plan)
        topics.ODOMETRY.subscribe(self, self._on_odometry, raw=True)
        self.add_on_set_parameters_callback(self._on_set_parameters)

    def run_once(self, executor: LeanExecutor) -> None:
        self._fly(executor.spin_for_messages)

    def _fly(self, serve: Callable[[float], object]) -> None:
        serve(min(max(self._coast_at - time.monotonic(), 0.0), _LONGEST_WAIT))
        if self._held is not None and self._gate.is_open(self._tracker.serial):
            sample, self._held = self._held, None
            self._answer(*sample)
        elif time.monotonic() >= self._coast_at:
            serve(0.0)  # If it was this process that stalled, odometry is waiting.
            if (now := time.monotonic()) >= self._coast_at:
                self._send(self._tracker.coast(min(now - self._stepped_at, 0.1)))
                self._stepped_at, self._coast_at = now, now + self._period

    def _on_odometry(self, data: bytes) -> None:
        self._take(*wire.unpack_odometry(data))

    def _take(self, stamp_ns: int, odometry: Odometry) -> None:
        if stamp_ns == self._stamp_ns and self._reply.commanding:
            if self._pace is Pace.LOCKSTEP:  # The plant asks again, so our answer was lost.
                self._send(self._reply._replace(report_rows=0))
        elif self._pace is Pace.LOCKSTEP and not self._gate.is_open(self._tracker.serial):
            self._held = stamp_ns, odometry
        else:
            self._held = None
            self._answer(stamp_ns, odometry)

    def _answer(self, stamp_ns: int, odometry: Odometry) -> None:
        self._stamp_ns = stamp_ns
        self._send(self._tracker.step(stamp_ns / 1e9, odometry))
        if self._pace is Pace.REAL_TIME:
            self._stepped_at = time.monotonic()
            self._coast_at = self._stepped_at + max(_LEAST_SILENCE, 4 * self._period)

    def _send(self, reply: Reply) -> None:
        self._reply = reply
        if reply.commanding and self._stamp_ns is not None:
            if self._rates is not None:
                self._rates.publish(self._packer.body_rates(self._stamp_ns, reply.body_rates))
            self._wrench.publish(self._packer.wrench(self._stamp_ns, reply.thrust, reply.moment))
        if reply.report_rows:
            rows = self._tracker.take_report(reply.report_rows)
            self._reports.publish(internal.rows_message(TRACKING, rows))
            self._gate.close(float(rows[-1, 0]))

    def _on_plan(self, message: Any) -> None:
        self._tracker.follow(internal.read_plan(message))

    def _on_order(self, message: Any) -> None:
        order, pace = internal.read_order(message)
        if pace is Pace.LOCKSTEP and self._pace is not Pace.LOCKSTEP:
            topics.VERDICT.subscribe(self, self._gate.on_verdict)
            topics.TICK.subscribe(
                self,
                lambda data: self._take(wire.unpack_clock(data), MISSING),
                raw=True,
            )
            self._gate.wake()
        self._pace = pace
        self._tracker.obey(order)

    def _on_set_parameters(self, parameters: list[Any]) -> SetParametersResult:
        changes = {p.name: plain_value(p.value) for p in parameters}
        if not all(key.startswith(_GAINS) for key in changes):
            return SetParametersResult(successful=False, reason="only gains can be changed in flight")
        try:
            config = self.config.replace(changes)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        if objection := self._while_flying(partial(gains_objection, config)):
            return SetParametersResult(successful=False, reason=objection)
        self.config = config
        self._tracker.retune(config)
        self._gains.publish(internal.json_message(**{f"gains.{k}": v for k, v in vars(config.gains).items()}))
        return SetParametersResult(successful=True)

    def _while_flying(self, work: Callable[[], Result]) -> Result:
        """Do `work`, which takes longer than a control period, without missing a sample meanwhile."""
        with ThreadPoolExecutor(1) as worker:
            future = worker.submit(work)
            while not future.done():
                self._fly(cast(LeanExecutor, self.executor).read_once)
        return future.result()


def main() -> int:
    return run_node(SurfaceController)


if __name__ == "__main__":
    sys.exit(main())
