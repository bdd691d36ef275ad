"""The true vehicle: a rigid body on SE(3), integrated by RK4, above a ground."""

from __future__ import annotations

import math

from quad_geometric_control.compilation import Record, assign, jitable, store
from quad_geometric_control.config import Config
from quad_geometric_control.model.dynamics import (
    Aerodynamics,
    Body,
    aerodynamic_force,
    angular_acceleration,
    configure_body,
    has_drag,
    linear_acceleration,
    relative_rotor_speed,
)
from quad_geometric_control.model.motion import StoredMotion
from quad_geometric_control.model.so3 import from_quaternion, heading, rotate, unrotate
from quad_geometric_control.model.vectors import (
    ZERO,
    Vec3,
    Vec4,
    add_scaled,
    norm,
    scale,
    sub,
    vector,
    vector4,
)

# Position, velocity, quaternion and angular velocity; or their rates.
_Point = tuple[Vec3, Vec3, Vec4, Vec3]
_TIPPED_OVER = 0.5  # cos(tilt) below which the rotors meet the ground before the legs


class RigidBody(Record):
    body: Body
    model: Body  # whose weight the rotor drag is quoted at
    rotor_drag: Vec3
    body_drag: Vec3
    lift: float
    drag_height: float
    has_ground: bool
    crash_speed: float
    state: StoredMotion
    landed: bool
    crashed: bool


def configure_rigid_body(rigid: RigidBody, config: Config) -> None:
    vehicle, sim = config.vehicle, config.sim
    configure_body(rigid.model, vehicle)
    configure_body(rigid.body, vehicle)
    inertia = scale(sim.inertia_scale, vehicle.inertia)
    assign(rigid.body, mass=sim.mass_scale * vehicle.mass, inertia=inertia)
    assign(rigid, has_ground=sim.ground, crash_speed=sim.crash_speed)
    if has_drag(sim):
        in_plane, along_axis = vehicle.rotor_drag
        assign(rigid, rotor_drag=(in_plane, in_plane, along_axis), body_drag=vehicle.body_drag)
        assign(rigid, lift=vehicle.translational_lift, drag_height=vehicle.drag_height)


@jitable
def integrate(rigid: RigidBody, wrench: Vec4, wind: Vec3, h: float) -> None:
    """Advance by `h` seconds under the rotors' thrust and moments."""
    state = rigid.state
    y = (
        vector(state.position),
        vector(state.velocity),
        vector4(state.quaternion),
        vector(state.angular_velocity),
    )
    k1 = _rates(rigid, y, wrench, wind)
    k2 = _rates(rigid, _moved(y, 0.5 * h, k1), wrench, wind)
    k3 = _rates(rigid, _moved(y, 0.5 * h, k2), wrench, wind)
    k4 = _rates(rigid, _moved(y, h, k3), wrench, wind)
    x, v, q, omega = _moved(_moved(y, h / 6.0, _moved(k1, 1.0, k4)), h / 3.0, _moved(k2, 1.0, k3))

    rigid.landed = rigid.has_ground and x[2] <= 0.0
    if rigid.landed:
        # The legs grip and level the vehicle until its thrust lifts it.
        R = from_quaternion(y[2])
        rigid.crashed = rigid.crashed or norm(v) > rigid.crash_speed or R[2][2] < _TIPPED_OVER
        half_yaw = 0.5 * heading(R)
        x, v, omega = (y[0][0], y[0][1], 0.0), ZERO, ZERO
        q = (math.cos(half_yaw), 0.0, 0.0, math.sin(half_yaw))
    length = math.sqrt(q[0] * q[0] + q[1] * q[1] + q[2] * q[2] + q[3] * q[3])
    if not (length < 10.0 and norm(v) < 1e6):  # Only rotors without limits can fling it this far.
        rigid.crashed = True
        return
    store(state.position, x)
    store(state.velocity, v)
    store(state.quaternion, (q[0] / length, q[1] / length, q[2] / length, q[3] / length))
    store(state.angular_velocity, omega)


@jitable
def _rates(rigid: RigidBody, y: _Point, wrench: Vec4, wind: Vec3) -> _Point:
    _, v, (qw, qx, qy, qz), omega = y
    R = from_quaternion(y[2])
    airspeed = unrotate(R, sub(v, wind))
    air = Aerodynamics(vector(rigid.rotor_drag), vector(rigid.body_drag), rigid.lift)
    fx, fy, fz = aerodynamic_force(air, airspeed, relative_rotor_speed(rigid.model, wrench[0]))
    # The body drag acts above the centre of mass, which gives the paper's wind torque.
    lever = rigid.drag_height * norm(airspeed)
    moment = (
        wrench[1] + lever * air.body_drag[1] * airspeed[1],
        wrench[2] - lever * air.body_drag[0] * airspeed[0],
        wrench[3],
    )
    p, q, r = scale(0.5, omega)
    return (
        v,
        linear_acceleration(rigid.body, rotate(R, (fx, fy, fz + wrench[0]))),
        (
            -qx * p - qy * q - qz * r,
            qw * p + qy * r - qz * q,
            qw * q + qz * p - qx * r,
            qw * r + qx * q - qy * p,
        ),
        angular_acceleration(rigid.body, omega, moment),
    )


@jitable
def _moved(y: _Point, h: float, rate: _Point) -> _Point:
    q, dq = y[2], rate[2]
    return (
        add_scaled(y[0], h, rate[0]),
        add_scaled(y[1], h, rate[1]),
        (q[0] + h * dq[0], q[1] + h * dq[1], q[2] + h * dq[2], q[3] + h * dq[3]),
        add_scaled(y[3], h, rate[3]),
    )
