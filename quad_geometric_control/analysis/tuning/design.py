"""Gains and additions for a vehicle, as quick as its delay, its motors and its strength allow.

At small errors the law places four real poles, whatever the mass and inertia. Their ratios are fixed here,
which leaves one number to find: the pace, which is the rate η k_ω (1/s) at which s_R decays.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from quad_geometric_control.config import Config
from quad_geometric_control.config.vehicle import VehicleConfig
from quad_geometric_control.control.hover_loop import Actual
from quad_geometric_control.control.margins import Margins, thrust_to_weight
from quad_geometric_control.control.stability import (
    REGION_NAMES,
    Bounds,
    theta_max,
    w3_least_eigenvalue,
    w3_required,
)
from quad_geometric_control.errors import NotFlyable

LONGEST_DELAY_MARGIN = 0.5  # s, the most that can be simulated
SLOWEST_PACE, _QUICKEST_PACE = 1.5, 40.0  # 1/s

# Each rate as a share of the pace, and its ceiling (1/s), above which it would mostly chase noise.
_ATTITUDE_SLIDING = 0.4, math.inf  # below a half, which is the paper's condition on η for error set 2
_POSITION_REACHING = 0.26, 5.0
_POSITION_SLIDING = 0.15, 3.0
_FORCE_OBSERVER = 0.2, 4.0
_TORQUE_OBSERVER = 0.3, 10.0

_STOPPING_DISTANCE = 5.0  # m, which is also the largest position error that the law sees
_UNSATURATED_TILT = 0.7  # rad of error that the rotors must answer without saturating
_GAIN_ERRORS, _LAG_ERRORS = (0.6, 1.6), (0.6, 1.5)  # factors on the model that a hover must withstand
_UNNOTICED_LAG = 0.01  # s of motor lag that the file may have missed
_LEAST_DECAY = 0.04  # of the pace, in each of those cases and at the delay margin
_W3_THETA = 0.9  # of θ_max, up to which the W₃ condition is to hold


def default_delay_margin(config: Config) -> float:
    """Twice the delay, and at least 20 ms more than it."""
    return min(config.control.delay + max(config.control.delay, 0.02), LONGEST_DELAY_MARGIN)


def quickest_pace(config: Config, delay_margin: float) -> float:
    """The highest pace at which a hover withstands `delay_margin` (s) and errors in the model."""
    tilt_authority = float(_angular_authority(config.vehicle)[:2].min())
    high = min(_QUICKEST_PACE, math.sqrt(tilt_authority / (_ATTITUDE_SLIDING[0] * _UNSATURATED_TILT)))
    if high < SLOWEST_PACE:
        raise NotFlyable(
            f"the rotors can tilt the vehicle at only {tilt_authority:.2g} rad/s²; "
            "check vehicle.inertia, and that the rotors' positions are in metres"
        )
    if _is_robust(config, high, delay_margin):
        return high
    low = SLOWEST_PACE
    if not _is_robust(config, low, delay_margin):
        raise NotFlyable(
            f"no gains that are quick enough to fly hold a hover with {1e3 * delay_margin:.4g} ms of delay "
            f"and {1e3 * config.vehicle.motor_lag:.4g} ms of motor lag"
        )
    while high > 1.02 * low:
        middle = math.sqrt(low * high)
        low, high = (middle, high) if _is_robust(config, middle, delay_margin) else (low, middle)
    return low


def designed(config: Config, pace: float) -> Config:
    """`config` with the gains for `pace` and every addition on. Its position, speed and tilt limits stay."""
    vehicle, control = config.vehicle, config.control

    def rate(share: tuple[float, float]) -> float:
        return min(share[0] * pace, share[1])

    sliding = rate(_ATTITUDE_SLIDING)
    # A heading error e is closed at `sliding` × e, from which the weak yaw moment must stop the turn in time.
    stoppable_heading = math.degrees(2.0 * _angular_authority(vehicle)[2] / sliding**2)
    level_tilt = math.degrees(math.acos(min(1.0 / (0.9 * thrust_to_weight(vehicle)[1]), 1.0)))
    limits = {
        "max_position_error": _STOPPING_DISTANCE,
        "max_speed": min(5.0, _STOPPING_DISTANCE * rate(_POSITION_SLIDING)),
        "max_tilt_deg": min(max(level_tilt, 25.0), 60.0),
    }
    settings: dict[str, Any] = {
        "control.law": "surface",
        "control.allocation": "tilt_first",
        "control.prediction": True,
        "control.aerodynamics": "identified",
        "control.force_observer": _rounded(rate(_FORCE_OBSERVER), 2),
        "control.torque_observer": _rounded(rate(_TORQUE_OBSERVER), 2),
        **{f"control.{name}": getattr(control, name) or _rounded(value, 2) for name, value in limits.items()},
        "control.max_heading_error_deg": _rounded(min(max(stoppable_heading, 5.0), 30.0), 2),
        "gains.k_x": _rounded(rate(_POSITION_SLIDING), 3),
        "gains.k_v": 1.0,
        "gains.a": _rounded(vehicle.mass * rate(_POSITION_REACHING), 3),
    }
    # (c k_R, c k_ω, η / c) is one controller for every c, and a large enough c meets the W₃ condition.
    for k_omega in (10.0**power for power in range(1, 8)):
        k_R, eta = _rounded(control.error_set * sliding * k_omega, 3), _rounded(pace / k_omega, 3)
        tuned = config.replace({**settings, "gains.k_R": k_R, "gains.k_omega": k_omega, "gains.eta": eta})
        if _meets_w3(tuned):
            break
    return tuned


def _is_robust(config: Config, pace: float, delay_margin: float) -> bool:
    margins = Margins(designed(config, pace))
    delay, lag = config.control.delay, config.vehicle.motor_lag
    shortest = max(2.0 * delay - delay_margin, 0.0)
    cases = (
        *(Actual(each) for each in (delay_margin, 0.5 * (delay + delay_margin), delay, shortest)),
        *(Actual(delay, gain=factor) for factor in _GAIN_ERRORS),
        Actual(delay, motor_lag=_LAG_ERRORS[0] * lag),
        Actual(delay, motor_lag=_LAG_ERRORS[1] * lag + _UNNOTICED_LAG),
    )
    return all(margins.growth(case) < -_LEAST_DECAY * pace for case in cases)


def _meets_w3(config: Config) -> bool:
    """Whether the corrected condition holds in every region, for any reference within full thrust."""
    vehicle = config.vehicle
    bounds = Bounds(acceleration=(thrust_to_weight(vehicle)[1] - 1.0) * vehicle.gravity)
    thetas = {region: _W3_THETA * theta_max(config, bounded=region != "free") for region in REGION_NAMES}
    required = (
        w3_required(config, region, theta, bounds, corrected=True) for region, theta in thetas.items()
    )
    return w3_least_eigenvalue(config) > max(required)


def _angular_authority(vehicle: VehicleConfig) -> Any:
    """The angular acceleration (rad/s²) about each axis at which the first rotor saturates in a hover."""
    mixing = np.linalg.inv(vehicle.wrench_matrix)
    hover = mixing[:, 0] * vehicle.weight
    room = np.minimum(hover - vehicle.min_thrust, vehicle.max_thrust - hover)
    return 1.0 / (np.abs(mixing[:, 1:]) * vehicle.inertia / room[:, None]).max(axis=0)


def _rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")
