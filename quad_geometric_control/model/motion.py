"""A state and the two kinds of reference, as the tuples that compiled code passes around."""

from __future__ import annotations

from typing import NamedTuple

from quad_geometric_control.compilation import Record, jitable, store
from quad_geometric_control.model.so3 import Mat3, from_quaternion, to_quaternion
from quad_geometric_control.model.vectors import ZERO, Vec3, Vec4, vector, vector4


class Motion(NamedTuple):
    """The rigid body's state."""

    position: Vec3  # m, world
    velocity: Vec3  # m/s, world
    rotation: Mat3  # body to world
    angular_velocity: Vec3  # rad/s, body


class PositionTarget(NamedTuple):
    """Position mode's reference at one instant, in the world frame."""

    position: Vec3
    velocity: Vec3
    acceleration: Vec3
    jerk: Vec3
    snap: Vec3
    yaw: Vec3  # rad from east, its rate and its acceleration


class AttitudeTarget(NamedTuple):
    """Attitude mode's reference at one instant. Rates are in the reference's own body frame."""

    rotation: Mat3
    angular_velocity: Vec3
    angular_acceleration: Vec3
    thrust: float  # N; NaN leaves it to `control.acm_thrust`


class StoredMotion(Record):
    """A `Motion` kept between steps."""

    position: Vec3
    velocity: Vec3
    quaternion: Vec4
    angular_velocity: Vec3


@jitable
def hover_at(position: Vec3, yaw: float) -> PositionTarget:
    return PositionTarget(position, ZERO, ZERO, ZERO, ZERO, (yaw, 0.0, 0.0))


@jitable
def save_motion(stored: StoredMotion, motion: Motion) -> None:
    store(stored.position, motion.position)
    store(stored.velocity, motion.velocity)
    store(stored.quaternion, to_quaternion(motion.rotation))
    store(stored.angular_velocity, motion.angular_velocity)


@jitable
def load_motion(stored: StoredMotion) -> Motion:
    rotation = from_quaternion(vector4(stored.quaternion))
    return Motion(vector(stored.position), vector(stored.velocity), rotation, vector(stored.angular_velocity))
