"""What a report says about the vehicle: upset, calm, or on the ground."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from quad_geometric_control.config import Config
from quad_geometric_control.model.mode import Mode
from quad_geometric_control.model.vectors import Array
from quad_geometric_control.planning.recovery import is_too_wild
from quad_geometric_control.supervision.messages import Report
from quad_geometric_control.supervision.tracking import FAR_FROM_REFERENCE

_OFF_REFERENCE = 0.1  # Ψ; a steep tilt with less error than this is a commanded one
_BLIND_DEPTH = 1.5  # m below the ground, by dead reckoning, at which a landing must be over


def tilt_deg(quaternions: ArrayLike) -> Array:
    """The angle between the thrust axis and the vertical, for one (w, x, y, z) or for rows of them."""
    _, x, y, _ = np.asarray(quaternions).T
    tilt: Array = np.degrees(2 * np.arcsin(np.minimum(np.hypot(x, y), 1.0)))
    return tilt


def is_upset(report: Report, config: Config) -> bool:
    """Whether position mode has lost the attitude."""
    return report.psi > _OFF_REFERENCE and 0 < config.safety.upset_tilt_deg < _tilt_of(report)


def needs_catching(report: Report, config: Config) -> bool:
    """Whether the state is too wild to plan from, so that the vehicle should be stopped first."""
    return is_too_wild(_tilt_of(report), math.hypot(*report.angular_velocity), config)


def is_still(report: Report) -> bool:
    """Whether the vehicle is upright and slow."""
    slow = math.hypot(*report.velocity) < 0.5 and math.hypot(*report.angular_velocity) < 1.0
    return slow and _tilt_of(report) < 60


def is_calm(report: Report) -> bool:
    """Whether a stop is over: the reference rests, and the vehicle is still and near it."""
    resting = math.hypot(*report.velocity_d) < 0.02 and math.hypot(*report.acceleration_d) < 0.1
    return resting and is_still(report) and math.dist(report.position, report.position_d) < FAR_FROM_REFERENCE


def is_on_ground(report: Report, config: Config) -> bool:
    """Whether a landing vehicle is still on far less thrust than it needs to fly."""
    if report.outage > config.safety.lost_time and report.position[2] < report.home[2] - _BLIND_DEPTH:
        return True
    light = report.thrust < max(0.5 * config.vehicle.weight, 4.2 * config.vehicle.min_thrust)
    return light and abs(report.velocity[2]) < 0.25 and math.hypot(*report.velocity) < 1.0


def has_restarted(previous: Report, report: Report) -> bool:
    """Whether a controller that was flying has lost its orders, its clock or its frame."""
    forgot = report.serial < previous.serial or report.position_jumps < previous.position_jumps
    return previous.mode in (Mode.PCM, Mode.ACM) and (
        forgot or report.mode == Mode.OFF or report.t < previous.t
    )


def _tilt_of(report: Report) -> float:
    return float(tilt_deg(report.quaternion))
