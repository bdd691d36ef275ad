"""Differential flatness: the attitude, body rates and rotor thrusts that a position reference implies.

Vectors here have their three components first, and any number of samples after that.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from quad_geometric_control.config import Config
from quad_geometric_control.config.vehicle import VehicleConfig
from quad_geometric_control.model.dynamics import has_drag
from quad_geometric_control.model.vectors import Array
from quad_geometric_control.planning.curve import YAW

_TINY = 1e-12
_DRAG_ROUNDS = 3


class Demand(NamedTuple):
    """What flying a reference exactly takes."""

    axes: Array  # the body's x, y and z axes in the world: (axis, component, sample)
    body_rates: Array  # rad/s
    rotor_thrusts: Array  # N: (rotor, sample)


def demand(states: Array, config: Config) -> Demand:
    """The demand of `states` (order, axis, sample) in still air."""
    vehicle = config.vehicle
    yaw, yaw_rate, yaw_acceleration = states[:3, YAW]
    zero = np.zeros_like(yaw)
    ahead = np.array([np.cos(yaw), np.sin(yaw), zero])
    left = np.array([-ahead[1], ahead[0], zero])
    forces = vehicle.mass * states[2:, :YAW]  # the thrust vector, and its first two derivatives
    forces[0, 2] += vehicle.weight
    drag_moment: Array | float = 0.0
    if has_drag(config.sim):
        forces, drag_moment = _against_drag(forces, states[1:4, :YAW], ahead, vehicle)

    e3, e3_rate, e3_acceleration = _direction(*forces)
    ahead_rate, ahead_acceleration = yaw_rate * left, yaw_acceleration * left - yaw_rate**2 * ahead
    e2, e2_rate, e2_acceleration = _direction(
        _cross(e3, ahead),
        _cross(e3_rate, ahead) + _cross(e3, ahead_rate),
        _cross(e3_acceleration, ahead) + 2.0 * _cross(e3_rate, ahead_rate) + _cross(e3, ahead_acceleration),
    )
    e1 = _cross(e2, e3)
    p, q, r = rates = np.array([-_dot(e2, e3_rate), _dot(e1, e3_rate), -_dot(e1, e2_rate)])
    accelerations = np.array(
        [
            q * r - _dot(e2, e3_acceleration),
            _dot(e1, e3_acceleration) - p * r,
            p * q - _dot(e1, e2_acceleration),
        ]
    )
    thrusts = rotor_thrusts(vehicle, _length(forces[0]), rates, accelerations, drag_moment)
    return Demand(np.array([e1, e2, e3]), rates, thrusts)


def rotor_thrusts(
    vehicle: VehicleConfig,
    thrust: Array,
    rates: Array,
    accelerations: Array,
    outer_moment: Array | float = 0.0,
) -> Array:
    """Each rotor's thrust (N) for a total thrust, and for body rates and their derivatives."""
    inertia = np.array(vehicle.inertia)[:, None]
    moment = inertia * accelerations + _cross(rates, inertia * rates) - outer_moment
    return np.asarray(np.linalg.inv(vehicle.wrench_matrix) @ np.vstack([thrust, moment]))


def _against_drag(
    forces: Array, velocities: Array, ahead: Array, vehicle: VehicleConfig
) -> tuple[Array, Array]:
    """The thrust vector and its derivatives with drag and lift made up for, and the drag's moment.

    Drag depends on the attitude and the rotors' speed, which depend on the drag, so it is iterated. Its
    derivatives take its coefficients as constant.
    """
    body = np.array(vehicle.body_drag)[:, None] * _length(velocities[0])
    rotors = np.array(vehicle.rotor_drag)[[0, 0, 1], None]
    thrust = forces[0]
    for _ in range(_DRAG_ROUNDS):
        length = _length(thrust)
        up = thrust / length
        side = _cross(up, ahead)
        side /= _length(side)
        axes = np.array([_cross(side, up), side, up])
        coefficients = body + rotors * np.sqrt(length / vehicle.weight)
        u, v, _ = airspeed = np.einsum("acs,cs->as", axes, velocities[0])
        drag = np.einsum("acs,as->cs", axes, coefficients * airspeed)
        thrust = forces[0] + drag - vehicle.translational_lift * (u * u + v * v) * up
    changes = np.einsum("acs,oas->ocs", axes, coefficients * np.einsum("acs,ocs->oas", axes, velocities[1:]))
    moment = vehicle.drag_height * np.array([body[1] * v, -body[0] * u, np.zeros_like(u)])
    return np.array([thrust, *(forces[1:] + changes)]), moment


def _direction(vector: Array, rate: Array, acceleration: Array) -> tuple[Array, Array, Array]:
    """A vector's direction, and the first two derivatives of that."""
    length = _length(vector)
    unit = vector / length
    growth = _dot(unit, rate)
    unit_rate = (rate - growth * unit) / length
    growth_rate = _dot(unit_rate, rate) + _dot(unit, acceleration)
    return unit, unit_rate, (acceleration - growth_rate * unit - 2.0 * growth * unit_rate) / length


def _dot(a: Array, b: Array) -> Array:
    return np.asarray(np.einsum("cs,cs->s", a, b))


def _length(a: Array) -> Array:
    return np.maximum(np.sqrt(_dot(a, a)), _TINY)


def _cross(a: Array, b: Array) -> Array:
    return np.array([a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]])
