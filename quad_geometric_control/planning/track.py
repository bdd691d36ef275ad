"""A trajectory as a user gave it, and the curve that it stands for."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np

from quad_geometric_control.config import Config
from quad_geometric_control.model.vectors import Array
from quad_geometric_control.planning.curve import YAW, Curve, at_rest, constant, joined
from quad_geometric_control.planning.heading import smoothed_yaw, through_yaws
from quad_geometric_control.planning.limits import limits_of
from quad_geometric_control.planning.moves import NEGLIGIBLE, with_snap
from quad_geometric_control.planning.splines import minimum_snap, smooth_fit
from quad_geometric_control.planning.waypoints import distance_from_legs

# Points as many and as close in time as this are samples of a trajectory, not waypoints.
_DENSE_COUNT, _DENSE_INTERVAL = 8, 0.26
_WIDE = 0.5  # of a usual leg's length; a swing within that is an ordinary bend
_YAW_JUMP, _YAW_JUMP_RATE = 0.1, 10.0  # rad and rad/s between two samples
_MOVING = 1e-3  # m/s


@dataclass(frozen=True, eq=False)
class Track:
    """Points, with whatever else is known at each, or else a finished curve."""

    positions: Array  # m: (point, 3)
    times: Array | None = None  # s, increasing
    yaws: Array | None = None  # rad from east
    velocities: Array | None = None
    accelerations: Array | None = None
    speeds: Array | None = None  # m/s on the leg that ends at each point, where there are no times
    waits: Array | None = None  # s to stop at each point, where there are no times
    curve: Curve | None = None
    exact: bool = False  # the points are waypoints, however close in time
    notes: tuple[str, ...] = ()  # what the user should know about how it was read

    @property
    def poses(self) -> Array:
        """x, y, z and yaw, which turns the short way from each point to the next."""
        yaws = np.zeros(len(self.positions)) if self.yaws is None else np.unwrap(self.yaws)
        return np.column_stack([self.positions, yaws])

    @property
    def dense(self) -> bool:
        """Whether the points are samples to be fitted, rather than waypoints to be passed exactly."""
        if self.exact or self.times is None or len(self.times) < _DENSE_COUNT:
            return False
        return bool(np.quantile(np.diff(self.times), 0.9) <= _DENSE_INTERVAL)


def timed_curve(track: Track, config: Config, start: Array | None = None) -> tuple[Curve, tuple[str, ...]]:
    """The curve through a track with times, from zero, and notes on it. Waypoints may `start` in a state."""
    assert track.times is not None
    times, poses = track.times - track.times[0], track.poses
    if track.dense:
        curve, notes = _near_samples(times, poses, config)
        gaps = np.diff(times).max() > _DENSE_INTERVAL
        return curve, notes + (_swing(curve, times, poses, config) if gaps else ())

    notes = ()
    if derivatives := _given_derivatives(track):
        first, last = (_end_derivatives(derivatives, index) for index in (0, -1))
        curve = minimum_snap(times, poses, first, last, derivatives)
    else:
        curve = _through_waypoints(times, poses, at_rest(0.0) if start is None else start)
        notes = _swing(curve, times, poses, config)
    return through_yaws(curve, times, poses[:, YAW]), notes


def _swing(curve: Curve, times: Array, poses: Array, config: Config) -> tuple[str, ...]:
    """A note, if uneven times throw `curve` far off the straight legs between its points."""
    curve = curve.split_at(times)
    legs = np.searchsorted(times[1:-1], curve.knots[:-1] + 0.5 * curve.durations)
    stray = float(distance_from_legs(curve, poses[legs], poses[legs + 1]).max())
    usual = float(np.median(np.linalg.norm(np.diff(poses[:, :YAW], axis=0), axis=1)))
    if stray <= max(_WIDE * usual, config.planning.max_deviation):
        return ()
    return (f"with the given times, the path swings {stray:.3g} m wide of its straight legs",)


def _near_samples(times: Array, poses: Array, config: Config) -> tuple[Curve, tuple[str, ...]]:
    # A yaw that a tool has taken from the velocity jumps where the vehicle stands still.
    turns = np.diff(poses[:, YAW])
    jumps = np.where(np.abs(turns) > np.maximum(_YAW_JUMP, _YAW_JUMP_RATE * np.diff(times)), turns, 0.0)
    stairs = np.append(0.0, np.cumsum(jumps))
    curve = smooth_fit(times, poses - np.outer(stairs, np.arange(4) == YAW), config.planning.sample_tolerance)
    notes = []
    miss = float(np.linalg.norm((curve.at(times, 1)[:, 0] - poses)[:, :YAW], axis=1).max())
    if miss > config.planning.sample_tolerance:
        notes.append(f"the samples are noisy or not smooth: the reference passes within {miss:.2g} m of them")
    if jumps.any():
        curve = curve.plus(smoothed_yaw(times, stairs, curve.duration, limits_of(config).pace))
        notes.append(
            f"the yaw jumps, first at {times[np.argmax(jumps != 0)]:.2f} s: it is turned smoothly instead"
        )
    return curve, tuple(notes)


def _through_waypoints(times: Array, poses: Array, start: Array) -> Curve:
    """Least snap, but a point that is repeated at a later time means a wait there."""
    waiting = np.abs(np.diff(poses[:, :YAW], axis=0)).max(axis=1) <= NEGLIGIBLE
    waiting[0] &= not start[1:4].any()
    bounds = [0, *np.flatnonzero(np.diff(waiting)) + 1, len(waiting)]
    curves = []
    for first, last in itertools.pairwise(bounds):
        if waiting[first]:
            hover = constant(poses[first], times[last] - times[first])
            curves.append(hover.cut(times[first : last + 1] - times[first]))
            continue
        curve = minimum_snap(times[first : last + 1], poses[first : last + 1], start[1:4] * (first == 0))
        if len(bounds) > 2:
            curve = with_snap(curve, start * (first == 0), at_rest(0.0))
        curves.append(curve)
    return joined(curves)


def _given_derivatives(track: Track) -> tuple[Array, ...]:
    """Velocities and accelerations, as far as they are given. Tools write zeros for what they do not know."""
    given = []
    for values in (track.velocities, track.accelerations):
        if values is None or not values.any():
            break
        given.append(np.column_stack([values, np.zeros(len(values))]))
    return tuple(given)


def _end_derivatives(derivatives: tuple[Array, ...], index: int) -> Array:
    """An end that stands still is at rest; one that moves leaves free what is not given."""
    known = np.array([values[index] for values in derivatives])
    return known if np.abs(known).max() > _MOVING else np.zeros((3, 4))
