"""Force and torque observers: what the model failed to predict, low-passed into a disturbance.

The model is fed with the thrusts after allocation, so saturation does not wind them up.
"""

from __future__ import annotations

import math

from quad_geometric_control.compilation import Record, jitable, store
from quad_geometric_control.config import Config
from quad_geometric_control.control.air_model import identify, reset_air_model
from quad_geometric_control.control.predictor import Model
from quad_geometric_control.model.motion import Motion
from quad_geometric_control.model.vectors import ZERO, add_scaled, norm, shortened, sub, times, vector

_MOST_FORCE = 0.6  # of the weight
_MOST_TORQUE = 0.5  # of one rotor's full thrust on its arm
# At rest (m/s) for this long (s) on less than this share of its weight, the vehicle must be standing.
_REST_SPEED, _REST_TIME, _REST_THRUST = 0.2, 0.3, 0.5
_LIFT_OFF_HEIGHT = 0.1  # m


class Observers(Record):
    force_bandwidth: float  # rad/s
    torque_bandwidth: float
    most_force: float  # N
    most_torque: float  # N m
    rest_time: float  # s at rest on too little thrust to fly
    standing: bool  # on the ground, whose push is no disturbance to learn
    standing_height: float


def configure_observers(observers: Observers, config: Config) -> None:
    vehicle = config.vehicle
    observers.force_bandwidth = config.control.force_observer
    observers.torque_bandwidth = config.control.torque_observer
    observers.most_force = _MOST_FORCE * vehicle.weight
    arm = max(map(math.hypot, vehicle.rotor_x, vehicle.rotor_y))
    observers.most_torque = _MOST_TORQUE * vehicle.max_thrust * arm


@jitable
def stand(observers: Observers, model: Model, height: float) -> None:
    """Forget all disturbances, and learn none until the vehicle has left the ground at `height`."""
    if not observers.standing:
        store(model.force, ZERO)
        store(model.torque, ZERO)
        reset_air_model(model.air)
    observers.standing, observers.standing_height = True, height


@jitable
def observe(observers: Observers, model: Model, expected: Motion, measured: Motion, elapsed: float) -> None:
    """Learn from a sample that the model expected otherwise, `elapsed` seconds after the last."""
    if _is_standing(observers, model, measured, elapsed):
        return
    body = model.body
    missed_velocity = sub(measured.velocity, expected.velocity)
    missed_momentum = times(vector(body.inertia), sub(measured.angular_velocity, expected.angular_velocity))
    force = vector(model.force)
    if model.air.identify:
        # The air model is to explain all it can, including what the force observer makes up for so far.
        unexplained = add_scaled(missed_velocity, elapsed / body.mass, force)
        identify(model.air, body, measured, model.wrench[0], unexplained, elapsed)
    force = add_scaled(force, body.mass * _rate(observers.force_bandwidth, elapsed), missed_velocity)
    torque = add_scaled(vector(model.torque), _rate(observers.torque_bandwidth, elapsed), missed_momentum)
    store(model.force, shortened(force, observers.most_force))
    store(model.torque, shortened(torque, observers.most_torque))


@jitable
def _rate(bandwidth: float, elapsed: float) -> float:
    """The gain that gives `bandwidth` whatever the length of the step."""
    return -math.expm1(-bandwidth * elapsed) / elapsed


@jitable
def _is_standing(observers: Observers, model: Model, state: Motion, elapsed: float) -> bool:
    light = model.wrench[0] < _REST_THRUST * model.body.mass * model.body.gravity
    resting = light and norm(state.velocity) < _REST_SPEED
    observers.rest_time = observers.rest_time + elapsed if resting else 0.0
    if observers.rest_time > _REST_TIME:
        stand(observers, model, state.position[2])
    elif observers.standing and abs(state.position[2] - observers.standing_height) > _LIFT_OFF_HEIGHT:
        observers.standing = False
    return observers.standing
