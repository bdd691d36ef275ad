"""From the messages that command a flight to mission steps."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from quad_geometric_control.errors import InputError
from quad_geometric_control.model.so3 import from_quaternion, heading
from quad_geometric_control.model.vectors import Vec3
from quad_geometric_control.planning.mission import make_step
from quad_geometric_control.planning.request import Step
from quad_geometric_control.planning.stream import Stream
from quad_geometric_control.supervision.supervisor import Supervisor


class GoalReader:
    """Each method gives a checked step, or raises `InputError` with the reason."""

    def __init__(self, supervisor: Supervisor, frames: Sequence[str]) -> None:
        self._supervisor, self._frames = supervisor, frames
        self._stream = Stream()

    def goal_pose(self, message: Any) -> Step:
        self._check_frame(message.header)
        options: dict[str, Any] = {"position": self._point(message.pose.position, keep_height=True)}
        if (yaw := _yaw(message.pose.orientation)) is not None:
            options["yaw_deg"] = math.degrees(yaw)
        return make_step("goto", options)

    def waypoints(self, message: Any) -> Step:
        poses = [stamped.pose for stamped in message.poses]
        for header in (message.header, *(stamped.header for stamped in message.poses)):
            self._check_frame(header)
        # A 2-D planner's path lies at z = 0, and one without headings has the default orientation.
        flat = all(pose.position.z == 0 for pose in poses)
        options: dict[str, Any] = {"points": [self._point(pose.position, keep_height=flat) for pose in poses]}
        yaws = [_yaw(pose.orientation) for pose in poses]
        if any(yaws):
            options["yaws_deg"] = [math.degrees(yaw or 0.0) for yaw in yaws]
        return make_step("waypoints", options)

    def trajectory(self, message: Any) -> Step:
        self._check_frame(message.header)
        points = message.points
        if not points or any(len(point.transforms) != 1 for point in points):
            raise InputError("expected at least one point, each with exactly one transform")
        times = [point.time_from_start.sec + 1e-9 * point.time_from_start.nanosec for point in points]
        options: dict[str, Any] = {
            # A stream's points keep the time that they had in the whole trajectory, yet are meant for now.
            "times": times if len(points) > 1 else [-self._supervisor.lead],
            "positions": [self._point(point.transforms[0].translation) for point in points],
        }
        for name in ("velocities", "accelerations"):
            if all(getattr(point, name) for point in points):
                options[name] = [_xyz(getattr(point, name)[0].linear) for point in points]
        yaws = [_yaw(point.transforms[0].rotation) for point in points]
        if None not in yaws:
            options["yaws"] = yaws
        sent = message.header.stamp.sec + 1e-9 * message.header.stamp.nanosec
        return self._stream.completed(make_step("samples", options), sent or self._supervisor.report.t)

    def _check_frame(self, header: Any) -> None:
        frame = header.frame_id.lstrip("/")
        if frame and frame not in self._frames:
            raise InputError(f"unknown frame {frame!r}; known: {', '.join(self._frames)}")

    def _point(self, point: Any, *, keep_height: bool = False) -> Vec3:
        x, y, z = self._supervisor.mission_point(_xyz(point))
        return x, y, self._supervisor.mission_height if keep_height and point.z == 0 else z


def _xyz(point: Any) -> Vec3:
    return point.x, point.y, point.z


def _yaw(orientation: Any) -> float | None:
    """None for a quaternion of zeros, which means that none was given."""
    q = orientation.w, orientation.x, orientation.y, orientation.z
    return heading(from_quaternion(q)) if any(q) else None
