"""The controller's model of drag, lift, wind and thrust gain, and its identification in flight.

An extended Kalman filter explains the velocity that the model failed to predict by the model's own
coefficients. Unlike a force observer, what it learns turns with the body, so it holds at speed.
"""

from __future__ import annotations

from typing import Annotated

import numpy as np

from quad_geometric_control.compilation import Record, assign, jitable
from quad_geometric_control.config import Config
from quad_geometric_control.control.desired_attitude import Curve
from quad_geometric_control.model.dynamics import Aerodynamics, Body, aerodynamic_force, relative_rotor_speed
from quad_geometric_control.model.motion import Motion, PositionTarget
from quad_geometric_control.model.so3 import Mat3, rotate, unrotate
from quad_geometric_control.model.vectors import (
    ZERO,
    Array,
    Vec3,
    add,
    add_scaled,
    clamp,
    combine,
    dot,
    norm,
    scale,
    sub,
    vector,
)

# The unknowns: drag in the rotors' plane and along their axis, lift, true thrust over the model's, and wind.
ROTOR_PLANE, ROTOR_AXIS, BODY_PLANE, BODY_AXIS, LIFT, GAIN, WIND = range(7)
_UNKNOWNS = WIND + 3
_STATES = 3 + _UNKNOWNS  # the velocity error comes first

_PERIOD = 0.04  # s between corrections
_VELOCITY_NOISE = 0.08  # m/s
_ACCELERATION_NOISE = 0.05  # m/s per √s that no coefficient explains
_SURPRISE = 6.0  # standard deviations beyond which a miss is a knock, not air
_DIFFERENCE_STEP = 0.05  # s
_LEAST_THRUST = 0.2  # of the weight

Unknowns = Annotated[list[float], (_UNKNOWNS,)]


class AirModel(Record):
    identify: bool
    values: Unknowns
    prior: Unknowns
    spread: Unknowns  # standard deviation of the prior
    drift: Unknowns  # standard deviation per √s
    low: Unknowns
    high: Unknowns
    covariance: Annotated[Array, (_STATES, _STATES)]
    missed_velocity: Annotated[list[float], (3,)]  # m/s, world: measured less modelled, not yet explained
    elapsed: float  # s since the last correction


def configure_air_model(air: AirModel, config: Config) -> None:
    vehicle = config.vehicle
    x, y, z = vehicle.body_drag
    known = np.array([*vehicle.rotor_drag, 0.5 * (x + y), z, vehicle.translational_lift])
    if config.control.aerodynamics == "none":
        known[:] = 0.0
    # A file may give no coefficients at all, so each is also as uncertain as a typical vehicle's is large.
    spread = np.maximum(known, vehicle.mass * np.array([0.2, 0.2, 0.005, 0.005, 0.005]))
    assign(
        air,
        identify=config.control.aerodynamics == "identified",
        prior=[*known, 1.0, 0.0, 0.0, 0.0],
        spread=[*spread, 0.2, 4.0, 4.0, 1.0],
        drift=[*(0.01 * spread), 0.005, 0.3, 0.3, 0.05],
        low=[*(-0.1 * spread), 0.5, -30.0, -30.0, -10.0],
        high=[*(known + 4.0 * spread), 1.7, 30.0, 30.0, 10.0],
    )
    reset_air_model(air)


@jitable
def reset_air_model(air: AirModel) -> None:
    P = air.covariance
    P.fill(0.0)
    for index in range(_UNKNOWNS):
        air.values[index] = air.prior[index]
        P[3 + index, 3 + index] = air.spread[index] * air.spread[index]
    for axis in range(3):
        P[axis, axis] = _VELOCITY_NOISE * _VELOCITY_NOISE
        air.missed_velocity[axis] = 0.0
    air.elapsed = 0.0


@jitable
def modelled_force(air: AirModel, body: Body, R: Mat3, velocity: Vec3, thrust: float) -> Vec3:
    """Thrust and aerodynamic force together (N, world)."""
    values = air.values
    coefficients = Aerodynamics(
        (values[ROTOR_PLANE], values[ROTOR_PLANE], values[ROTOR_AXIS]),
        (values[BODY_PLANE], values[BODY_PLANE], values[BODY_AXIS]),
        values[LIFT],
    )
    airspeed = unrotate(R, sub(velocity, vector(values, WIND)))
    x, y, z = aerodynamic_force(coefficients, airspeed, relative_rotor_speed(body, thrust))
    return rotate(R, (x, y, z + values[GAIN] * thrust))


@jitable
def drag_feed_forward(
    air: AirModel, body: Body, state: Motion, target: PositionTarget, thrust: float
) -> tuple[Curve, float]:
    """The aerodynamic force, split into a drag against the airspeed and the rest, along the thrust axis.

    The drag does not depend on attitude, so it can shape R_x, with derivatives along the reference.
    The rest (N) only adds to the thrust.
    """
    airspeed = sub(state.velocity, vector(air.values, WIND))
    drag, axial_force = _split_force(air, body, airspeed, state.rotation[2], thrust)
    if drag == 0.0:
        return Curve(ZERO, ZERO, ZERO), axial_force
    # The drag per airspeed changes with the thrust, which in turn depends on it: differences are simplest.
    h = _DIFFERENCE_STEP
    before = _drag_on_reference(air, body, airspeed, target, drag, -h)
    now = _drag_on_reference(air, body, airspeed, target, drag, 0.0)
    after = _drag_on_reference(air, body, airspeed, target, drag, h)
    rate, acceleration = (after - before) / (2.0 * h), (after - 2.0 * now + before) / (h * h)
    force = Curve(
        scale(-drag, airspeed),
        combine(-drag, target.acceleration, -rate, airspeed),
        add_scaled(combine(-drag, target.jerk, -2.0 * rate, target.acceleration), -acceleration, airspeed),
    )
    return force, axial_force


@jitable
def _split_force(air: AirModel, body: Body, airspeed: Vec3, axis: Vec3, thrust: float) -> tuple[float, float]:
    """The drag per airspeed (N s/m) in the rotors' plane, and the force (N) along `axis` beyond that."""
    values = air.values
    speed, axial, rotor_speed = norm(airspeed), dot(airspeed, axis), relative_rotor_speed(body, thrust)
    in_plane = rotor_speed * values[ROTOR_PLANE] + speed * values[BODY_PLANE]
    along_axis = rotor_speed * values[ROTOR_AXIS] + speed * values[BODY_AXIS]
    return in_plane, (in_plane - along_axis) * axial + values[LIFT] * (speed * speed - axial * axial)


@jitable
def _drag_on_reference(
    air: AirModel, body: Body, airspeed: Vec3, target: PositionTarget, drag: float, h: float
) -> float:
    """The drag per airspeed `h` seconds along the reference, starting from its present value `drag`."""
    airspeed = add(airspeed, combine(h, target.acceleration, 0.5 * h * h, target.jerk))
    x, y, z = add(target.acceleration, combine(h, target.jerk, 0.5 * h * h, target.snap))
    U = combine(body.mass, (x, y, z + body.gravity), drag, airspeed)
    least = _LEAST_THRUST * body.mass * body.gravity  # The rotors' speed has no derivative at zero thrust.
    length = max(norm(U), least)
    axis, gain = scale(1.0 / length, U), air.values[GAIN]
    axial_force = _split_force(air, body, airspeed, axis, length / gain)[1]
    return _split_force(air, body, airspeed, axis, max(length - axial_force, least) / gain)[0]


@jitable
def identify(air: AirModel, body: Body, state: Motion, thrust: float, missed: Vec3, elapsed: float) -> None:
    """Take in the velocity (m/s, world) that the model missed over the last `elapsed` seconds."""
    for axis in range(3):
        air.missed_velocity[axis] += missed[axis]
    air.elapsed += elapsed
    if air.elapsed > _PERIOD - 1e-6:
        _propagate_covariance(air, body, state, thrust)
        for axis in range(3):
            _correct(air, axis)
        air.elapsed = 0.0


@jitable
def _propagate_covariance(air: AirModel, body: Body, state: Motion, thrust: float) -> None:
    transition = np.eye(_STATES)
    force = modelled_force(air, body, state.rotation, state.velocity, thrust)
    for index in range(_UNKNOWNS):
        value, nudge = air.values[index], 1e-3 * air.spread[index]
        air.values[index] = value + nudge
        change = sub(modelled_force(air, body, state.rotation, state.velocity, thrust), force)
        air.values[index] = value
        for axis in range(3):
            transition[axis, 3 + index] = change[axis] / nudge * air.elapsed / body.mass
    P = air.covariance
    np.dot(transition @ P, transition.T, P)
    for axis in range(3):
        P[axis, axis] += _ACCELERATION_NOISE * _ACCELERATION_NOISE * air.elapsed
    for index in range(_UNKNOWNS):
        # Never beyond the prior: in a long hover nothing else bounds the variance of what cannot be seen.
        if P[3 + index, 3 + index] < air.spread[index] * air.spread[index]:
            P[3 + index, 3 + index] += air.drift[index] * air.drift[index] * air.elapsed


@jitable
def _correct(air: AirModel, axis: int) -> None:
    P = air.covariance
    miss = air.missed_velocity[axis]
    # A knock is put down to the velocity, so that it teaches little.
    noise = _VELOCITY_NOISE * _VELOCITY_NOISE
    P[axis, axis] = max(P[axis, axis], miss * miss / (_SURPRISE * _SURPRISE) - noise)
    variance = float(P[axis, axis]) + noise
    remainder = np.eye(_STATES)  # I - K H
    for state in range(_STATES):
        kalman_gain = float(P[state, axis]) / variance
        remainder[state, axis] -= kalman_gain
        if state < 3:
            air.missed_velocity[state] -= kalman_gain * miss
        else:
            index = state - 3
            air.values[index] = clamp(air.values[index] + kalman_gain * miss, air.low[index], air.high[index])
    np.dot(remainder, P.copy(), P)
