"""The position-induced attitude R_x, with ω_x and its derivative in closed form."""

from __future__ import annotations

import math
from typing import NamedTuple

from quad_geometric_control.compilation import jitable
from quad_geometric_control.model.motion import AttitudeTarget
from quad_geometric_control.model.so3 import Mat3
from quad_geometric_control.model.vectors import ZERO, Vec3, add, add_scaled, combine, cross, dot, norm, scale

# A direction turns without bound as its vector passes zero: in free fall, or with the heading along the
# thrust. Below this share of the vector's usual length, its rates fade out instead.
_SINGULAR_SHARE = 0.1


class Curve(NamedTuple):
    """A vector and its first two time derivatives."""

    value: Vec3
    rate: Vec3
    acceleration: Vec3


@jitable
def desired_attitude(U: Curve, yaw: Vec3, weight: float, R: Mat3) -> AttitudeTarget:
    """R_x for the thrust vector `U` and a heading. Where they leave an axis open, it stays as in `R`."""
    e3 = _direction(U, weight, R[2])
    side = _cross(e3, _heading(yaw))
    e2 = _direction(side, 1.0, _across(e3.value, R) if norm(side.value) < 1e-6 else ZERO)
    e1 = cross(e2.value, e3.value)

    # The entries of R_xᵀ Ṙ_x = S(ω), and of R_xᵀ R̈_x = S(ω̇) + S(ω)².
    p, q, r = -dot(e2.value, e3.rate), dot(e1, e3.rate), -dot(e1, e2.rate)
    omega_rate = (
        q * r - dot(e2.value, e3.acceleration),
        dot(e1, e3.acceleration) - p * r,
        p * q - dot(e1, e2.acceleration),
    )
    return AttitudeTarget((e1, e2.value, e3.value), (p, q, r), omega_rate, math.nan)


@jitable
def _heading(yaw: Vec3) -> Curve:
    """e_1d"""
    angle, rate, acceleration = yaw
    ahead = (math.cos(angle), math.sin(angle), 0.0)
    left = (-ahead[1], ahead[0], 0.0)
    return Curve(ahead, scale(rate, left), combine(acceleration, left, -rate * rate, ahead))


@jitable
def _cross(a: Curve, b: Curve) -> Curve:
    rate = add(cross(a.rate, b.value), cross(a.value, b.rate))
    outer = add(cross(a.acceleration, b.value), cross(a.value, b.acceleration))
    return Curve(cross(a.value, b.value), rate, add_scaled(outer, 2.0, cross(a.rate, b.rate)))


@jitable
def _direction(v: Curve, usual_length: float, otherwise: Vec3) -> Curve:
    """v / ‖v‖, or `otherwise` where v vanishes."""
    length = norm(v.value)
    if length < 1e-6 * usual_length:
        return Curve(otherwise, ZERO, ZERO)
    unit = scale(1.0 / length, v.value)
    floor = _SINGULAR_SHARE * usual_length
    k = 1.0 / length if length > floor else length / (floor * floor)
    growth = dot(unit, v.rate)
    rate = combine(k, v.rate, -k * growth, unit)
    growth_rate = dot(rate, v.rate) + dot(unit, v.acceleration)
    acceleration = add_scaled(combine(k, v.acceleration, -k * growth_rate, unit), -2.0 * k * growth, rate)
    return Curve(unit, rate, acceleration)


@jitable
def _across(axis: Vec3, R: Mat3) -> Vec3:
    """A unit vector at right angles to `axis`, near the body's y axis where that is possible."""
    side = add_scaled(R[1], -dot(R[1], axis), axis)
    if norm(side) < 0.1:
        side = cross(axis, R[0])
    return scale(1.0 / norm(side), side)
