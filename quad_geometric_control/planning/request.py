"""What the supervisor asks of the trajectory generator, and the refusal that it may get."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from quad_geometric_control.model.motion import PositionTarget
from quad_geometric_control.model.vectors import ZERO, Vec3, Vec4


@dataclass(frozen=True)
class Step:
    """One checked step of a mission. The options are plain data, so a step travels as JSON."""

    kind: str
    options: dict[str, Any]


@dataclass(frozen=True)
class PlanRequest:
    """Everything that a plan depends on, so that the generator keeps no state and can restart."""

    serial: int
    steps: tuple[Step, ...]
    time: float  # s, flight time at which the plan starts
    start: PositionTarget  # the reference to continue at that time, odometry frame
    attitude: Vec4 | None = None  # measured quaternion, given when `start` is the measured state
    first_step: int = 0  # index of `steps[0]` in its mission
    landed: bool = False  # the vehicle stands on the ground, so the plan must spool up first
    origin: Vec3 = ZERO  # where the steps' coordinates and the geofence count from, odometry frame
    ground: float = 0.0  # m, height of the ground, odometry frame
    lead: float = 0.0  # s from the moment of asking until `time`
    previous_start: Vec3 = ZERO  # where the part before this one began, odometry frame


@dataclass(frozen=True)
class Refusal:
    """Why a request has no plan."""

    serial: int
    reason: str
    late: bool = False  # only the time ran out: asking again further ahead will work
