"""The paper's two sets of attitude errors, and their dynamics."""

from __future__ import annotations

from typing import NamedTuple

from quad_geometric_control.compilation import jitable
from quad_geometric_control.model.motion import AttitudeTarget, Motion
from quad_geometric_control.model.so3 import relative, to_quaternion, unrotate
from quad_geometric_control.model.vectors import Vec3, combine, cross, dot, scale, sub

# Set 1 vanishes at 180°, where the vehicle would stall. Within 0.11° of it, it keeps this much pull.
_ANTIPODE_PULL = 1e-3


class AttitudeErrors(NamedTuple):
    psi: float  # Ψ, from 0 to 2
    e_R: Vec3
    e_R_rate: Vec3  # E(R, R_d) e_ω
    e_omega: Vec3
    a_d: Vec3  # ė_ω = ω̇ + a_d


@jitable
def attitude_errors(state: Motion, target: AttitudeTarget, error_set: int) -> AttitudeErrors:
    """Both sets are written with the quaternion (w, q) of R_dᵀ R, which keeps set 2 exact up to 180°."""
    error = relative(target.rotation, state.rotation)
    omega_d = unrotate(error, target.angular_velocity)
    e_omega = sub(state.angular_velocity, omega_d)
    a_d = sub(cross(state.angular_velocity, omega_d), unrotate(error, target.angular_acceleration))

    w, x, y, z = to_quaternion(error)
    q = (x, y, z)
    q_rate = combine(0.5 * w, e_omega, 0.5, cross(q, e_omega))
    if error_set == 2:
        return AttitudeErrors(2.0 * dot(q, q) / (1.0 + w), q, q_rate, e_omega, a_d)
    e_R = scale(2.0 * max(w, _ANTIPODE_PULL), q)
    return AttitudeErrors(2.0 * dot(q, q), e_R, combine(2.0 * w, q_rate, -dot(q, e_omega), q), e_omega, a_d)
