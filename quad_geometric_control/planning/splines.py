"""Minimum-snap curves through points, and smooth curves near dense samples.

Among all curves through given points at given times, the one with the least integral of squared snap is the
spline of degree 7. In the B-spline basis it is one banded system, which stays well conditioned however
uneven the pieces are. Time and memory are linear in the number of points.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from quad_geometric_control.model.vectors import Array
from quad_geometric_control.planning.curve import POWERS, YAW, Curve

_DEGREE = 7
_WIDTH = _DEGREE + 1
_REST = np.zeros((3, 4))

_FIRST_SPAN = 2.0  # s between the knots that a fit starts with
_FEWEST_SAMPLES = 4  # per piece, in the fit that estimates the noise
_NOISE_PEAK = 6.0  # standard deviations
_MOST_NOISE = 0.05  # m or rad; more is meant to be flown
_YAW_TOLERANCE = 0.01  # rad
_SNAP_WEIGHT = 1e-4  # just enough to settle a fit that has fewer samples than coefficients
_SNAP_POINTS = np.array([0.07, 0.33, 0.67, 0.93])


def minimum_snap(
    times: Array,
    poses: Array,
    start: Array = _REST,
    end: Array = _REST,
    derivatives: tuple[Array, ...] = (),
) -> Curve:
    """The curve of least snap through `poses` (x, y, z, yaw) at increasing `times`.

    `start` and `end` hold velocity, acceleration and jerk; those left out at the bottom are free.
    `derivatives` may fix the velocity, or the velocity and acceleration, at every point in between.
    """
    from scipy.linalg import solve_banded

    times, count, repeats = times - times[0], len(times) - 1, len(derivatives) + 1
    durations = np.diff(times)
    knots = _knots(times, repeats)
    spans = _DEGREE + repeats * np.arange(count)

    # One equation per known derivative, in order of time, which makes the system banded.
    relative = poses - poses[0]
    start_orders, start_values = _end_conditions(relative[0], start)
    end_orders, end_values = _end_conditions(relative[-1], end)
    inner = np.repeat(np.arange(1, count), repeats)
    points = np.concatenate([[0] * 4, inner, [count] * 4]).astype(int)
    pieces = np.minimum(points, count - 1)
    orders = np.concatenate([start_orders, np.tile(np.arange(repeats), count - 1), end_orders[::-1]])
    inner_values = np.stack([relative, *derivatives], axis=1)[1:-1].reshape(-1, 4)
    values = np.concatenate([start_values, inner_values, end_values[::-1]])
    rows = _basis(knots, spans[pieces], times[points], orders)[-1]
    sizes = np.abs(rows).max(axis=0)

    band = np.zeros((2 * _DEGREE + 1, len(points)))
    columns = spans[pieces] + np.arange(-_DEGREE, 1)[:, None]
    band[_DEGREE + np.arange(len(points)) - columns, columns] = rows / sizes
    weights = solve_banded((_DEGREE, _DEGREE), band, values / sizes[:, None], check_finite=False)

    coefficients = _pieces(knots, spans, weights, durations)
    # Rounding must not move a point: both ends of each piece are set exactly.
    coefficients[:, :, 0] = poses[:-1]
    coefficients[:, :, 1] = np.diff(poses, axis=0) - coefficients[:, :, 2:].sum(axis=2)
    return Curve(durations, coefficients)


def smooth_fit(times: Array, poses: Array, tolerance: float) -> Curve:
    """A spline with few knots that stays within `tolerance` of dense samples, or within their noise.

    Passing exactly through rounded samples would turn the rounding into enormous snap.
    """
    times, relative, last = times - times[0], poses - poses[0], len(times) - 1
    tolerances = np.array([tolerance, _YAW_TOLERANCE])
    if np.median(np.diff(times)) * _FEWEST_SAMPLES < 0.5:
        fine = np.linspace(0, last, max(last // _FEWEST_SAMPLES, 1) + 1).astype(int)
        noise = np.sqrt(np.mean(_least_squares(times, relative, fine)[1] ** 2, axis=0))
        tolerances = np.maximum(tolerances, np.minimum(_NOISE_PEAK * noise, _MOST_NOISE))

    even = np.linspace(0.0, times[-1], min(math.ceil(times[-1] / _FIRST_SPAN), last) + 1)
    breaks = np.unique(np.minimum(np.searchsorted(times, even), last))
    while True:
        curve, errors = _least_squares(times, relative, breaks)
        missed = np.maximum.reduceat((errors / tolerances).max(axis=1), breaks[:-1]) > 1.0
        # A piece without a sample inside cannot be split, but its neighbours can make room for it.
        stuck = missed & (np.diff(breaks) == 1)
        missed |= np.convolve(stuck, np.ones(5))[2:-2] > 0
        finer = np.union1d(breaks, (breaks[:-1] + breaks[1:])[missed] // 2)
        if len(finer) == len(breaks):
            return curve.shifted(poses[0])
        breaks = finer


def uniform_spline(controls: Array, degree: int) -> Array:
    """The pieces of the uniform B-spline with one-dimensional `controls`: (piece, power)."""
    matrix = [
        [
            math.comb(degree, power)
            * sum(
                (-1) ** (k - control) * math.comb(degree + 1, k - control) * (degree - k) ** (degree - power)
                for k in range(control, degree + 1)
            )
            for power in range(degree + 1)
        ]
        for control in range(degree + 1)
    ]
    windows = np.lib.stride_tricks.sliding_window_view(controls, degree + 1)
    pieces = np.einsum("wc,cp->wp", windows - windows[:, :1], np.array(matrix) / math.factorial(degree))
    pieces[:, 0] += windows[:, 0]
    return np.asarray(pieces)


def _end_conditions(pose: Array, given: Array) -> tuple[list[int], Array]:
    """Four orders and their values. At the optimum, a free order k makes order 7 - k vanish."""
    free = 3 - len(given)
    return [*range(len(given) + 1), *range(4, 4 + free)], np.vstack([pose, given, np.zeros((free, 4))])


def _knots(times: Array, repeats: int = 1) -> Array:
    return np.concatenate([[times[0]] * _WIDTH, np.repeat(times[1:-1], repeats), [times[-1]] * _WIDTH])


def _basis(knots: Array, spans: Any, times: Array, orders: Any = 0) -> list[Array]:
    """For each degree, the B-splines that are not zero at each time: (spline, time), by de Boor's recursion.

    Those of the highest degree are differentiated `orders` times.
    """
    near = knots[spans + np.arange(1 - _DEGREE, _WIDTH)[:, None]]
    left, right = times - near[:_DEGREE], near[_DEGREE:] - times
    widths = [near[_DEGREE : _DEGREE + d] - near[_DEGREE - d : _DEGREE] for d in range(_WIDTH)]
    levels, highest = [np.ones((1, len(times)))], np.max(orders)
    for degree in range(1, _WIDTH):
        rising, falling = left[-degree:], right[:degree]
        if degree > _DEGREE - highest:
            differentiate = degree > _DEGREE - orders
            rising, falling = (
                np.where(differentiate, degree, rising),
                np.where(differentiate, -degree, falling),
            )
        shares = levels[-1] / widths[degree]
        level = np.zeros((degree + 1, len(times)))
        level[:-1] = falling * shares
        level[1:] += rising * shares
        levels.append(level)
    return levels


def _pieces(knots: Array, spans: Any, weights: Array, durations: Array) -> Array:
    """A spline's coefficients in powers of each piece's progress, from its derivatives at the knots."""
    levels = _basis(knots, spans, knots[spans])
    offsets = np.arange(-_DEGREE, 1)[:, None]
    local = weights[spans + offsets]
    near = knots[spans + np.arange(1 - _DEGREE, _WIDTH)[:, None]]
    coefficients = np.zeros((len(spans), 4, len(POWERS)))
    for power in range(_WIDTH):
        degree = _DEGREE - power
        coefficients[:, :, power] = np.einsum("sp,spa->pa", levels[degree], local)
        widths = near[_DEGREE : _DEGREE + degree] - near[power:_DEGREE]
        local = (local[1:] - local[:-1]) * (degree / (power + 1) * durations / widths)[:, :, None]
    return coefficients


def _least_squares(times: Array, poses: Array, breaks: Any) -> tuple[Curve, Array]:
    """The best spline with knots at the samples `breaks`, and each sample's error in position and yaw."""
    from scipy.linalg import solveh_banded

    knots, durations, count = _knots(times[breaks]), np.diff(times[breaks]), len(breaks) - 1
    pieces = np.searchsorted(breaks[1:-1], np.arange(len(times)), side="right")
    rows = _basis(knots, pieces + _DEGREE, times)[-1]
    snap_pieces = np.repeat(np.arange(count), len(_SNAP_POINTS))
    snap_times = (times[breaks[:-1], None] + durations[:, None] * _SNAP_POINTS).ravel()
    snaps = (
        _basis(knots, snap_pieces + _DEGREE, snap_times, 4)[-1] * _SNAP_WEIGHT * durations[snap_pieces] ** 4
    )

    band, right = np.zeros((_WIDTH, count + _DEGREE)), np.zeros((count + _DEGREE, 4))
    for i in range(_WIDTH):
        right[i : i + count] += np.add.reduceat(rows[i, :, None] * poses, breaks[:-1])
        band[: _WIDTH - i, i : i + count] += np.add.reduceat(rows[i] * rows[i:], breaks[:-1], axis=1)
        band[: _WIDTH - i, i : i + count] += (snaps[i] * snaps[i:]).reshape(_WIDTH - i, count, -1).sum(axis=2)
    weights = solveh_banded(band, right, lower=True, check_finite=False)

    errors = sum(rows[i, :, None] * weights[pieces + i] for i in range(_WIDTH)) - poses
    curve = Curve(durations, _pieces(knots, np.arange(count) + _DEGREE, weights, durations))
    return curve, np.column_stack([np.linalg.norm(errors[:, :YAW], axis=1), np.abs(errors[:, YAW])])
