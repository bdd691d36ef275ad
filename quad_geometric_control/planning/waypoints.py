"""Paths through waypoints that have no times: minimum snap, timed as quickly as a pace allows.

A guide runs along the straight legs, slowing down for corners and speeding up between them. The curve passes
each waypoint when the guide does, and on long legs it also meets the guide about once a second, which keeps
uneven spacing from throwing it into loops. Where it still strays or exceeds the pace, the guide slows down.
"""

from __future__ import annotations

import itertools
import math
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval

from quad_geometric_control.model.vectors import Array
from quad_geometric_control.planning.curve import YAW, Curve, at_rest, constant, joined
from quad_geometric_control.planning.heading import through_yaws
from quad_geometric_control.planning.limits import Pace
from quad_geometric_control.planning.moves import NEGLIGIBLE, move, with_snap
from quad_geometric_control.planning.splines import minimum_snap, uniform_spline
from quad_geometric_control.planning.steps import require_bounded

_ROUNDS = 10
_PATIENCE = 1  # rounds of only slowing down before a leg that strays gets more pieces
_GOOD_ENOUGH = 1.06  # stretch that is cheaper to apply to the whole path than to cure
_GUIDE_SHARE = 0.8  # of the acceleration; the rest is for turning and for the spline's overshoot
_GUIDE_DEGREE = 5
_LEG_SHARE = 0.35  # of its own length is as far as a short leg may bulge
_TIGHTEST = 1e-3  # m; for less deviation the path stops at every corner
_RUN = 1000  # points
_SHARP = 0.1  # cosine of a turn of about a right angle
_DEVIATION_STEPS = 17
_DEVIATION_MARGIN = 0.98  # for the peak between two steps


def through_waypoints(
    poses: Array, pace: Pace, deviation: float, speeds: Array | None = None, waits: Array | None = None
) -> Curve:
    """From rest at the first of `poses` (x, y, z, yaw), through all, to rest at the last.

    The path stays within `deviation` of the straight legs. `speeds` limits the leg that ends at each pose,
    and `waits` is how long to stop there.
    """
    speeds = np.full(len(poses), pace.speed) if speeds is None else speeds
    waits = np.zeros(len(poses)) if waits is None else waits
    distinct = np.flatnonzero(np.append(True, np.abs(np.diff(poses, axis=0)).max(axis=1) > NEGLIGIBLE))
    poses, speeds, waits = poses[distinct], speeds[distinct], np.add.reduceat(waits, distinct)
    lengths = np.linalg.norm(np.diff(poses[:, :YAW], axis=0), axis=1)
    require_bounded(float((lengths / speeds[1:]).sum()))
    on_the_spot = lengths <= 1e3 * NEGLIGIBLE
    stops = (
        (waits > 0) | np.append(on_the_spot, True) | np.append(True, on_the_spot) | (deviation < _TIGHTEST)
    )
    stops[_breaks(poses[:, :YAW], lengths)] = True
    curves = [constant(poses[0], waits[0])] if waits[0] else []
    for first, last in itertools.pairwise(np.flatnonzero(stops)):
        curves.append(_without_stops(poses[first : last + 1], speeds[first + 1 : last + 1], pace, deviation))
        if waits[last]:
            curves.append(constant(poses[last], waits[last]))
    return joined(curves) if curves else move(poses[0], poses[0], pace)


def distance_from_legs(curve: Curve, starts: Array, ends: Array) -> Array:
    """How far each piece gets from the straight leg between its entry in `starts` and in `ends`."""
    squares = np.empty(len(curve))
    for first, block in curve.blocks():
        rows = slice(first, first + len(block))
        offsets = block.on_grid(_DEVIATION_STEPS, 1)[0, :, :YAW] - starts[rows, :YAW, None]
        legs = (ends[rows] - starts[rows])[:, :YAW, None]
        along = (offsets * legs).sum(axis=1) / np.maximum((legs**2).sum(axis=1), NEGLIGIBLE**2)
        squares[rows] = ((offsets - legs * along.clip(0, 1)[:, None]) ** 2).sum(axis=1).max(axis=1)
    return np.sqrt(squares)


def _breaks(points: Array, lengths: Array) -> list[int]:
    """Where a long path stops: at the sharpest corner of each run of points after the first, if it is sharp.

    The vehicle all but stops there anyway, and a stubborn corner then costs rounds only between two breaks.
    """
    directions = np.diff(points, axis=0) / np.maximum(lengths, NEGLIGIBLE)[:, None]
    cosines = (directions[:-1] * directions[1:]).sum(axis=1)
    firsts = range(_RUN, len(cosines), _RUN)
    sharpest = (first + int(np.argmin(cosines[first : first + _RUN])) for first in firsts)
    return [corner + 1 for corner in sharpest if cosines[corner] < _SHARP]


def _without_stops(poses: Array, speeds: Array, pace: Pace, deviation: float) -> Curve:
    if len(poses) == 2:
        return move(poses[0], poses[1], pace.at_speed(float(speeds[0])))
    changes = np.diff(poses, axis=0)
    lengths = np.linalg.norm(changes[:, :YAW], axis=1)
    distances = np.append(0.0, np.cumsum(lengths))
    allowed = _DEVIATION_MARGIN * np.clip(_LEG_SHARE * lengths, 0.1 * deviation, deviation)
    spacing = float(np.clip(4.0 * math.sqrt(deviation / pace.acceleration), pace.edge, 2.0 * pace.edge))
    corner_speeds = _corner_speeds(poses[:, :YAW], distances, pace, spacing, deviation)
    leg_speeds = np.minimum(
        speeds, 0.7 * pace.yaw_rate * lengths / np.maximum(np.abs(changes[:, YAW]), 1e-12)
    )
    # A descent's limit holds around its ends too, or the smoothing would carry speed into it.
    sinking = pace.descent_speed * lengths / np.maximum(-changes[:, 2], 1e-12)
    leg_speeds = np.minimum(leg_speeds, sinking)
    corner_speeds[1:-1] = np.minimum.reduce([corner_speeds[1:-1], sinking[:-1], sinking[1:]])

    best, fewest = None, np.ones(len(lengths), dtype=int)
    for attempt in range(_ROUNDS):
        guide = _Guide(distances, corner_speeds, leg_speeds, _GUIDE_SHARE * pace.acceleration, spacing / 2.5)
        times = guide.times_at(distances)
        counts = np.maximum(np.round(np.diff(times) / spacing + 0.2).astype(int), fewest)
        curve, legs = _following(guide, times, poses, distances, counts)
        stretches = pace.stretches(curve)
        stretches[0] *= pace.speed / speeds[legs]
        strays = distance_from_legs(curve, poses[legs], poses[legs + 1]) / allowed[legs]
        stretch = float(stretches.max())
        if strays.max() <= 1.0:
            if best is None or curve.duration * stretch < best.duration:
                best = curve.slowed(stretch)
            if stretch <= _GOOD_ENOUGH:
                break
        # A piece's trouble comes from the nearer end of its leg, and from both if it is the whole leg.
        trouble = np.maximum(stretches[:4].max(axis=0), np.where(strays > 1.0, 1.15 * strays, 0.0))
        middles = curve.knots[:-1] + 0.5 * curve.durations
        factors = np.ones(len(poses))
        for end in (legs, legs + 1):
            near = (np.abs(middles - times[end]) < 2.0 * spacing) & (trouble > _GOOD_ENOUGH)
            np.maximum.at(factors, end[near], np.minimum(trouble[near] ** 1.5, 3.0))
        corner_speeds = np.where(
            factors > 1.0, np.minimum(corner_speeds, guide.speeds_at(times)) / factors, corner_speeds
        )
        if attempt >= _PATIENCE:
            fewest[legs[strays > 1.0]] = counts[legs[strays > 1.0]] + 1
        # Turning and sinking too quickly come from the speed of the leg itself.
        haste = np.ones(len(lengths))
        np.maximum.at(haste, legs, stretches[4:].max(axis=0))
        leg_speeds = np.where(
            haste > _GOOD_ENOUGH, np.minimum(leg_speeds, lengths / np.diff(times)) / haste, leg_speeds
        )
    if best is not None:
        return with_snap(best, at_rest(poses[0]), at_rest(poses[-1]))
    # Stopping at both ends of a leg keeps it straight.
    stops = np.unique([0, len(lengths), *legs[strays > 1.0], *legs[strays > 1.0] + 1])
    return joined(
        [_without_stops(poses[i : j + 1], speeds[i:j], pace, deviation) for i, j in itertools.pairwise(stops)]
    )


def _corner_speeds(points: Array, distances: Array, pace: Pace, spacing: float, deviation: float) -> Array:
    """The speed at each point for which its corner, and the bends that it is part of, fit the pace."""
    derivative = np.diff(points, axis=0) / np.diff(distances)[:, None]
    sines = np.maximum(0.5 * np.linalg.norm(np.diff(derivative, axis=0), axis=1), 1e-9)  # of half the turn
    sideways = min(
        pace.acceleration * spacing / 3.0,
        pace.jerk * spacing**2 / 6.0,
        pace.snap * spacing**3 / 25.0,
        6.0 * deviation / spacing,
    )
    speeds = np.full(len(points), np.inf)
    speeds[1:-1] = sideways / sines * np.sqrt(np.maximum(1.0 - sines**2, 0.01))
    for order, bound in enumerate((pace.acceleration, pace.jerk, pace.snap)[: len(points) - 2], 2):
        derivative = order * np.diff(derivative, axis=0) / (distances[order:] - distances[:-order])[:, None]
        limit = 0.85 * (bound / np.maximum(np.linalg.norm(derivative, axis=1), 1e-12)) ** (1 / order)
        for inner in range(1, order):
            speeds[inner : inner + len(limit)] = np.minimum(speeds[inner : inner + len(limit)], limit)
    return speeds


def _following(guide: _Guide, times: Array, poses: Array, distances: Array, counts: Any) -> tuple[Curve, Any]:
    """The curve that meets the guide at the ends of `counts` pieces per leg, and the leg of each piece."""
    legs = np.repeat(np.arange(len(counts)), counts)
    firsts = np.cumsum(counts) - counts
    knots = times[legs] + (np.arange(len(legs)) - firsts[legs]) * (np.diff(times) / counts)[legs]
    shares = (guide.distances_at(knots) - distances[legs]) / np.diff(distances)[legs]
    shares[firsts] = 0.0
    points = poses[legs] + shares[:, None] * np.diff(poses, axis=0)[legs]
    path = minimum_snap(np.append(knots, times[-1]), np.vstack([points, poses[-1]]))
    turns = np.ptp(poses[:, YAW]) > 0
    return through_yaws(path, times, poses[:, YAW]) if turns else path.with_yaw(poses[0, YAW]), legs


class _Guide:
    """Distance along the legs over time: the quickest under speed limits and an acceleration, smoothed."""

    def __init__(
        self, distances: Array, corner_speeds: Array, leg_speeds: Array, acceleration: float, step: float
    ) -> None:
        # Each corner's limit holds for a while around it, or the smoothing would lift the speed there.
        corners = np.flatnonzero(corner_speeds < leg_speeds.max())
        reach = step * corner_speeds[corners]
        low, high = (np.clip(distances[corners] + side * reach, 0.0, distances[-1]) for side in (-1, 1))
        nodes = np.unique(np.concatenate([distances, low, high]))
        limits = leg_speeds[np.searchsorted(distances, nodes[:-1], side="right") - 1]
        limits = _lowered(
            limits, np.searchsorted(nodes, low), np.searchsorted(nodes, high), corner_speeds[corners]
        )

        squares = np.minimum(np.append(0.0, limits), np.append(limits, 0.0)) ** 2
        gain = 2.0 * acceleration * nodes
        squares = np.minimum(
            np.minimum.accumulate(squares - gain) + gain,
            np.minimum.accumulate((squares + gain)[::-1])[::-1] - gain,
        ).clip(0.0)
        # Between two nodes the guide speeds up, cruises and slows down.
        entry, leaving, widths = np.sqrt(squares[:-1]), np.sqrt(squares[1:]), np.diff(nodes)
        peak = np.minimum(limits, np.sqrt(0.5 * (squares[:-1] + squares[1:]) + acceleration * widths))
        up, down = (peak - entry).clip(0.0) / acceleration, (peak - leaving).clip(0.0) / acceleration
        rising, falling = 0.5 * (entry + peak) * up, 0.5 * (leaving + peak) * down
        cruise = (widths - rising - falling).clip(0.0) / peak
        ends = np.cumsum(np.column_stack([up, cruise, down]))
        require_bounded(float(ends[-1]))

        count = max(math.ceil(ends[-1] / step), 4)
        times = np.linspace(0.0, ends[-1], count + 1)[1:-1]
        phases = np.searchsorted(ends, times)
        elapsed = times - np.append(0.0, ends)[phases]
        begun = np.column_stack([nodes[:-1], nodes[:-1] + rising, nodes[1:] - falling]).ravel()[phases]
        speeds = np.column_stack([entry, peak, peak]).ravel()[phases]
        covered = begun + elapsed * (speeds + 0.5 * acceleration * (1 - phases % 3) * elapsed)
        controls = np.concatenate([[0.0] * _GUIDE_DEGREE, covered, [distances[-1]] * _GUIDE_DEGREE])
        self._step = float(ends[-1]) / count
        self._pieces = uniform_spline(controls, _GUIDE_DEGREE).T

    def distances_at(self, times: Array) -> Array:
        index = np.minimum((times / self._step).astype(int), self._pieces.shape[1] - 1)
        return np.asarray(polyval(times / self._step - index, self._pieces[:, index], tensor=False))

    def speeds_at(self, times: Array) -> Array:
        nudge = 0.1 * self._step
        ahead, behind = self.distances_at(times + nudge), self.distances_at(np.abs(times - nudge))
        return np.concatenate([[np.inf], (ahead - behind)[1:-1] / (2.0 * nudge), [np.inf]])

    def times_at(self, distances: Array) -> Array:
        """When the guide passes each waypoint, by bisection."""
        index = np.searchsorted(self._pieces[0], distances[1:-1], side="right") - 1
        pieces, progress = self._pieces[:, index], np.full(len(index), 0.5)
        pieces[0] -= distances[1:-1]
        for halving in range(2, 42):
            progress -= np.copysign(0.5**halving, polyval(progress, pieces, tensor=False))
        return np.asarray(np.concatenate([[0.0], index + progress, [self._pieces.shape[1]]]) * self._step)


def _lowered(values: Array, firsts: Any, ends: Any, limits: Array) -> Array:
    """`values`, with each range from `firsts` up to `ends` lowered to its limit."""
    # Two blocks of the same power of two cover a range. Each block hands its limit down to its halves.
    levels = np.frexp(ends - firsts)[1] - 1
    blocks = np.full(len(values), np.inf)
    for level in range(levels.max(initial=-1), -1, -1):
        size, chosen = 2**level, levels == level
        blocks[size:] = np.minimum(blocks[size:], blocks[:-size])
        np.minimum.at(blocks, firsts[chosen], limits[chosen])
        np.minimum.at(blocks, ends[chosen] - size, limits[chosen])
    return np.asarray(np.minimum(values, blocks))
