"""The saturating mixer: from a wrench to the four thrusts that the rotors can give."""

from __future__ import annotations

import math

import numpy as np

from quad_geometric_control.compilation import Record, assign, jitable, new_box
from quad_geometric_control.config import Config
from quad_geometric_control.model.vectors import Vec3, Vec4, clamp, vector4


class Mixer(Record):
    """The rotor layout, as the rows of the wrench matrix and the columns of its inverse."""

    roll_arm: Vec4
    pitch_arm: Vec4
    yaw_arm: Vec4
    per_thrust: Vec4
    per_roll: Vec4
    per_pitch: Vec4
    per_yaw: Vec4
    low: float  # N per rotor
    high: float
    tilt_first: bool


def configure_mixer(mixer: Mixer, config: Config) -> None:
    matrix = config.vehicle.wrench_matrix
    per_thrust, per_roll, per_pitch, per_yaw = np.linalg.inv(matrix).T
    unlimited = config.control.allocation == "unlimited"
    assign(mixer, roll_arm=matrix[1], pitch_arm=matrix[2], yaw_arm=matrix[3])
    assign(mixer, per_thrust=per_thrust, per_roll=per_roll, per_pitch=per_pitch, per_yaw=per_yaw)
    mixer.low = -math.inf if unlimited else config.vehicle.min_thrust
    mixer.high = math.inf if unlimited else config.vehicle.max_thrust
    mixer.tilt_first = config.control.allocation == "tilt_first"


def new_mixer(config: Config) -> Mixer:
    mixer = new_box(Mixer)[0]
    configure_mixer(mixer, config)
    return mixer


@jitable
def wrench_of(mixer: Mixer, f: Vec4) -> Vec4:
    """The thrust (N) and the roll, pitch and yaw moments (N m) of four rotor thrusts."""
    total = f[0] + f[1] + f[2] + f[3]
    return total, _dot4(mixer.roll_arm, f), _dot4(mixer.pitch_arm, f), _dot4(mixer.yaw_arm, f)


@jitable
def allocate(mixer: Mixer, thrust: float, moment: Vec3) -> Vec4:
    """Rotor thrusts (N) within the limits, for a thrust (N) and a body moment (N m)."""
    share = vector4(mixer.per_thrust)
    tilt = _combine4(moment[0], vector4(mixer.per_roll), moment[1], vector4(mixer.per_pitch))
    yaw = _combine4(moment[2], vector4(mixer.per_yaw), 0.0, share)
    level = _combine4(thrust, share, 1.0, tilt)
    f = _combine4(1.0, level, 1.0, yaw)
    low, high = mixer.low, mixer.high
    if mixer.tilt_first and (min(f) < low or max(f) > high):
        least_yaw, most_yaw = _fitting_range(level, yaw, low, high)
        if max(least_yaw, 0.0) > min(most_yaw, 1.0):  # Giving up yaw is not enough.
            tilt = _combine4(_fitting_tilt(share, tilt, low, high), tilt, 0.0, share)
            least_thrust, most_thrust = _fitting_range(tilt, share, low, high)
            level = _combine4(clamp(thrust, least_thrust, most_thrust), share, 1.0, tilt)
            most_yaw = _fitting_range(level, yaw, low, high)[1]
        f = _combine4(1.0, level, clamp(most_yaw, 0.0, 1.0), yaw)
    return clamp(f[0], low, high), clamp(f[1], low, high), clamp(f[2], low, high), clamp(f[3], low, high)


@jitable
def _fitting_range(base: Vec4, direction: Vec4, low: float, high: float) -> tuple[float, float]:
    """The least and greatest k that keep base + k direction within the limits; crossed if there is none."""
    least, most = -math.inf, math.inf
    for i in range(4):
        if abs(direction[i]) > 1e-12:
            to_low, to_high = (low - base[i]) / direction[i], (high - base[i]) / direction[i]
            least, most = max(least, min(to_low, to_high)), min(most, max(to_low, to_high))
        elif not low - 1e-9 <= base[i] <= high + 1e-9:
            return math.inf, -math.inf
    return least, most


@jitable
def _fitting_tilt(share: Vec4, tilt: Vec4, low: float, high: float) -> float:
    """The largest part of `tilt`, up to all of it, that fits at some collective thrust."""
    part = 1.0
    for i in range(4):
        for j in range(4):
            spread = tilt[j] / share[j] - tilt[i] / share[i]
            room = high / share[j] - low / share[i]
            if spread * part > room:
                part = room / spread
    return part


@jitable
def _dot4(a: Vec4, b: Vec4) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3]


@jitable
def _combine4(j: float, a: Vec4, k: float, b: Vec4) -> Vec4:
    return j * a[0] + k * b[0], j * a[1] + k * b[1], j * a[2] + k * b[2], j * a[3] + k * b[3]
