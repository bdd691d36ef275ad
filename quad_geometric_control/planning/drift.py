"""Where the vehicle goes in attitude mode, when nothing holds its position."""

from __future__ import annotations

import math

import numpy as np

from quad_geometric_control.compilation import interpreted_zero, store
from quad_geometric_control.config import Config
from quad_geometric_control.control.air_model import modelled_force
from quad_geometric_control.control.gains import gains_of
from quad_geometric_control.control.loop import ControlLoop, attitude_mode, configure_loop, position_mode
from quad_geometric_control.control.predictor import accelerations, propagate, restart_commands
from quad_geometric_control.model.motion import AttitudeTarget, Motion, PositionTarget
from quad_geometric_control.model.so3 import turned
from quad_geometric_control.model.vectors import UP, ZERO, Array, add, add_scaled, norm, scale, vector
from quad_geometric_control.planning.curve import YAW, Curve, hermite, joined
from quad_geometric_control.planning.legs import Rotating, Turn
from quad_geometric_control.planning.limits import limits_of

_SAMPLES = 48  # per turn, and per half revolution of a long one
_MOST_SAMPLES = 10_000
_FINE_STEP = 0.01  # s; a quicker control loop is run no finer than this, if its gains allow
_MOST_STEPS = 600  # of the control loop, after which it is taken to have caught up
_BRISK = 1.5  # s; lagging motors may fall behind a shorter turn even if it does not saturate them
_CAUGHT_UP_PSI, _CAUGHT_UP_RATE = 2e-5, 0.03  # a third of a degree, and rad/s
_CAUGHT_SPEED, _CAUGHT_UPRIGHT, _CAUGHT_RATE = 0.05, 0.9, 2.0  # m/s down, cos(tilt) and rad/s


def exact_drift(turn: Turn, state: Array, config: Config, since: float = 0.0) -> Curve:
    """The path from `state` of a vehicle that follows `turn` exactly, from `since` on."""
    times, angles, ups = sampled(turn, since)
    model, step = _new_loop(config).model, float(times[1] - times[0])
    mass, thrusts = config.vehicle.mass, thrust_along(turn, ups, config)
    pushes = ups * (thrusts / mass)[:, None] - (0.0, 0.0, config.vehicle.gravity)
    velocity, velocities, drags = vector(state[1]), [], []
    gains = (0.5 * step * (pushes + np.roll(pushes, -1, axis=0))).tolist()
    for angle, thrust, gain in zip(angles[0].tolist(), thrusts.tolist(), gains, strict=True):
        R = turned(turn.base, scale(angle, turn.axis))
        force = add_scaled(modelled_force(model.air, model.body, R, velocity, thrust), -thrust, R[2])
        # However long the step, drag can only stop the vehicle.
        drag = scale(1.0 / max(mass, step * norm(force) / max(norm(velocity), 1e-9)), force)
        velocities.append(velocity)
        drags.append(drag)
        velocity = add_scaled(add(velocity, gain), step, drag)
    states = np.zeros((len(times), 3, 4))
    states[:, 1, :YAW], states[:, 2, :YAW] = velocities, pushes + drags
    moves = step * (states[:-1, 1] + states[1:, 1]) / 2 - step**2 * np.diff(states[:, 2], axis=0) / 12
    states[1:, 0] = np.cumsum(moves, axis=0)
    states[:, 0] += state[0]
    return hermite(states[:-1], states[1:], np.diff(times))


def flown_drift(
    turn: Turn, state: Array, body: Rotating, config: Config, saturates: bool
) -> tuple[Curve, Rotating | None]:
    """The path from `state` under the controller, and the body at its end unless that is on the reference.

    Saturated rotors leave the vehicle behind its reference or carry it past. After half a turn, that decides
    which way round it comes back, so the control loop itself is run on its own model.
    """
    loop, gains = _new_loop(config), gains_of(config)
    model = loop.model
    restart_commands(model, body.wrench)
    count = max(math.ceil(turn.duration / _loop_step(config) - 1e-6), 1)
    times = turn.duration / count * np.arange(min(count, _MOST_STEPS) + 1)

    motion = Motion(vector(state[0]), vector(state[1]), body.rotation, body.angular_velocity)
    wrench = body.wrench
    gentle = not saturates and (turn.angle == 0.0 or turn.duration > _BRISK)
    rows = [(motion.position, motion.velocity, accelerations(model, motion, motion.rotation, wrench)[0])]
    references = turn.angles.at(times[:-1], 3)[:, :, 0].tolist()
    for t, end, (angle, rate, acceleration) in zip(
        times.tolist(), times[1:].tolist(), references, strict=False
    ):
        loop.t = t
        target = AttitudeTarget(
            turned(turn.base, scale(angle, turn.axis)),
            scale(rate, turn.axis),
            scale(acceleration, turn.axis),
            turn.thrust,
        )
        errors = attitude_mode(loop, gains, motion, target)
        motion, wrench = propagate(model, motion, t, end)
        store(model.wrench, wrench)
        rows.append(
            (motion.position, motion.velocity, accelerations(model, motion, motion.rotation, wrench)[0])
        )
        if gentle and errors.psi < _CAUGHT_UP_PSI and errors.e_omega < _CAUGHT_UP_RATE:
            break

    states = np.zeros((len(rows), 3, 4))
    states[:, :, :YAW], states[:, 0, YAW] = rows, state[0, YAW]
    path = hermite(states[:-1], states[1:], np.diff(times[: len(rows)]))
    if len(path) < count:
        return joined([path, exact_drift(turn, states[-1], config, path.duration)]), None
    return path, Rotating(motion.rotation, motion.angular_velocity, wrench)


def lowest_of_catch(state: Array, body: Rotating, config: Config) -> tuple[float, float]:
    """The lowest z, and how long after `state` it comes, if position mode only stops the fall."""
    loop, gains, step = _new_loop(config), gains_of(config), _loop_step(config)
    restart_commands(loop.model, body.wrench)
    motion = Motion(vector(state[0]), vector(state[1]), body.rotation, body.angular_velocity)
    height, yaw = motion.position[2], (float(state[0, YAW]), 0.0, 0.0)
    lowest = height, 0.0
    for index in range(_MOST_STEPS):
        (x, y, _), (vx, vy, vz), R, omega = motion
        if vz > -_CAUGHT_SPEED and R[2][2] > _CAUGHT_UPRIGHT and norm(omega) < _CAUGHT_RATE:
            break
        loop.t = t = index * step
        position_mode(
            loop, gains, motion, PositionTarget((x, y, height), (vx, vy, 0.0), ZERO, ZERO, ZERO, yaw)
        )
        motion, wrench = propagate(loop.model, motion, t, t + step)
        store(loop.model.wrench, wrench)
        lowest = min(lowest, (motion.position[2], t + step))
    return lowest


def sampled(turn: Turn, since: float = 0.0) -> tuple[Array, Array, Array]:
    """Times through a turn, the angle and its derivatives, and the body's z axis in the world."""
    count = min(_SAMPLES * max(math.ceil(abs(turn.angle) / math.pi), 1), _MOST_SAMPLES)
    times = np.linspace(since, turn.duration, count + 1)
    angles = turn.angles.at(times, 3)[:, :, 0].T
    x, y, z = turn.axis
    along = z * np.array(turn.axis)
    ups = along + np.outer(np.cos(angles[0]), UP - along) + np.outer(np.sin(angles[0]), (y, -x, 0.0))
    return times, angles, ups @ np.array(turn.base)


def thrust_along(turn: Turn, ups: Array, config: Config) -> Array:
    """The total thrust (N) during `turn`, for each direction of the body's z axis."""
    vehicle, choice = config.vehicle, config.control.acm_thrust
    thrust = np.full(len(ups), turn.thrust)
    if math.isnan(turn.thrust):
        thrust[:] = 0.0 if choice == "zero" else vehicle.weight
        if choice == "altitude":
            thrust *= ups[:, 2].clip(0.0) / ups[:, 2].clip(0.5) ** 2
    if config.control.allocation == "unlimited":
        return thrust
    return thrust.clip(4.0 * vehicle.min_thrust, 4.0 * vehicle.max_thrust)


def _loop_step(config: Config) -> float:
    return max(1.0 / config.control.rate, min(_FINE_STEP, 0.3 / limits_of(config).rate_gain))


def _new_loop(config: Config) -> ControlLoop:
    """One for the interpreter, so that planning never waits for the compiler."""
    loop: ControlLoop = interpreted_zero(ControlLoop)
    configure_loop(loop, config)
    return loop
