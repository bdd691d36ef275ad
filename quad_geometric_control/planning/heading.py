"""Yaw along a path: through given headings, or facing the way of travel. Always the short way round."""

from __future__ import annotations

import math

import numpy as np

from quad_geometric_control.model.vectors import Array
from quad_geometric_control.planning.curve import POWERS, YAW, Curve, hermite
from quad_geometric_control.planning.limits import Pace
from quad_geometric_control.planning.splines import uniform_spline

_SHORTEST_SPACING = 0.1  # s between the directions that a heading is smoothed from
_MOST_DIRECTIONS = 200_000
_SLOW = 0.02  # share of the top speed below which the direction of travel means nothing


def nearest_turn(yaw: float, reference: float) -> float:
    """The angle that points like `yaw` and is within half a turn of `reference`."""
    return reference + math.remainder(yaw - reference, math.tau)


def through_yaws(path: Curve, times: Array, yaws: Array) -> Curve:
    """`path`, turning through `yaws` at `times` without overshoot. The times are among its knots."""
    durations = np.diff(times)
    slopes = np.diff(yaws) / durations
    before, after = slopes[:-1], slopes[1:]
    states = np.zeros((len(times), 3, 4))
    states[:, 0, YAW] = yaws
    # The harmonic mean of the slopes is zero at a turning point, and never more than twice the smaller.
    np.divide(2.0 * before * after, before + after, out=states[1:-1, 1, YAW], where=before * after > 0)
    return path.with_yaw(hermite(states[:-1], states[1:], durations).cut(path.knots))


def along_path(path: Curve, pace: Pace, yaw: float) -> Curve:
    """`path`, facing its way of travel as closely as `pace` allows. A vertical path keeps `yaw`."""
    times = np.linspace(0.0, path.duration, _count(path.duration) + 2)
    velocities = path.at(times, 2)[:, 1, :YAW]
    moving = np.hypot(velocities[:, 0], velocities[:, 1]) > _SLOW * np.linalg.norm(velocities, axis=1).max()
    if not moving.any():
        return path.with_yaw(yaw)
    directions = np.unwrap(np.arctan2(velocities[moving, 1], velocities[moving, 0]))
    directions += nearest_turn(directions[0], yaw) - directions[0]
    return path.with_yaw(0.0).plus(smoothed_yaw(times[moving], directions, path.duration, pace))


def smoothed_yaw(times: Array, yaws: Array, duration: float, pace: Pace) -> Curve:
    """A turn on the spot from the first of `yaws` to the last, as near the others as `pace` allows."""
    count = _count(duration)
    while True:
        spacing = duration / count
        # Three equal controls at each end leave the yaw at rest there.
        inner = np.interp(spacing * np.arange(2, count - 1), times, yaws)
        controls = np.concatenate([[yaws[0]] * 3, inner, [yaws[-1]] * 3])
        if count <= 3 or np.abs(np.diff(controls, 2)).max() <= pace.yaw_acceleration * spacing**2:
            break
        count = int(count / 1.3)
    pieces = uniform_spline(controls, 3)
    coefficients = np.zeros((len(pieces), 4, len(POWERS)))
    coefficients[:, YAW, :4] = pieces
    return Curve(np.full(len(pieces), duration / len(pieces)), coefficients)


def _count(duration: float) -> int:
    return min(math.ceil(duration / _SHORTEST_SPACING), _MOST_DIRECTIONS)
