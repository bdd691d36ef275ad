"""What planning one step starts from, and the legs that it results in."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from quad_geometric_control.config import Config
from quad_geometric_control.model.mode import Mode
from quad_geometric_control.model.so3 import Mat3, to_quaternion
from quad_geometric_control.model.vectors import Array, Vec3, Vec4
from quad_geometric_control.planning.curve import YAW, Curve, at_rest, segment
from quad_geometric_control.planning.heading import nearest_turn
from quad_geometric_control.planning.limits import SPEED_SHARE, Pace, limits_of
from quad_geometric_control.planning.plan import SEGMENT, Segments
from quad_geometric_control.planning.request import PlanRequest

Options = dict[str, Any]


class Rotating(NamedTuple):
    """The body in attitude mode, where it may be far from its reference."""

    rotation: Mat3
    angular_velocity: Vec3  # rad/s, body
    wrench: Vec4  # the rotors' thrust (N) and moments (N m)


@dataclass(frozen=True, eq=False)
class Situation:
    """Everything that a step's legs depend on."""

    request: PlanRequest
    config: Config
    state: Array  # where the step begins, odometry frame
    rotation: Mat3 | None  # the attitude there, unless it is the one that `state` implies
    pace: Pace
    deviation: float  # m that untimed waypoints may stray from their legs
    body: Rotating | None = None  # as predicted, if attitude mode has left it off `rotation`
    cautious: bool = False  # the plain plan of this step has failed its check

    @property
    def pose(self) -> Array:
        """A copy of x, y, z and yaw."""
        return np.array(self.state[0])

    @property
    def top_speed(self) -> float:
        """The most that a file may ask for in place of the pace's speed, slowed as the pace is."""
        limits = limits_of(self.config)
        return SPEED_SHARE * limits.speed * self.pace.speed / limits.pace.speed

    def yaw(self, options: Options) -> float:
        """The step's ``yaw_deg``, the short way round from the present yaw, or else the present yaw."""
        present = float(self.state[0, YAW])
        return nearest_turn(math.radians(options["yaw_deg"]), present) if "yaw_deg" in options else present

    def located(self, positions: Any) -> Array:
        """A step's coordinates in the odometry frame."""
        return np.asarray(np.add(positions, self.request.origin), dtype=float)


@dataclass(frozen=True)
class Turn:
    """An attitude reference: a turn about a body axis, whose angle is the paper's segment of degree 8."""

    base: Mat3
    axis: Vec3
    angle: float  # rad; zero holds `base`
    duration: float  # s
    thrust: float = math.nan  # N; NaN leaves it to `control.acm_thrust`

    @property
    def angles(self) -> Curve:
        """The angle over time, as the curve's x."""
        return segment(at_rest(0.0), at_rest([self.angle, 0.0, 0.0, 0.0]), self.duration)


@dataclass(frozen=True, eq=False)
class Leg:
    """A stretch of a step that is flown in one mode."""

    path: Curve  # the reference; in attitude mode, where the vehicle is expected to drift
    timed: bool = False  # the user has set its pace, so the planner must not change it
    checked: bool = True  # false where the rotors are meant to saturate, or the ground is meant to be met
    mode: Mode = Mode.PCM
    turn: Turn | None = None
    body: Rotating | None = None  # at the end of `turn`, if it is off the reference
    source: Curve | None = None  # the trajectory of a file, as it stands there
    notes: tuple[str, ...] = ()

    def segments(self) -> Segments:
        """The leg's segments of a plan, but for their start times and step."""
        curve = self.path if self.turn is None else self.turn.angles
        rows = np.zeros(len(curve), SEGMENT)
        rows["duration"], rows["coefficients"], rows["mode"] = curve.durations, curve.coefficients, self.mode
        if self.turn is not None:
            rows["base"], rows["axis"] = to_quaternion(self.turn.base), self.turn.axis
            rows["thrust"] = self.turn.thrust
        return rows
