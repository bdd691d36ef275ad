"""The steps that use attitude mode: rotate, attitude and flip."""

from __future__ import annotations

import dataclasses
import math

import numpy as np
from transforms3d.euler import euler2quat

from quad_geometric_control.config import Config
from quad_geometric_control.errors import NotFlyable
from quad_geometric_control.model.mode import Mode
from quad_geometric_control.model.so3 import Mat3, from_quaternion, turned
from quad_geometric_control.model.vectors import UP, ZERO, Array, Vec3, scale, vector, vector4
from quad_geometric_control.planning.curve import YAW, at_rest
from quad_geometric_control.planning.drift import exact_drift, flown_drift, sampled, thrust_along
from quad_geometric_control.planning.feasibility import Reading, thrust_readings
from quad_geometric_control.planning.flatness import demand, rotor_thrusts
from quad_geometric_control.planning.legs import Leg, Options, Rotating, Situation, Turn
from quad_geometric_control.planning.limits import limits_of
from quad_geometric_control.planning.moves import brake, run_up, travel

_LEVEL = from_quaternion((1.0, 0.0, 0.0, 0.0))
_FLIP_SHARE = 0.65  # of the rotors' room; the rest is for feedback
_FLIP_CLIMB_SHARE = 0.7  # of the speed that a flip loses is gained before it
_FLIP_CLEARANCE = 1.0  # m above the ground that the recovery is planned to keep


def rotate(options: Options, at: Situation) -> list[Leg]:
    angle, thrust = math.radians(options["angle_deg"]), options.get("thrust", math.nan)
    turn = Turn(_attitude_at(at), _unit(options["axis"]), angle, options["duration"], thrust)
    return [_timed_turn(turn, at)]


def attitude(options: Options, at: Situation) -> list[Leg]:
    base, thrust = from_rpy_deg(options["rpy_deg"]), options.get("thrust", math.nan)
    return [_timed_turn(Turn(base, UP, 0.0, options["duration"], thrust), at)]


def flip(options: Options, at: Situation) -> list[Leg]:
    """The climb and the rotation. `flip_recovery` follows from the measured state."""
    stop = brake(at.state, at.pace).end[0]
    level = turned(_LEVEL, (0.0, 0.0, float(stop[YAW])))
    turn = _quickest_turn(
        level, _unit(options.get("axis", (0, 1, 0))), math.tau * options.get("turns", 1), at.config
    )
    entry = at_rest(stop)
    entry[1, 2] = min(-_FLIP_CLIMB_SHARE * exact_drift(turn, entry, at.config).end[1, 2], at.pace.speed)
    entry[0] += stop - run_up(entry, at.pace).start[0]
    recovery = brake(measured(exact_drift(turn, entry, at.config).end), at.pace, going_on=True)
    entry[0, 2] += max(at.request.ground + _FLIP_CLEARANCE - recovery.end[0, 2], 0.0)
    return [
        Leg(travel(at.state, entry, at.pace.sinking_freely())),
        Leg(exact_drift(turn, entry, at.config), mode=Mode.ACM, turn=turn),
    ]


def flip_recovery(options: Options, at: Situation) -> list[Leg]:
    """Back to where the flip began or, if that was on the ground, above it."""
    x, y, z = at.request.previous_start
    if at.config.sim.ground and z < at.request.ground + 0.1:
        z = at.request.ground + at.config.planning.takeoff_height
    return [Leg(travel(at.state, at_rest([x, y, z, at.pose[YAW]]), at.pace.sinking_freely()))]


def from_rpy_deg(rpy_deg: Vec3) -> Mat3:
    """The attitude after yaw, then pitch, then roll, each about the body's axis."""
    return from_quaternion(vector4(euler2quat(*np.radians(rpy_deg))))


def final_attitude(turn: Turn) -> Mat3:
    return turned(turn.base, scale(turn.angle, turn.axis))


def measured(state: Array) -> Array:
    """`state` as odometry would report it: without jerk and snap."""
    return np.vstack([state[:3], np.zeros((2, 4))])


def saturation(turn: Turn, config: Config) -> list[Reading]:
    """Where following `turn` exactly takes more than the rotors have."""
    if config.control.allocation == "unlimited":
        return []
    vehicle, (times, thrusts) = config.vehicle, _turn_thrusts(turn, config)
    bounds = np.full(4, vehicle.min_thrust), np.full(4, vehicle.max_thrust)
    return [reading for reading in thrust_readings(thrusts, times, *bounds) if reading.excess > 0]


def _timed_turn(turn: Turn, at: Situation) -> Leg:
    """A turn at the user's pace, which the vehicle may not be able to follow."""
    thrust = at.config.vehicle.mass * math.dist(at.state[2, :YAW], (0.0, 0.0, -at.config.vehicle.gravity))
    body = at.body or Rotating(_attitude_at(at), ZERO, (thrust, 0.0, 0.0, 0.0))
    path, body_after = flown_drift(turn, at.state, body, at.config, bool(saturation(turn, at.config)))
    return Leg(path, timed=True, mode=Mode.ACM, turn=turn, body=body_after)


def _attitude_at(at: Situation) -> Mat3:
    if at.rotation is not None:
        return at.rotation
    x, y, z = demand(at.state[:, :, None], at.config).axes[:, :, 0]
    return vector(x), vector(y), vector(z)


def _quickest_turn(base: Mat3, axis: Vec3, angle: float, config: Config) -> Turn:
    limits, vehicle = limits_of(config), config.vehicle
    turn = Turn(base, axis, angle, 1.0, vehicle.weight)
    hover = rotor_thrusts(vehicle, np.array([vehicle.weight]), np.zeros((3, 1)), np.zeros((3, 1)))
    room = np.minimum(limits.highest_thrust[:, None] - hover, hover - limits.lowest_thrust[:, None])
    if room.min() <= 0:
        raise NotFlyable("the rotors have no thrust to spare for a flip")
    # Moments fall with the square of the duration; what a lagging motor needs on top falls with its cube.
    times, thrusts = _turn_thrusts(turn, config)
    moments = (thrusts - hover) / (_FLIP_SHARE * room)
    leads = vehicle.motor_lag * np.gradient(moments, times, axis=1)
    duration = math.sqrt(np.abs(moments).max())
    while np.abs(moments / duration**2 + leads / duration**3).max() > 1.0:
        duration *= 1.03
    return dataclasses.replace(turn, duration=duration)


def _turn_thrusts(turn: Turn, config: Config) -> tuple[Array, Array]:
    times, angles, ups = sampled(turn)
    rates, accelerations = np.outer(turn.axis, angles[1]), np.outer(turn.axis, angles[2])
    return times, rotor_thrusts(config.vehicle, thrust_along(turn, ups, config), rates, accelerations)


def _unit(axis: list[float] | Vec3) -> Vec3:
    return scale(1.0 / math.hypot(*axis), vector(axis))
