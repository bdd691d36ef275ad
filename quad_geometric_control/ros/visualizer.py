"""The ``visualizer`` node: the flight for rviz2. It samples reports, so it is off the control path."""

from __future__ import annotations

import dataclasses
import math
import sys
import time
from collections import deque
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped, TransformStamped
from nav_msgs.msg import Path
from rclpy.clock import Clock, ClockType  # type: ignore[attr-defined]
from visualization_msgs.msg import MarkerArray

from quad_geometric_control.model.mode import Mode
from quad_geometric_control.model.vectors import ZERO, Vec3, add
from quad_geometric_control.planning.plan import Plan, position_target
from quad_geometric_control.ros import internal, topics, wire
from quad_geometric_control.ros.configured_node import ConfiguredNode, run_node
from quad_geometric_control.ros.markers import fence_markers, vehicle_markers
from quad_geometric_control.supervision.messages import TRACKING, Action, Report

try:
    from tf2_msgs.msg import TFMessage
except ImportError:  # The ROS wheels lack it.
    TFMessage = None

FRAME_RATE = 20.0  # Hz, by the wall clock, however fast a simulation runs
PATH_RATE = 2.0  # Hz
MOST_POSES = 1000
_LEAST_STEP = 0.02  # m between the poses of the flown path, so that a hover does not use them up
_PLAN_STEP = 0.05  # s between the poses of a short plan


class Visualizer(ConfiguredNode):
    def __init__(self) -> None:
        super().__init__("visualizer")
        self._batch: Any = None  # the newest reports, until they are drawn
        self._phase = ""
        self._plan: Plan | None = None
        self._drawn_plan: tuple[Plan | None, Vec3] = None, ZERO
        self._trail: deque[Any] = deque(maxlen=MOST_POSES)
        self._trail_end: Vec3 = (math.inf,) * 3
        self._trail_has_grown, self._paths_at = False, 0.0

        self._markers = topics.MARKERS.publisher(self)
        self._planned, self._flown = topics.PLANNED_PATH.publisher(self), topics.FLOWN_PATH.publisher(self)
        self._tf = self.create_publisher(TFMessage, "/tf", 10) if TFMessage else None
        newest_reports = dataclasses.replace(topics.TRACKING, reader_qos=topics.ODOMETRY.reader_qos)
        newest_reports.subscribe(self, lambda message: setattr(self, "_batch", message))
        topics.PLAN.subscribe(self, lambda message: setattr(self, "_plan", internal.read_plan(message)))
        topics.PHASE.subscribe(self, lambda message: setattr(self, "_phase", message.data))
        self.create_timer(1 / FRAME_RATE, self._on_timer, clock=Clock(clock_type=ClockType.STEADY_TIME))
        self._report: Report | None = None

    def _on_timer(self) -> None:
        if self._batch is not None:
            self._report, self._batch = TRACKING.last(internal.read_rows(TRACKING, self._batch)), None
            self._draw_vehicle(self._report)
        if self._report is not None and time.monotonic() >= self._paths_at:
            self._paths_at = time.monotonic() + 1 / PATH_RATE
            self._draw_paths(self._report)

    def _draw_vehicle(self, report: Report) -> None:
        markers = [*vehicle_markers(report, self._phase, self.config), *fence_markers(report, self.config)]
        self._markers.publish(MarkerArray(markers=markers))
        position = add(report.position, report.shift)
        if math.dist(position, self._trail_end) >= _LEAST_STEP:
            self._trail.append(_pose(position))
            self._trail_end, self._trail_has_grown = position, True
        if self._tf is not None:
            stamped = TransformStamped(child_frame_id=wire.body_frame(self.get_namespace()))
            header, place, turn = stamped.header, stamped.transform.translation, stamped.transform.rotation
            header.frame_id = wire.WORLD_FRAME
            header.stamp.sec, header.stamp.nanosec = divmod(round(report.stamp * 1e9), 10**9)
            place.x, place.y, place.z = position
            turn.w, turn.x, turn.y, turn.z = report.quaternion
            self._tf.publish(TFMessage(transforms=[stamped]))

    def _draw_paths(self, report: Report) -> None:
        if self._trail_has_grown:
            self._trail_has_grown = False
            self._flown.publish(_path(list(self._trail)))
        plan = self._plan
        if plan is not None and report.serial > plan.serial and report.action != Action.FOLLOW:
            plan = self._plan = None  # An order has replaced it.
        if (plan, report.shift) != self._drawn_plan:
            self._drawn_plan = plan, report.shift
            positions = planned_positions(plan) if plan else []
            self._planned.publish(_path([_pose(add(position, report.shift)) for position in positions]))


def planned_positions(plan: Plan) -> list[Vec3]:
    """At most `MOST_POSES` positions along a plan. Attitude mode plans none."""
    count = min(MOST_POSES, 2 + int((plan.end - plan.start) / _PLAN_STEP))
    samples = [(plan.segment_at(t), t) for t in np.linspace(plan.start, plan.end, count).tolist()]
    return [position_target(segment, t).position for segment, t in samples if segment["mode"] != Mode.ACM]


def _pose(position: Vec3) -> Any:
    pose = PoseStamped()
    pose.header.frame_id = wire.WORLD_FRAME
    place = pose.pose.position
    place.x, place.y, place.z = position
    return pose


def _path(poses: list[Any]) -> Any:
    path = Path(poses=poses)
    path.header.frame_id = wire.WORLD_FRAME
    return path


def main() -> int:
    return run_node(Visualizer)


if __name__ == "__main__":
    sys.exit(main())
