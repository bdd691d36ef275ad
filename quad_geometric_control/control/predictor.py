"""The controller's model of the vehicle, run forward through the commands that are still on their way."""

from __future__ import annotations

import math
from typing import Annotated

from quad_geometric_control.compilation import Record, jitable, store
from quad_geometric_control.config.control import MAX_COMMANDS_IN_FLIGHT
from quad_geometric_control.control.air_model import AirModel, modelled_force
from quad_geometric_control.model.dynamics import Body, angular_acceleration, lagged, linear_acceleration
from quad_geometric_control.model.motion import AttitudeTarget, Motion, PositionTarget
from quad_geometric_control.model.so3 import Mat3, turned
from quad_geometric_control.model.vectors import Vec3, Vec4, add, add_scaled, combine, scale, vector, vector4

_CAPACITY = 2 * MAX_COMMANDS_IN_FLIGHT
_LONGEST_STEP = 0.02  # s
_SHORTEST_STEP = 1e-6  # s; anything less is the rounding of stamps


class Model(Record):
    """All that the controller believes about the vehicle, the air and its own commands."""

    body: Body
    air: AirModel
    force: Vec3  # N, world: the observed disturbance
    torque: Vec3  # N m, body: the observed disturbance
    wrench: Vec4  # thrust and moments that the rotors gave at the last sample
    delay: float
    # A ring of wrenches after allocation, each with the time when it reaches the motors.
    arrivals: Annotated[list[float], (_CAPACITY,)]
    commands: Annotated[list[Vec4], (_CAPACITY, 4)]
    oldest: int
    newest: int


@jitable
def restart_commands(model: Model, wrench: Vec4) -> None:
    """Forget all commands, and assume that the rotors have long given `wrench`."""
    model.oldest = model.newest = 0
    store(model.commands[0], wrench)
    store(model.wrench, wrench)


@jitable
def remember_command(model: Model, t: float, wrench: Vec4) -> None:
    """Note the answer to the sample of time `t`, and drop the commands that were replaced before it."""
    model.newest += 1
    model.arrivals[model.newest % _CAPACITY] = t + model.delay
    store(model.commands[model.newest % _CAPACITY], wrench)
    model.oldest = max(model.oldest, model.newest - _CAPACITY + 1)
    while model.oldest < model.newest and model.arrivals[(model.oldest + 1) % _CAPACITY] <= t:
        model.oldest += 1


@jitable
def accelerations(model: Model, state: Motion, R: Mat3, wrench: Vec4) -> tuple[Vec3, Vec3]:
    """The linear (world) and angular (body) acceleration under `wrench`, at attitude `R`."""
    body = model.body
    force = add(modelled_force(model.air, body, R, state.velocity, wrench[0]), vector(model.force))
    moment = add((wrench[1], wrench[2], wrench[3]), vector(model.torque))
    return linear_acceleration(body, force), angular_acceleration(body, state.angular_velocity, moment)


@jitable
def propagate(model: Model, state: Motion, start: float, end: float) -> tuple[Motion, Vec4]:
    """The state and the rotors' wrench at `end`, from `state` and `model.wrench` at `start`."""
    wrench, index, t = vector4(model.wrench), model.oldest, start
    while end - t > _SHORTEST_STEP:
        change = model.arrivals[(index + 1) % _CAPACITY] if index < model.newest else math.inf
        if change - t <= _SHORTEST_STEP:
            index += 1
            continue
        h = min(change - t, end - t, _LONGEST_STEP)
        mean, wrench = lagged(wrench, vector4(model.commands[index % _CAPACITY]), model.body.motor_lag, h)
        x, v, R, omega = state
        halfway = turned(R, scale(0.5 * h, omega))
        a, alpha = accelerations(model, state, halfway, mean)
        state = Motion(
            add(x, combine(h, v, 0.5 * h * h, a)),
            add_scaled(v, h, a),
            turned(halfway, combine(0.5 * h, omega, 0.5 * h * h, alpha)),
            add_scaled(omega, h, alpha),
        )
        t += h
    return state, wrench


@jitable
def predict(model: Model, state: Motion, t: float) -> Motion:
    """The state that the next command acts on: after the delay, and then after the motor lag."""
    state, wrench = propagate(model, state, t, t + model.delay)
    lag = model.body.motor_lag
    if lag == 0.0:
        return state
    # Behind a first-order lag, state + lag × its rate moves just as the state of a vehicle without one.
    x, v, R, omega = state
    a, alpha = accelerations(model, state, R, wrench)
    return Motion(
        add_scaled(x, lag, v),
        add_scaled(v, lag, a),
        turned(R, scale(lag, omega)),
        add_scaled(omega, lag, alpha),
    )


@jitable
def predict_position_target(model: Model, target: PositionTarget) -> PositionTarget:
    """The reference, carried forward as `predict` carries the state."""
    h, lag = model.delay, model.body.motor_lag
    # The Taylor series over the delay, times (1 + lag d/dt).
    k1, k2 = h + lag, h * (h / 2.0 + lag)
    k3, k4 = h * h * (h / 6.0 + lag / 2.0), h * h * h * (h / 24.0 + lag / 6.0)
    x, v, a, j, s, (yaw, yaw_rate, yaw_acceleration) = target
    return PositionTarget(
        add(x, add(combine(k1, v, k2, a), combine(k3, j, k4, s))),
        add(v, add_scaled(combine(k1, a, k2, j), k3, s)),
        add(a, combine(k1, j, k2, s)),
        add_scaled(j, k1, s),
        s,
        (yaw + k1 * yaw_rate + k2 * yaw_acceleration, yaw_rate + k1 * yaw_acceleration, yaw_acceleration),
    )


@jitable
def predict_attitude_target(model: Model, target: AttitudeTarget) -> AttitudeTarget:
    """The reference, carried forward as `predict` carries the state."""
    h, lag = model.delay, model.body.motor_lag
    R, omega, alpha, thrust = target
    turn = combine(h + lag, omega, h * (h / 2.0 + lag), alpha)
    return AttitudeTarget(turned(R, turn), add_scaled(omega, h + lag, alpha), alpha, thrust)
