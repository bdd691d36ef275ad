"""Motions that the planner times itself: moving, braking, and blending onto another curve.

They are built to be added to each other. Braking from a cruise and setting off again in the same direction
cancel, so the sum of a stop and a new move is a smooth change of goal.
"""

from __future__ import annotations

import dataclasses
import functools
import math

import numpy as np

from quad_geometric_control.model.vectors import Array
from quad_geometric_control.planning.curve import (
    FALLING,
    ORDERS,
    POWERS,
    YAW,
    Curve,
    at_rest,
    constant,
    hermite,
    is_resting,
    joined,
)
from quad_geometric_control.planning.limits import Pace

NEGLIGIBLE = 1e-9  # m or rad
_INSTANT = 0.01  # s that a motion without any distance takes
_GROWING = 1.2 ** np.arange(32)  # candidates for a duration, over the shortest
_SHORTEST_EDGE = 0.02  # s in which braking may set in
_LONGEST_BLEND = 7  # candidates
_NOT_SPEEDS = [1, 2, 3, 5]  # among the bounds of a pace
_SNAP_FADE = 0.1  # s
_OVERLAPS = (1.0, 0.7, 0.35)
# Stretches that the brief overlap of two motions and a blend may have, for each bound of a pace.
_OVERLAP_TOLERANCE = np.array([1.08, 1.12, 1.2, 1.2, 1.1, 1.2, 1.08])
_BLEND_TOLERANCE = np.array([2.0, 1.2, 1.4, 1.45, 2.0, 1.6, math.inf])


def move(start: Array, goal: Array, pace: Pace) -> Curve:
    """The straight line from rest at one pose to rest at another, as quick as `pace` allows."""
    change = goal - start
    distance, turn = math.hypot(*change[:YAW]), abs(float(change[YAW]))
    if max(distance, turn) < NEGLIGIBLE:
        return constant(goal, _INSTANT)
    # Progress is a step smoothed three times: over the cruise, over the speeding up, and over the edge.
    cruise = max(distance / pace.speed, turn / pace.yaw_rate, -float(change[2]) / pace.descent_speed)
    area = max(distance / pace.acceleration, turn / pace.yaw_acceleration)
    ramp = min(area / cruise, math.sqrt(area))
    edge = min(pace.edge, max(3.0 * (ramp * pace.edge**2) ** (1 / 3), 0.01 * pace.edge))
    ramp = max(ramp, edge)
    cruise = max(cruise, area / ramp, ramp)
    if cruise < ramp + edge:  # Too short to reach the speed: the acceleration swings over in one longer edge.
        ramp = max(0.5 * (math.sqrt(edge**2 + 4.0 * area) - edge), edge)
        cruise = ramp + edge
    hold = ramp - edge
    durations = np.array([edge, hold, edge, cruise - ramp - edge, edge, hold, edge])
    levels = np.zeros((8, 3, 4))
    levels[:, 0] = np.outer([0, 1, 1, 0, 0, -1, -1, 0], change / (cruise * ramp))
    kept = durations > 1e-6 * edge
    curve = _integrated(hermite(levels[:-1][kept], levels[1:][kept], durations[kept]), at_rest(start))
    return pace.quickest(curve)


def brake(state: Array, pace: Pace, going_on: bool = False) -> Curve:
    """From `state` to rest, wherever that is, as soon as `pace` allows.

    If a move is `going_on` from there, braking sets in no more abruptly than the move does. Otherwise each of
    a rapid series of goals would wipe out the start that the one before had made.
    """
    # A state that is beyond the pace, such as the fall after a flip, must be left with matching vigour.
    urgency = max(1.0, math.hypot(*state[2, :YAW]) / pace.acceleration)
    bounds = dataclasses.replace(pace, jerk=urgency * pace.jerk, snap=urgency * pace.snap)
    # The acceleration moves to a level, stays there and falls to zero. The level cancels the velocity.
    tried = _GROWING * (bounds.edge if going_on else _SHORTEST_EDGE)
    edges = tried[:, None]
    velocities = state[1] + edges * (state[2] / 2 + edges * (state[3] / 10 + edges * state[4] / 120))
    needed = np.maximum(
        np.linalg.norm(velocities[:, :YAW], axis=1) / pace.acceleration,
        np.abs(velocities[:, YAW]) / pace.yaw_acceleration,
    )
    holds = np.maximum(needed - tried, 0.05 * tried)
    levels = np.zeros((len(tried), 4, 3, 4))
    levels[:, 0] = state[2:]
    levels[:, 1:3, 0] = -(velocities / (edges + holds[:, None]))[:, None]
    durations = np.column_stack([tried, holds, tried]).ravel()
    accelerations = hermite(levels[:, :-1].reshape(-1, 3, 4), levels[:, 1:].reshape(-1, 3, 4), durations)
    candidates = _integrated(accelerations, state, pieces=3)
    return _first_within(candidates, bounds.stretches(candidates)[_NOT_SPEEDS], pieces=3)


def run_up(state: Array, pace: Pace) -> Curve:
    """From rest, wherever that must be, to `state`: braking played backwards."""
    backwards = brake(state * (-1.0) ** POWERS[:ORDERS, None], pace)
    mirror = FALLING / FALLING.diagonal()[:, None] * (-1.0) ** POWERS[:, None]
    return Curve(backwards.durations[::-1], backwards.coefficients[::-1] @ mirror.T)


def travel(start: Array, end: Array, pace: Pace) -> Curve:
    """From one state to another, as quick as `pace` allows."""
    stop = None if is_still(start) else brake(start, pace, going_on=True)
    approach = None if is_still(end) else run_up(end, pace)
    curve = move(
        start[0] if stop is None else stop.end[0], end[0] if approach is None else approach.start[0], pace
    )
    if stop is not None:
        curve = overlapped(stop, curve, pace)
    if approach is not None:
        curve = overlapped(
            curve, approach, pace, min(approach.duration, curve.duration - (stop.duration if stop else 0))
        )
    return curve


def overlapped(first: Curve, second: Curve, pace: Pace, longest: float = math.inf) -> Curve:
    """`second` sets off from where `first` comes to rest, and does so as early as `pace` allows."""
    longest = min(longest, first.duration)
    if longest > _INSTANT:
        head = second[: int(second.piece_at(longest)) + 1]
        allowed = _OVERLAP_TOLERANCE * np.maximum(pace.stretches(joined([first, head])).max(axis=1), 1.0)
        for share in _OVERLAPS:
            both = first.plus(head.shifted(-head.coefficients[0, :, 0]), first.duration - share * longest)
            if np.all(pace.stretches(both).max(axis=1) <= allowed):
                return joined([both, second[len(head) :]])
    return joined([first, second])


def blended(state: Array, target: Curve, pace: Pace, shortest: float) -> Curve | None:
    """A curve that begins in `state` and soon merges with `target`; None if that is too far for `pace`."""
    candidates = _fades(state - target.start, shortest * _GROWING[:_LONGEST_BLEND])
    within = (pace.stretches(candidates) <= _BLEND_TOLERANCE[:, None]).all(axis=0).reshape(-1, 2).all(axis=1)
    first = 2 * int(np.argmax(within))
    return target.plus(candidates[first : first + 2]) if within.any() else None


def caught_up(state: Array, target: Curve, pace: Pace) -> Curve:
    """A curve that begins in `state` and closes in on `target` from afar, at `pace` relative to it."""
    return target.plus(travel(state - target.start, at_rest(0.0), pace))


def with_snap(curve: Curve, start: Array, end: Array | None = None) -> Curve:
    """`curve` with the snap of state `start`, and of `end`, faded in. The path moves by micrometres."""
    first, last = curve[:1], curve[-1:]
    if len(curve) == 1 and end is not None:
        return with_snap(curve.cut(np.linspace(0.0, curve.duration, 3)), start, end)
    gap = np.zeros((ORDERS, 4))
    gap[-1] = start[-1] - first.start[-1]
    first = first.plus(_fades(gap, np.array([min(_SNAP_FADE, first.duration)])))
    if end is None:
        return joined([first, curve[1:]])
    gap[-1] = end[-1] - last.end[-1]
    fade = _fades(gap, np.array([min(_SNAP_FADE, last.duration)]), rising=True)
    return joined([first, curve[1:-1], last.plus(fade, last.duration - fade.duration)])


def is_still(state: Array) -> bool:
    """Whether `state` is a hover through snap."""
    return is_resting(state) and bool(np.abs(state[-1]).max() < 1e-5)


def _first_within(candidates: Curve, stretches: Array, pieces: int) -> Curve:
    """The first candidate within the bounds. A bound that none can meet is eased to near the best."""
    stretches = stretches.reshape(len(stretches), -1, pieces).max(axis=2)
    worst = (stretches / np.maximum(1.03 * stretches.min(axis=1, keepdims=True), 1.0)).max(axis=0)
    index = int(np.argmax(worst <= max(1.0, worst.min()) + 1e-9))
    return candidates[index * pieces : (index + 1) * pieces]


def _integrated(acceleration: Curve, state: Array, pieces: int | None = None) -> Curve:
    """The motion from `state` under an acceleration of degree 6 at most, anew every `pieces` pieces."""
    coefficients = acceleration.coefficients
    for order in (1, 0):
        raised = np.zeros_like(coefficients)
        raised[:, :, 1:] = coefficients[:, :, :-1] / POWERS[1:] * acceleration.durations[:, None, None]
        gains = raised.sum(axis=2).reshape(-1, pieces or len(acceleration), 4)
        raised[:, :, 0] = state[order] + (np.cumsum(gains, axis=1) - gains).reshape(-1, 4)
        coefficients = raised
    return Curve(acceleration.durations, coefficients)


def _fades(gap: Array, durations: Array, rising: bool = False) -> Curve:
    """For each duration, two pieces that take the state `gap` to zero through snap, or zero to `gap`."""
    scaled = gap.T * (durations[:, None] ** POWERS[:ORDERS])[:, None, :]
    matrix = _fade_matrix()[:, :, ORDERS:] if rising else _fade_matrix()[:, :, :ORDERS]
    coefficients = np.einsum("hpo,dao->dhap", matrix, scaled).reshape(-1, 4, len(POWERS))
    return Curve(np.repeat(0.5 * durations, 2), coefficients)


@functools.cache
def _fade_matrix() -> Array:
    """From five derivatives at each end to the coefficients of two halves: (half, power, derivative).

    Ten conditions are one too many for degree 8, so the highest coefficient may change in the middle.
    """
    size = len(POWERS)
    shift = FALLING / FALLING.diagonal()[:, None]
    halves = np.zeros((2, size, size + 1))
    halves[0, :, :size], halves[1, :, :size], halves[1, -1, -1] = np.eye(size), shift, 1.0
    rates = 2.0 ** POWERS[:ORDERS, None]
    conditions = np.vstack(
        [rates * np.diag(FALLING.diagonal())[:ORDERS] @ halves[0], rates * FALLING[:ORDERS] @ halves[1]]
    )
    return np.asarray(halves @ np.linalg.inv(conditions))
