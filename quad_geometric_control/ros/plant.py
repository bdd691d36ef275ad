"""The ``plant`` node: the simulated vehicle. It owns ``/clock``."""

from __future__ import annotations

import math
import sys
import time

from quad_geometric_control.model.vectors import ZERO, Vec3
from quad_geometric_control.planning.mission import Start
from quad_geometric_control.ros import internal, topics, wire
from quad_geometric_control.ros.configured_node import ConfiguredNode, run_node
from quad_geometric_control.ros.fleet import check_pace
from quad_geometric_control.ros.fleet_clock import FleetClock
from quad_geometric_control.ros.graph import absolute_namespace
from quad_geometric_control.ros.lean_executor import LeanExecutor
from quad_geometric_control.ros.watchers import Watchers
from quad_geometric_control.simulation.plant import CRASH_REASON, TRUTH, Plant, starts_airborne, warm_up_plant
from quad_geometric_control.simulation.simulator import check_simulable
from quad_geometric_control.supervision.messages import Link, LinkStatus, Pace

_REPEAT = 0.1  # s before an unanswered sample is sent again
_TRUTH_PERIOD_NS = 20_000_000
_MOST_CATCHING_UP = 0.05  # s; time lost beyond this stays lost, rather than be made up in a burst


class PlantNode(ConfiguredNode):
    """Stands still until the first wrench, whichever node starts last."""

    def __init__(self) -> None:
        super().__init__("plant")
        self._lockstep, self._speed = self.options["lockstep"], self.options["speed"]
        fleet = [absolute_namespace(name.strip()) for name in self.options["fleet"].split(",") if name]
        check_pace(self._lockstep, self._speed, len(fleet))
        if self.mission:
            check_simulable(self.mission, self.config)
        start = self.mission.start if self.mission else Start()
        warm_up_plant(self.config, start)
        self._plant = Plant(self.config, start)
        self._packer = wire.Packer(wire.body_frame(self.get_namespace()))
        self._answer: tuple[float, Vec3] | None = None
        self._running = False
        self._due = 0.0  # monotonic time at which the present sample's successor is due
        self._repeat_at = 0.0
        self._next_truth_ns = 0

        self._odometry, self._tick = topics.ODOMETRY.publisher(self), topics.TICK.publisher(self)
        self._truth = topics.TRUTH.publisher(self)
        watchers = [name.strip() for name in self.options["watchers"].split(",") if name and self._lockstep]
        self._watchers = Watchers(self, watchers)
        self._fleet_clock = FleetClock(self, fleet)
        self._link = topics.LINK.publisher(self)
        pace = Pace.LOCKSTEP if self._lockstep else Pace.REAL_TIME
        self._status = LinkStatus(Link.ENGAGED, "simulated", pace, starts_airborne(start, self.config))
        self._link.publish(internal.link_message(self._status))
        topics.WRENCH.subscribe(self, self._on_wrench, raw=True)

    def run_once(self, executor: LeanExecutor) -> None:
        t_ns = self._plant.sample.t_ns
        if self._answer is not None and not (self._fleet_clock.allows(t_ns) and self._watchers.allow(t_ns)):
            self._fleet_clock.announce(t_ns)  # At time zero, this says that we are ready.
            executor.spin_for_messages(_REPEAT)
            return
        waits = self._answer is None and (self._lockstep or not self._running)
        remaining = (self._repeat_at if waits else self._due) - time.monotonic()
        if remaining > 0 or self._answer is None:
            executor.spin_for_messages(min(max(remaining, 0.0), _REPEAT))
        if waits:
            if self._answer is None and time.monotonic() >= self._repeat_at:
                self._publish_sample()
        elif time.monotonic() >= self._due:
            self._step()

    def _on_wrench(self, data: bytes) -> None:
        stamp_ns, thrust, moment = wire.unpack_wrench(data)
        if stamp_ns == self._plant.sample.stamp_ns or not self._lockstep:
            self._answer = thrust, moment

    def _step(self) -> None:
        before_ns = self._plant.sample.t_ns
        t_ns = self._plant.step(*self._answer or (math.nan, ZERO)).t_ns
        self._answer, self._running = None, True
        self._publish_sample()
        if self._speed:
            self._due = (
                max(self._due, time.monotonic() - _MOST_CATCHING_UP) + (t_ns - before_ns) / 1e9 / self._speed
            )
        self._fleet_clock.announce(t_ns)
        if t_ns >= self._next_truth_ns:
            self._next_truth_ns = t_ns + _TRUTH_PERIOD_NS
            self._publish_truth()

    def _publish_sample(self) -> None:
        _, stamp_ns, odometry, delivered = self._plant.sample
        if delivered:
            self._odometry.publish(self._packer.odometry(stamp_ns, odometry))
        elif self._lockstep:  # Time passes only by our steps, so the controller has to hear of this one.
            self._tick.publish(wire.pack_clock(stamp_ns))
        self._repeat_at = time.monotonic() + _REPEAT

    def _publish_truth(self) -> None:
        rows = self._plant.take_truth()
        self._truth.publish(internal.rows_message(TRUTH, rows))
        if self._status.link is not Link.CRASHED and TRUTH.last(rows).crashed:
            self._status = self._status._replace(link=Link.CRASHED, reason=CRASH_REASON)
            self._link.publish(internal.link_message(self._status))


def main() -> int:
    return run_node(PlantNode)


if __name__ == "__main__":
    sys.exit(main())
