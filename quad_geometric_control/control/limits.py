"""Limits on what position mode asks for, so that a far setpoint is flown calmly."""

from __future__ import annotations

import math

from quad_geometric_control.compilation import Record, jitable
from quad_geometric_control.config import Config
from quad_geometric_control.control.gains import Gains
from quad_geometric_control.model.motion import AttitudeTarget
from quad_geometric_control.model.so3 import Mat3, relative, rotate, to_quaternion, turned
from quad_geometric_control.model.vectors import Vec3, clamp

_LEAST_LIFT = 0.2  # of the weight: a descent never asks the vehicle to turn over
_MOST_THRUST = 0.95  # of the rotors' full thrust: the rest is left for moments


class Limits(Record):
    """Infinite where a limit is off."""

    position_error: float  # m
    speed: float  # m/s
    tilt_tangent: float
    least_lift: float  # N
    most_thrust: float  # N
    heading_error: float  # rad


def configure_limits(limits: Limits, config: Config) -> None:
    control, vehicle = config.control, config.vehicle
    limits.position_error = control.max_position_error or math.inf
    limits.speed = control.max_speed or math.inf
    limits.tilt_tangent = math.tan(math.radians(control.max_tilt_deg)) or math.inf
    limits.least_lift = _LEAST_LIFT * vehicle.weight
    limits.most_thrust = max(_MOST_THRUST * 4.0 * vehicle.max_thrust, vehicle.weight)
    limits.heading_error = math.radians(control.max_heading_error_deg) or math.inf


@jitable
def largest_position_error(limits: Limits, gains: Gains) -> float:
    """A capped error is closed at the speed where damping balances it, so the speed limit is a cap too."""
    return min(limits.position_error, limits.speed * gains.damping / gains.stiffness)


@jitable
def limit_thrust_vector(limits: Limits, U: Vec3) -> tuple[Vec3, Vec3]:
    """`U` within the tilt limit and the rotors' reach, height first; and 1 for each axis left free, or 0."""
    if limits.tilt_tangent == math.inf:
        return U, (1.0, 1.0, 1.0)
    lift = clamp(U[2], limits.least_lift, limits.most_thrust)
    # Even a full climb leaves a little sideways force, or wind would carry the vehicle off meanwhile.
    spare = max(math.sqrt(limits.most_thrust * limits.most_thrust - lift * lift), limits.least_lift)
    room = min(lift * limits.tilt_tangent, spare)
    sideways = math.hypot(U[0], U[1])
    if sideways > room:
        return (U[0] * room / sideways, U[1] * room / sideways, lift), (0.0, 0.0, 0.0)
    return (U[0], U[1], lift), (1.0, 1.0, 1.0 if lift == U[2] else 0.0)


@jitable
def limit_heading_error(limits: Limits, target: AttitudeTarget, R: Mat3) -> AttitudeTarget:
    """`target` turned about its thrust axis towards `R`, so that weak yaw never holds up the tilt."""
    if limits.heading_error == math.inf:
        return target
    w, _, _, z = to_quaternion(relative(target.rotation, R))
    error = 2.0 * math.atan2(z, w)
    excess = error - clamp(error, -limits.heading_error, limits.heading_error)
    if excess == 0.0:
        return target
    c, s = math.cos(excess), math.sin(excess)
    back = ((c, -s, 0.0), (s, c, 0.0), (0.0, 0.0, 1.0))
    return AttitudeTarget(
        turned(target.rotation, (0.0, 0.0, excess)),
        rotate(back, target.angular_velocity),
        rotate(back, target.angular_acceleration),
        target.thrust,
    )
