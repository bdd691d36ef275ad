"""The controller's own reference, for stopping and landing without a trajectory generator."""

from __future__ import annotations

import math

from quad_geometric_control.compilation import Record, jitable, store
from quad_geometric_control.config import Config
from quad_geometric_control.model.motion import PositionTarget
from quad_geometric_control.model.vectors import (
    ZERO,
    Vec3,
    add_scaled,
    clamp,
    combine,
    scale,
    shortened,
    sub,
    vector,
)

# A cascade from velocity to snap, with all three poles at 6 rad/s: smooth and without overshoot.
_VELOCITY_GAIN, _ACCELERATION_GAIN, _JERK_GAIN = 2.0, 6.0, 18.0
_LONGEST_STEP = 0.01  # s
_CLEARANCE = 0.5  # m above the ground that a stop keeps
_SLOW_HEIGHT = 1.0  # m below which a landing is at touchdown speed
_DEEPEST_PRESS = 2.0  # m that a landing's reference may sink below the vehicle


class Braking(Record):
    """The last reference, from which a stop begins, and the limits of that stop."""

    position: Vec3
    velocity: Vec3
    acceleration: Vec3
    jerk: Vec3
    yaw: float
    most_acceleration: float
    descent_speed: float
    touchdown_speed: float


def configure_braking(braking: Braking, config: Config) -> None:
    braking.most_acceleration = config.supervisor.brake_acceleration
    braking.touchdown_speed = config.supervisor.touchdown_speed
    braking.descent_speed = max(config.supervisor.descent_speed, config.supervisor.touchdown_speed)


@jitable
def continue_from(braking: Braking, target: PositionTarget) -> None:
    store(braking.position, target.position)
    store(braking.velocity, target.velocity)
    store(braking.acceleration, target.acceleration)
    store(braking.jerk, target.jerk)
    braking.yaw = target.yaw[0]


@jitable
def keep_above(braking: Braking, ground: float) -> None:
    """Slow the reference's descent at once, if a calm stop would end in the ground."""
    room = max(braking.position[2] - ground - _CLEARANCE, 0.0)
    x, y, z = vector(braking.velocity)
    store(braking.velocity, (x, y, max(z, -min(room, math.sqrt(braking.most_acceleration * room)))))


@jitable
def sink_rate(braking: Braking, height: float, ground: float) -> float:
    """How fast a landing's reference is to sink (m/s), with the vehicle at `height`."""
    if braking.position[2] < height - _DEEPEST_PRESS:
        return 0.0
    slow = braking.touchdown_speed
    return clamp(slow + 0.5 * (braking.position[2] - ground - _SLOW_HEIGHT), slow, braking.descent_speed)


@jitable
def brake(braking: Braking, sink: float, elapsed: float) -> PositionTarget:
    """The reference `elapsed` seconds further on its way to moving straight down at `sink` m/s."""
    x, v = vector(braking.position), vector(braking.velocity)
    a, j, s = vector(braking.acceleration), vector(braking.jerk), ZERO
    steps = math.ceil(elapsed / _LONGEST_STEP - 1e-6)
    for _ in range(steps):
        h = elapsed / steps
        wanted_a = shortened(scale(_VELOCITY_GAIN, sub((0.0, 0.0, -sink), v)), braking.most_acceleration)
        s = combine(_JERK_GAIN * _ACCELERATION_GAIN, sub(wanted_a, a), -_JERK_GAIN, j)
        x = add_scaled(x, h, add_scaled(v, 0.5 * h, a))
        v, a, j = add_scaled(v, h, add_scaled(a, 0.5 * h, j)), add_scaled(a, h, j), add_scaled(j, h, s)
    return PositionTarget(x, v, a, j, s, (braking.yaw, 0.0, 0.0))
