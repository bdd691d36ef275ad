"""What a vehicle can do, and the pace within that at which the planner flies when no times are given."""

from __future__ import annotations

import dataclasses
import functools
import math
from dataclasses import dataclass

import numpy as np

from quad_geometric_control.compilation import interpreted_zero
from quad_geometric_control.config import Config
from quad_geometric_control.control import limits as law_limits
from quad_geometric_control.model.vectors import Array
from quad_geometric_control.planning.curve import YAW, Curve

# The planner's own motions draw on the rotors for three things at once, so their shares add up to one.
_ACCELERATION_SHARE = 0.7
_TILTING_SHARE = 0.1
_YAWING_SHARE = 0.2
SPEED_SHARE = 0.98  # of the speed limit, so that rounding cannot exceed it
_TILT_SHARE = 0.9  # of the tilt at which the controller or the supervisor steps in
_QUICK_MOTORS = 0.1  # s; motors with this lag must be driven twice as hard for the same change
_SHORTEST_EDGE = 0.25  # s; however nimble the vehicle, its control loop needs this long to follow
_SPRINT = 1.5  # s; the default speed limit is what full thrust reaches in level flight in this time
# Peak first and second derivative of the quintic step from 0 to 1, with which accelerations rise and fall.
_STEP_SLOPE, _STEP_CURVATURE = 1.875, 10 / math.sqrt(3)
_LIFT_MARGIN = 1.25  # over the least lift that the law asks for
_PEAK_STEPS = 17
_ORDERS = (1, 2, 3, 4, 1, 2, 1)  # of the derivative that each bound of a pace applies to


@dataclass(frozen=True)
class Pace:
    """Bounds on the derivatives of a motion that the planner times, in m, rad and s."""

    speed: float
    acceleration: float
    jerk: float
    snap: float
    yaw_rate: float
    yaw_acceleration: float
    descent_speed: float  # a rotor that sinks into its own wake loses thrust

    @property
    def edge(self) -> float:
        """The time in which the acceleration may rise from zero to its bound."""
        return max(
            _STEP_SLOPE * self.acceleration / self.jerk,
            math.sqrt(_STEP_CURVATURE * self.acceleration / self.snap),
        )

    def slowed(self, factor: float) -> Pace:
        """The bounds of the same motions when they take `factor` times as long."""
        return Pace(
            *(bound / factor**order for bound, order in zip(vars(self).values(), _ORDERS, strict=True))
        )

    def at_speed(self, speed: float | None) -> Pace:
        """The same bounds with another speed, if one is given."""
        return self if speed is None else dataclasses.replace(self, speed=speed)

    def sinking_freely(self) -> Pace:
        """The same bounds, but as quick downwards as in any other direction."""
        return dataclasses.replace(self, descent_speed=math.inf)

    def stretches(self, curve: Curve) -> Array:
        """How many times longer each piece must take to meet each bound: (bound, piece)."""
        peaks = np.empty((len(_ORDERS), len(curve)))
        for first, block in curve.blocks():
            rates, pieces = block.on_grid(_PEAK_STEPS)[1:], slice(first, first + len(block))
            squares = rates**2
            peaks[:4, pieces] = squares[:, :, :YAW].sum(axis=2).max(axis=2)
            peaks[4:6, pieces] = squares[:2, :, YAW].max(axis=2)
            peaks[6, pieces] = rates[0, :, 2].min(axis=1, initial=0.0) ** 2
        bounds = np.array(list(vars(self).values()))[:, None]
        return np.asarray((peaks / bounds**2) ** (0.5 / np.array(_ORDERS))[:, None])

    def quickest(self, curve: Curve) -> Curve:
        """A motion from rest to rest, evenly sped up or slowed down until it just meets the bounds."""
        return curve.slowed(float(self.stretches(curve).max()) or 1.0)


@dataclass(frozen=True, eq=False)
class Limits:
    """What a plan must not exceed."""

    hover_shares: Array  # of the total thrust, each rotor, when there is no moment
    lowest_thrust: Array  # N, each rotor
    highest_thrust: Array
    tilt: float  # rad
    body_rate: float  # rad/s
    speed: float  # m/s
    pace: Pace
    least_lift: float  # N: the thrust's upward part, and all of it, beyond which the law cuts it off
    most_thrust: float
    rate_gain: float  # 1/s: the angular acceleration with which the law answers an error in body rate


@functools.lru_cache(maxsize=16)
def limits_of(config: Config) -> Limits:
    """The limits that ``planning`` sets, and those that follow from the vehicle where it sets none."""
    vehicle, planning, gravity = config.vehicle, config.planning, config.vehicle.gravity
    mixer = np.asarray(np.linalg.inv(vehicle.wrench_matrix), dtype=np.float64)
    hover = mixer[:, 0] * vehicle.weight
    usable = 1.0 - planning.thrust_reserve
    above, below = usable * (vehicle.max_thrust - hover), usable * (hover - vehicle.min_thrust)
    # A vehicle that cannot hover is refused by its thrust; until then it needs some pace to plan with.
    room = np.minimum(above, below) if min(above.min(), below.min()) > 0 else 0.5 * hover
    climb = gravity * float((room / hover).min())
    roll, pitch, yaw = 1.0 / (np.abs(mixer[:, 1:] * vehicle.inertia) / room[:, None]).max(axis=0)
    tilting = float(min(roll, pitch))

    guards = [tilt for tilt in (config.control.max_tilt_deg, config.safety.upset_tilt_deg) if tilt]
    tilt = math.radians(planning.max_tilt_deg or (_TILT_SHARE * min(guards) if guards else 180.0))
    full_thrust = max(gravity * float((vehicle.max_thrust / hover).min()), gravity + climb)
    speed = planning.max_speed or _SPRINT * math.sqrt(full_thrust**2 - gravity**2)
    body_rate = planning.max_body_rate or math.sqrt(tilting)

    acceleration = planning.acceleration or min(
        _ACCELERATION_SHARE * climb, 0.9 * gravity * math.sin(min(tilt, math.pi / 2))
    )
    snap = _TILTING_SHARE * tilting * gravity / (1.0 + vehicle.motor_lag / _QUICK_MOTORS)
    snap = min(snap, _STEP_CURVATURE * acceleration / _SHORTEST_EDGE**2)
    yaw_rate = min(math.radians(planning.yaw_rate_deg), 0.5 * body_rate)
    pace = Pace(
        speed=min(planning.speed, SPEED_SHARE * speed),
        acceleration=acceleration,
        jerk=min(0.8 * math.sqrt(acceleration * snap), 0.3 * body_rate * gravity),
        snap=snap,
        yaw_rate=yaw_rate,
        yaw_acceleration=min(_YAWING_SHARE * float(yaw), yaw_rate / _SHORTEST_EDGE),
        descent_speed=planning.descent_speed,
    )
    highest = np.minimum(hover + above, vehicle.max_thrust)
    lowest, gains = np.maximum(hover - below, vehicle.min_thrust), config.gains
    rate_gain = gains.k_R / gains.k_omega / config.control.error_set + gains.eta * gains.k_omega
    law = interpreted_zero(law_limits.Limits)
    law_limits.configure_limits(law, config)
    uncut = math.isinf(law.tilt_tangent) or config.control.allocation == "unlimited"
    lift, thrust = (-math.inf, math.inf) if uncut else (_LIFT_MARGIN * law.least_lift, law.most_thrust)
    return Limits(mixer[:, 0], lowest, highest, tilt, body_rate, speed, pace, lift, thrust, rate_gain)
