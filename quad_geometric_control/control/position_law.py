"""Position Control Mode: the thrust, and the attitude that the attitude law is to follow."""

from __future__ import annotations

from quad_geometric_control.compilation import jitable
from quad_geometric_control.control.desired_attitude import Curve, desired_attitude
from quad_geometric_control.control.gains import Gains
from quad_geometric_control.control.limits import (
    Limits,
    largest_position_error,
    limit_heading_error,
    limit_thrust_vector,
)
from quad_geometric_control.model.dynamics import Body, linear_acceleration
from quad_geometric_control.model.motion import AttitudeTarget, Motion, PositionTarget
from quad_geometric_control.model.so3 import rotate
from quad_geometric_control.model.vectors import (
    UP,
    ZERO,
    Vec3,
    add,
    add_scaled,
    combine,
    cross,
    dot,
    norm,
    scale,
    sub,
    times,
)


@jitable
def position_law(
    body: Body, gains: Gains, limits: Limits, state: Motion, target: PositionTarget, delta: Curve
) -> tuple[float, AttitudeTarget]:
    """The thrust f = U · R e₃ and the attitude R_x, given an estimate `delta` of the disturbance force.

    U = m g E₃ + m ẍ_d - m k_x / k_v e_v - a s_x - δ. Its derivatives follow from the equations of motion.
    """
    m, b3 = body.mass, state.rotation[2]
    e_x, e_v = sub(state.position, target.position), sub(state.velocity, target.velocity)
    distance, cap = norm(e_x), largest_position_error(limits, gains)
    capped = distance > cap
    if capped:
        e_x = scale(cap / distance, e_x)

    U = _thrust_vector(m, gains, add_scaled(target.acceleration, body.gravity, UP), e_x, e_v, delta.value)
    U, free = limit_thrust_vector(limits, U)
    f = dot(U, b3)

    e_a = sub(linear_acceleration(body, add_scaled(delta.value, f, b3)), target.acceleration)
    U_dot = times(free, _thrust_vector(m, gains, target.jerk, ZERO if capped else e_v, e_a, delta.rate))

    b3_dot = rotate(state.rotation, cross(state.angular_velocity, UP))
    f_dot = dot(U_dot, b3) + dot(U, b3_dot)
    e_j = sub(scale(1.0 / m, add(combine(f_dot, b3, f, b3_dot), delta.rate)), target.jerk)
    U_ddot = _thrust_vector(m, gains, target.snap, ZERO if capped else e_a, e_j, delta.acceleration)

    R_x = desired_attitude(Curve(U, U_dot, times(free, U_ddot)), target.yaw, m * body.gravity, state.rotation)
    return f, limit_heading_error(limits, R_x, state.rotation)


@jitable
def position_surface(gains: Gains, state: Motion, target: PositionTarget) -> Vec3:
    """s_x = k_x e_x + k_v e_v"""
    e_x, e_v = sub(state.position, target.position), sub(state.velocity, target.velocity)
    return combine(gains.k_x, e_x, gains.k_v, e_v)


@jitable
def _thrust_vector(m: float, gains: Gains, acceleration: Vec3, e_x: Vec3, e_v: Vec3, delta: Vec3) -> Vec3:
    """U is linear in these, so the same form gives its derivatives from theirs."""
    return sub(combine(m, acceleration, -1.0, delta), combine(gains.stiffness, e_x, gains.damping, e_v))
