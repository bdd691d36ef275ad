"""One control step: learn from the sample, predict, apply the law, allocate."""

from __future__ import annotations

import math
from typing import NamedTuple

from quad_geometric_control.compilation import Record, jitable, store
from quad_geometric_control.config import Config
from quad_geometric_control.control.air_model import GAIN, configure_air_model, drag_feed_forward
from quad_geometric_control.control.attitude_errors import attitude_errors
from quad_geometric_control.control.attitude_laws import (
    attitude_surface,
    lee_moment,
    sliding_rate,
    surface_moment,
)
from quad_geometric_control.control.desired_attitude import Curve
from quad_geometric_control.control.gains import GainBlend, Gains, blended_gains, set_gains
from quad_geometric_control.control.limits import Limits, configure_limits
from quad_geometric_control.control.observers import Observers, configure_observers, observe
from quad_geometric_control.control.position_law import position_law, position_surface
from quad_geometric_control.control.predictor import (
    Model,
    predict,
    predict_attitude_target,
    predict_position_target,
    propagate,
    remember_command,
    restart_commands,
)
from quad_geometric_control.model.dynamics import configure_body
from quad_geometric_control.model.mixer import Mixer, allocate, configure_mixer, wrench_of
from quad_geometric_control.model.motion import (
    AttitudeTarget,
    Motion,
    PositionTarget,
    StoredMotion,
    load_motion,
    save_motion,
)
from quad_geometric_control.model.vectors import ZERO, Vec3, Vec4, add, norm, sub, vector, vector4

LONGEST_GAP = 0.25  # s between samples that the model still bridges
_STEEPEST_ALTITUDE_HOLD = 0.5  # cos(tilt) beyond which m g / cos(tilt) fades out rather than grow


class ControlLoop(Record):
    """The controller's settings and memory."""

    model: Model
    mixer: Mixer
    limits: Limits
    observers: Observers
    gains: GainBlend
    error_set: int
    lee: bool
    predicts: bool
    acm_thrust: float  # N
    acm_holds_altitude: bool
    started: bool
    t: float
    state: StoredMotion


class Output(NamedTuple):
    """A step's result. The errors are those that the law saw, so of the predicted state."""

    thrust: float  # N, as the law asks
    moment: Vec3  # N m, body, as the law asks
    rotor_thrusts: Vec4  # N, after allocation
    body_rates: Vec3  # rad/s, where s_R = 0
    psi: float
    e_omega: float  # ‖e_ω‖
    s_R: Vec3
    s_x: Vec3


def configure_loop(loop: ControlLoop, config: Config) -> None:
    control = config.control
    configure_body(loop.model.body, config.vehicle)
    configure_air_model(loop.model.air, config)
    configure_mixer(loop.mixer, config)
    configure_limits(loop.limits, config)
    configure_observers(loop.observers, config)
    set_gains(loop.gains, config, gradually=False)
    loop.model.delay = control.delay
    loop.error_set = control.error_set
    loop.lee = control.law == "lee"
    loop.predicts = control.prediction
    loop.acm_thrust = 0.0 if control.acm_thrust == "zero" else config.vehicle.weight
    loop.acm_holds_altitude = control.acm_thrust == "altitude"


@jitable
def expected_state(loop: ControlLoop, t: float, otherwise: Motion) -> tuple[Motion, Vec4]:
    """The state and the rotors' wrench at `t`, by the model alone from the last sample, if there was one."""
    if not loop.started:
        return otherwise, vector4(loop.model.wrench)
    return propagate(loop.model, load_motion(loop.state), loop.t, min(t, loop.t + LONGEST_GAP))


@jitable
def take_sample(loop: ControlLoop, t: float, state: Motion, learn: bool) -> Gains:
    """Bring the memory up to the sample at `t`, and return the gains for it. Every step begins here."""
    expected, wrench = expected_state(loop, t, state)
    return take_expected_sample(loop, t, state, learn, expected, wrench)


@jitable
def take_expected_sample(
    loop: ControlLoop, t: float, state: Motion, learn: bool, expected: Motion, wrench: Vec4
) -> Gains:
    """`take_sample`, for a caller that has the result of `expected_state` already."""
    model, elapsed = loop.model, t - loop.t
    if not loop.started or not 0.0 <= elapsed <= LONGEST_GAP:
        restart_commands(model, (model.body.mass * model.body.gravity, 0.0, 0.0, 0.0))
        elapsed = 0.0
    elif elapsed > 1e-6:
        store(model.wrench, wrench)
        if learn:
            observe(loop.observers, model, expected, state, elapsed)
    loop.started, loop.t = True, t
    save_motion(loop.state, state)
    return blended_gains(loop.gains, elapsed)


@jitable
def position_mode(loop: ControlLoop, gains: Gains, state: Motion, target: PositionTarget) -> Output:
    model = loop.model
    if loop.predicts:
        state, target = predict(model, state, loop.t), predict_position_target(model, target)
    drag, axial_force = drag_feed_forward(model.air, model.body, state, target, model.wrench[0])
    delta = Curve(add(drag.value, vector(model.force)), drag.rate, drag.acceleration)
    f, R_x = position_law(model.body, gains, loop.limits, state, target, delta)
    thrust = (f - axial_force) / model.air.values[GAIN]
    return _follow_attitude(loop, gains, state, R_x, thrust, position_surface(gains, state, target))


@jitable
def attitude_mode(loop: ControlLoop, gains: Gains, state: Motion, target: AttitudeTarget) -> Output:
    if loop.predicts:
        state, target = predict(loop.model, state, loop.t), predict_attitude_target(loop.model, target)
    thrust = target.thrust
    if math.isnan(thrust):
        thrust = loop.acm_thrust / loop.model.air.values[GAIN]
        if loop.acm_holds_altitude:
            upright = max(state.rotation[2][2], 0.0)
            thrust *= upright / max(upright, _STEEPEST_ALTITUDE_HOLD) ** 2
    return _follow_attitude(loop, gains, state, target, thrust, ZERO)


@jitable
def open_loop(loop: ControlLoop, thrust: float) -> Output:
    """A thrust without moments, for a vehicle on the ground. Zero stops the rotors."""
    rotor_thrusts = allocate(loop.mixer, thrust, ZERO) if thrust > 0.0 else (0.0, 0.0, 0.0, 0.0)
    remember_command(loop.model, loop.t, wrench_of(loop.mixer, rotor_thrusts))
    return Output(thrust, ZERO, rotor_thrusts, ZERO, 0.0, 0.0, ZERO, ZERO)


@jitable
def _follow_attitude(
    loop: ControlLoop, gains: Gains, state: Motion, target: AttitudeTarget, thrust: float, s_x: Vec3
) -> Output:
    model, omega = loop.model, state.angular_velocity
    errors = attitude_errors(state, target, loop.error_set)
    if loop.lee:
        moment = lee_moment(model.body, gains, omega, errors)
    else:
        moment = surface_moment(model.body, gains, omega, errors)
    moment = sub(moment, vector(model.torque))
    rotor_thrusts = allocate(loop.mixer, thrust, moment)
    remember_command(model, loop.t, wrench_of(loop.mixer, rotor_thrusts))
    s_R = attitude_surface(gains, errors)
    rates = sliding_rate(gains, omega, s_R)
    return Output(thrust, moment, rotor_thrusts, rates, errors.psi, norm(errors.e_omega), s_R, s_x)
