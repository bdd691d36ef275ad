"""Piecewise polynomials of degree 8 for x, y, z and yaw, before they are given a start time and a mode.

A *state* is an array of shape (5, 4): position, velocity, acceleration, jerk and snap of x, y, z and yaw.
The rotors feel yaw only up to its acceleration, so its jerk and snap count as zero.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from quad_geometric_control.model.vectors import Array
from quad_geometric_control.planning.plan import DEGREE

ORDERS = 5
YAW = 3
POWERS = np.arange(DEGREE + 1)
# The k-th derivative of s^p is FALLING[k, p] s^(p - k).
FALLING = np.array([[math.perm(power, order) for power in POWERS] for order in POWERS], dtype=float)
_FACTORIALS = FALLING.diagonal()
_SAME_TIME = 1e-7  # s
_BLOCK = 200
_IN_STATE = (POWERS[:ORDERS, None] <= 2) | (np.arange(4) != YAW)


@dataclass(frozen=True, eq=False)
class Curve:
    """Pieces in order of time, from zero. Each is in ascending powers of its own progress, from 0 to 1."""

    durations: Array  # (pieces,)
    coefficients: Array  # (pieces, 4, 9)

    @functools.cached_property
    def knots(self) -> Array:
        """When each piece starts, and when the last ends."""
        return np.concatenate([[0.0], np.cumsum(self.durations)])

    @property
    def duration(self) -> float:
        return float(self.knots[-1])

    @property
    def start(self) -> Array:
        """The state at the start."""
        return np.where(_IN_STATE, self[:1].on_grid(2)[:, 0, :, 0], 0.0)

    @property
    def end(self) -> Array:
        """The state at the end."""
        return np.where(_IN_STATE, self[-1:].on_grid(2)[:, 0, :, 1], 0.0)

    def __len__(self) -> int:
        return len(self.durations)

    def __getitem__(self, pieces: Any) -> Curve:
        return Curve(self.durations[pieces], self.coefficients[pieces])

    def blocks(self) -> Iterator[tuple[int, Curve]]:
        """The index of its first piece, and each run of pieces whose samples fit the processor's cache."""
        return ((first, self[first : first + _BLOCK]) for first in range(0, len(self), _BLOCK))

    def on_grid(self, count: int, orders: int = ORDERS) -> Array:
        """Derivatives at `count` even steps through each piece, ends included: (order, piece, axis, step)."""
        values = (self.coefficients.reshape(-1, DEGREE + 1) @ _grid(count)[:orders]).reshape(
            orders, len(self), -1, count
        )
        values *= (self.durations ** -POWERS[:orders, None])[:, :, None, None]
        return values

    def at(self, times: Any, orders: int = ORDERS) -> Array:
        """Derivatives at each of `times`, which are clamped to the curve: (time, order, axis)."""
        times = np.asarray(times, dtype=float)
        index = self.piece_at(times)
        progress = np.clip((times - self.knots[index]) / self.durations[index], 0.0, 1.0)
        values = _basis(progress, orders) @ self.coefficients[index].transpose(0, 2, 1)
        return np.asarray(values * (self.durations[index, None] ** -POWERS[:orders])[:, :, None])

    def piece_at(self, times: Any) -> Any:
        """The index of the piece in force at each of `times`."""
        return np.searchsorted(self.knots[1:-1], times, side="right")

    def slowed(self, factor: float) -> Curve:
        """The same path, taking `factor` times as long."""
        return Curve(self.durations * factor, self.coefficients)

    def shifted(self, offset: Any) -> Curve:
        """The same motion with `offset` added to x, y, z and yaw."""
        coefficients = self.coefficients.copy()
        coefficients[:, :, 0] += offset
        return Curve(self.durations, coefficients)

    def with_yaw(self, yaw: Any) -> Curve:
        """The same path with a constant yaw, or with the yaw of a curve that has the same pieces."""
        coefficients = self.coefficients.copy()
        coefficients[:, YAW] = yaw.coefficients[:, YAW] if isinstance(yaw, Curve) else yaw * (POWERS == 0)
        return Curve(self.durations, coefficients)

    def cut(self, knots: Array) -> Curve:
        """The same motion in pieces between `knots`, which include its own. Outside it, it stands still."""
        durations = np.diff(knots)
        middles = knots[:-1] + 0.5 * durations
        index = self.piece_at(middles)
        first = (knots[:-1] - self.knots[index]) / self.durations[index]
        share = durations / self.durations[index]
        outside = (middles < 0.0) | (middles > self.duration)
        first[outside], share[outside] = middles[outside] > 0.0, 0.0
        taylor = _basis(first, DEGREE + 1) * (share[:, None] ** POWERS / _FACTORIALS)[:, :, None]
        return Curve(durations, self.coefficients[index] @ taylor.transpose(0, 2, 1))

    def between(self, first: float, last: float) -> Curve:
        """The motion from one time to another."""
        inner = self.knots[(self.knots > first + _SAME_TIME) & (self.knots < last - _SAME_TIME)]
        return self.cut(np.concatenate([[first], inner, [last]]))

    def split_at(self, times: Array) -> Curve:
        """The same motion, with knots at `times` too."""
        return self.cut(self._knots_with(times))

    def plus(self, other: Curve, delay: float = 0.0) -> Curve:
        """The sum of two motions, of which `other` starts `delay` later."""
        knots = self._knots_with(other.knots + delay)
        mine = self.cut(knots)
        return Curve(mine.durations, mine.coefficients + other.cut(knots - delay).coefficients)

    def _knots_with(self, times: Array) -> Array:
        knots = np.sort(np.concatenate([self.knots, times]))
        return np.asarray(knots[np.concatenate([[True], np.diff(knots) > _SAME_TIME])])


def joined(curves: Sequence[Curve]) -> Curve:
    """One curve after another."""
    return Curve(
        np.concatenate([curve.durations for curve in curves]),
        np.concatenate([curve.coefficients for curve in curves]),
    )


def at_rest(pose: Any) -> Array:
    """The state of a hover at x, y, z and yaw."""
    state = np.zeros((ORDERS, 4))
    state[0] = pose
    return state


def is_resting(state: Array) -> bool:
    """Whether velocity, acceleration and jerk are zero but for rounding. Snap may step at a standstill."""
    return bool(np.abs(state[1:4]).max() < 1e-7)


def constant(pose: Any, duration: float) -> Curve:
    """A hover."""
    return Curve(np.array([duration]), np.asarray(pose, dtype=float)[None, :, None] * (POWERS == 0))


def extrapolated(state: Array, first: float, duration: float) -> Curve:
    """The motion with the constant snap of `state`, for `duration` from `first` seconds after that state."""
    taylor = np.zeros((4, DEGREE + 1))
    taylor[:, :ORDERS] = state.T / _FACTORIALS[:ORDERS]
    derivatives = taylor @ _basis(np.array([first]), DEGREE + 1)[0].T
    return Curve(np.array([duration]), (derivatives * duration**POWERS / _FACTORIALS)[None])


def hermite(starts: Array, ends: Array, durations: Array) -> Curve:
    """The pieces of lowest degree with given derivatives at both ends, each as (piece, order, axis)."""
    given, wanted = starts.shape[1], ends.shape[1]
    scales = (durations[:, None] ** POWERS[:ORDERS])[:, :, None]
    conditions = np.concatenate([starts * scales[:, :given], ends * scales[:, :wanted]], axis=1)
    # Counted from the piece's own start, so that a short piece far from the origin keeps its digits.
    conditions[:, given] -= starts[:, 0]
    conditions[:, 0] = 0.0
    coefficients = conditions.transpose(0, 2, 1) @ hermite_matrix(given, wanted).T
    coefficients[:, :, 0] = starts[:, 0]
    return Curve(durations, coefficients)


def segment(start: Array, end: Array, duration: float) -> Curve:
    """The paper's segment of degree 8: it meets `start` through snap, and `end` through jerk."""
    return hermite(start[None], end[None, :4], np.array([duration]))


@functools.cache
def hermite_matrix(given: int, wanted: int) -> Array:
    """From `given` derivatives at 0 and `wanted` at 1 to the nine coefficients."""
    size = given + wanted
    conditions = np.vstack([np.diag(_FACTORIALS)[:given, :size], FALLING[:wanted, :size]])
    matrix = np.zeros((DEGREE + 1, size))
    matrix[:size] = np.round(np.linalg.inv(conditions) * 24.0) / 24.0  # The exact entries are 24ths.
    return matrix


def _basis(progress: Array, orders: int) -> Array:
    """The derivatives of each power at each progress: (progress, order, power)."""
    powers = np.vander(progress, DEGREE + 1, increasing=True)
    return np.asarray(FALLING[:orders] * powers[:, np.maximum(POWERS - POWERS[:orders, None], 0)])


@functools.cache
def _grid(count: int) -> Array:
    return np.ascontiguousarray(_basis(np.linspace(0.0, 1.0, count), ORDERS).transpose(1, 2, 0))
