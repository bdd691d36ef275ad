"""The forces on the vehicle and its equations of motion, shared by the plant and the controller's model."""

from __future__ import annotations

import math
from typing import NamedTuple

from quad_geometric_control.compilation import Record, assign, jitable
from quad_geometric_control.config.sim import SimConfig
from quad_geometric_control.config.vehicle import VehicleConfig
from quad_geometric_control.model.vectors import Vec3, Vec4, cross, norm, times, vector


class Body(Record):
    """The rigid body and its motors."""

    mass: float
    inertia: Vec3
    gravity: float
    motor_lag: float


class Aerodynamics(NamedTuple):
    """Coefficients along the body axes; `VehicleConfig` has their units."""

    rotor_drag: Vec3
    body_drag: Vec3
    lift: float


def configure_body(body: Body, vehicle: VehicleConfig) -> None:
    assign(body, mass=vehicle.mass, inertia=vehicle.inertia)
    assign(body, gravity=vehicle.gravity, motor_lag=vehicle.motor_lag)


def has_drag(sim: SimConfig) -> bool:
    """Whether drag and lift act on the vehicle."""
    windy = any(sim.wind) or any(sim.gust) or sim.turbulence > 0
    return sim.aerodynamics == "always" or (sim.aerodynamics == "in_wind" and windy)


@jitable
def gyroscopic_moment(body: Body, angular_velocity: Vec3) -> Vec3:
    """ω × J ω"""
    return cross(angular_velocity, times(vector(body.inertia), angular_velocity))


@jitable
def angular_acceleration(body: Body, angular_velocity: Vec3, moment: Vec3) -> Vec3:
    """Euler's equation: J⁻¹ (moment - ω × J ω)."""
    x, y, z = gyroscopic_moment(body, angular_velocity)
    J = body.inertia
    return (moment[0] - x) / J[0], (moment[1] - y) / J[1], (moment[2] - z) / J[2]


@jitable
def linear_acceleration(body: Body, force: Vec3) -> Vec3:
    """Newton's equation, for a world force other than gravity."""
    return force[0] / body.mass, force[1] / body.mass, force[2] / body.mass - body.gravity


@jitable
def relative_rotor_speed(body: Body, thrust: float) -> float:
    """The rotors' speed over their speed in a hover. Rotor drag is in proportion to it."""
    return math.sqrt(max(thrust, 0.0) / (body.mass * body.gravity))


@jitable
def aerodynamic_force(air: Aerodynamics, airspeed: Vec3, rotor_speed: float) -> Vec3:
    """Rotor drag, body drag and translational lift (N), for the velocity through the air; body frame."""
    u, v, w = airspeed
    speed = norm(airspeed)
    return (
        -(rotor_speed * air.rotor_drag[0] + speed * air.body_drag[0]) * u,
        -(rotor_speed * air.rotor_drag[1] + speed * air.body_drag[1]) * v,
        -(rotor_speed * air.rotor_drag[2] + speed * air.body_drag[2]) * w + air.lift * (u * u + v * v),
    )


@jitable
def lagged(now: Vec4, command: Vec4, lag: float, duration: float) -> tuple[Vec4, Vec4]:
    """A first-order lag's mean over `duration` and its final value, under a constant command."""
    if lag <= 0.0:
        return command, command
    gained = -math.expm1(-duration / lag)
    left, mean_left = 1.0 - gained, gained * lag / duration
    a, b, c, d = command
    p, q, r, s = now[0] - a, now[1] - b, now[2] - c, now[3] - d
    mean = a + mean_left * p, b + mean_left * q, c + mean_left * r, d + mean_left * s
    return mean, (a + left * p, b + left * q, c + left * r, d + left * s)
