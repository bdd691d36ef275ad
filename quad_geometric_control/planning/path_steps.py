"""The steps that follow many points: waypoints, follow and samples."""

from __future__ import annotations

import dataclasses
import math
from pathlib import Path

import numpy as np

from quad_geometric_control.model.vectors import Array
from quad_geometric_control.planning.curve import YAW, Curve, at_rest, extrapolated, is_resting, joined
from quad_geometric_control.planning.files.reading import read_track
from quad_geometric_control.planning.heading import along_path, nearest_turn
from quad_geometric_control.planning.legs import Leg, Options, Situation
from quad_geometric_control.planning.limits import Pace
from quad_geometric_control.planning.moves import (
    NEGLIGIBLE,
    blended,
    brake,
    caught_up,
    is_still,
    move,
    overlapped,
    run_up,
    with_snap,
)
from quad_geometric_control.planning.position_steps import approach
from quad_geometric_control.planning.steps import MIN_INTERVAL
from quad_geometric_control.planning.track import Track, timed_curve
from quad_geometric_control.planning.waypoints import through_waypoints

_FLOOR = 0.05  # m; a file's path that starts this low was not written for this ground
_SHORTEST_BLEND = 0.6  # s; quicker would pass on the jitter of a stream
_LONGEST_CARRY = 1.0  # s that a streamed point is extrapolated back or forth to reach the present
_CRAWL = 0.7  # m/s below which the direction of a streamed point says little about its turning
_ALREADY_THERE = 0.01  # m
_CROWD, _CROWDED = 50, 0.1  # legs, and their usual length in m
_YAW_RATE = 4  # among the bounds of a pace


def waypoints(options: Options, at: Situation) -> list[Leg]:
    positions, times = at.located(options["points"]), _array(options, "times")
    yaws = np.radians(options["yaws_deg"]) if "yaws_deg" in options else None
    if times is not None and times[0] < MIN_INTERVAL:
        curve, timed, notes = _track_curve(Track(positions, times, yaws, exact=True), options, at)
        return _flown(curve, at, timed, notes=notes)
    if times is None:
        return _untimed_from_here(positions, yaws, options, at)

    yaws = np.append(at.pose[YAW], np.full(len(times), at.yaw(options)) if yaws is None else yaws)
    track = Track(np.vstack([at.pose[:YAW], positions]), np.append(0.0, times), yaws, exact=True)
    curve, notes = timed_curve(track, at.config, at.state)
    if options.get("heading") == "path":
        curve = along_path(curve, at.pace, at.pose[YAW])
    curve = _joined_from(with_snap(curve, at.state, at_rest(0.0)), at)
    # Here the pace sets only the turn onto the heading, so the planner may ease it without moving the path.
    return [Leg(curve, timed=options.get("heading") != "path", notes=notes)]


def follow(options: Options, at: Situation) -> list[Leg]:
    track = read_track(Path(options["file"]), options.get("columns"), options.get("id"))
    source, timed, notes = _track_curve(track, options, at)
    source = source.slowed(options.get("slowdown", 1.0))
    offset = np.array([*at.request.origin, 0.0])
    if options.get("relative"):
        offset[:YAW] = (at.pose - source.start[0])[:YAW]
    elif "relative" not in options and _is_on_the_floor(track):
        offset[2] = at.pose[2] - track.positions[0, 2]
        notes += (
            f"the path starts at z = 0, so it is flown {offset[2] - at.request.origin[2]:.3g} m higher",
        )
    return _flown(source.shifted(offset), at, timed, source, track.notes + notes)


def samples(options: Options, at: Situation) -> list[Leg]:
    times = np.array(options["times"])
    track = Track(
        at.located(options["positions"]),
        times,
        _array(options, "yaws"),
        _array(options, "velocities"),
        _array(options, "accelerations"),
    )
    if len(times) == 1:
        return [Leg(_joined_from(_carried_on(track, at), at))]
    curve, _, notes = _track_curve(track, {}, at)
    start = float(times[0])
    if start > 0.0:
        before = run_up(curve.start, at.pace)
        curve, start = joined([before, curve]), start - before.duration
    curve = joined([curve, brake(curve.end, at.pace)])
    return [
        Leg(
            _joined_from(curve.between(-start, max(curve.duration, _SHORTEST_BLEND - start)), at), notes=notes
        )
    ]


def _track_curve(track: Track, options: Options, at: Situation) -> tuple[Curve, bool, tuple[str, ...]]:
    """A track's own curve with the step's heading, whether its pace is the user's, and notes on it."""
    notes: tuple[str, ...] = ()
    own_yaw = (track.yaws is not None) and not options.keys() & {"yaw_deg", "heading"}
    track = track if own_yaw else dataclasses.replace(track, yaws=None)
    timed = track.curve is not None or (track.times is not None and len(track.times) > 1)
    pace = at.pace.at_speed(options.get("speed"))
    if track.curve is not None:
        curve = track.curve
    elif timed:
        curve, notes = timed_curve(track, at.config)
    else:
        # A ground station's speeds are wishes, not times: they yield to the vehicle's limits.
        speeds = None if "speed" in options else track.speeds
        if speeds is not None:
            speeds = np.where(speeds > 0, np.minimum(speeds, at.top_speed), pace.speed)
        curve = through_waypoints(track.poses, pace, at.deviation, speeds, track.waits)
        notes = _crawl(track, curve, pace)
    if own_yaw:
        first = float(curve.start[0, YAW])
        curve = curve.shifted([0.0, 0.0, 0.0, nearest_turn(first, at.pose[YAW]) - first])
    elif options.get("heading") == "path":
        curve = along_path(curve, at.pace, at.pose[YAW])
        if not timed:
            curve = curve.slowed(max(1.0, float(at.pace.stretches(curve)[_YAW_RATE].max())))
    else:
        curve = curve.with_yaw(at.yaw(options))
    return curve, timed or "speed" in options, notes


def _crawl(track: Track, curve: Curve, pace: Pace) -> tuple[str, ...]:
    """A note, if passing exactly through crowded points, with their rounding, has made `curve` slow."""
    lengths = np.linalg.norm(np.diff(track.positions, axis=0), axis=1)
    speed = float(lengths.sum()) / curve.duration
    if len(lengths) < _CROWD or np.median(lengths) > _CROWDED or speed > 0.1 * pace.speed:
        return ()
    return (f"passing exactly through such close points allows only {speed:.2g} m/s; give fewer, or times",)


def _flown(
    curve: Curve, at: Situation, timed: bool, source: Curve | None = None, notes: tuple[str, ...] = ()
) -> list[Leg]:
    """Get into the state in which `curve` begins, and follow it."""
    start, end = curve.start, curve.end
    if is_resting(start) and not is_still(start):
        curve = with_snap(curve, at_rest(0.0), at_rest(0.0) if is_resting(end) else None)
    return [*approach(curve, at), Leg(curve, timed, source=source, notes=notes)]


def _untimed_from_here(positions: Array, yaws: Array | None, options: Options, at: Situation) -> list[Leg]:
    stop = None if is_still(at.state) else brake(at.state, at.pace, going_on=True)
    here = at.pose if stop is None else stop.end[0]
    if stop is not None and len(positions) > 1 and math.dist(positions[0], at.pose[:YAW]) < _ALREADY_THERE:
        positions, yaws = positions[1:], None if yaws is None else yaws[1:]
    track = Track(
        np.vstack([here[:YAW], positions]), yaws=None if yaws is None else np.append(here[YAW], yaws)
    )
    curve, timed, notes = _track_curve(track, options, at)
    if abs(turn := float(here[YAW] - curve.start[0, YAW])) > NEGLIGIBLE:
        turning = move(np.array([0.0, 0.0, 0.0, turn]), np.zeros(4), at.pace)
        curve = joined([turning.shifted(curve.start[0]), curve])
    if stop is not None:
        # The braking must be over by the first point, or the path would miss it.
        reached = np.linalg.norm(curve.coefficients[:, :YAW, 0] - positions[0], axis=1) < 1e3 * NEGLIGIBLE
        first = curve.knots[np.argmax(reached)] if reached.any() else curve.duration
        curve = overlapped(stop, curve, at.pace, float(first))
    return [Leg(curve, timed, notes=notes)]


def _carried_on(point: Track, at: Situation) -> Curve:
    """One streamed point, moving on as it moves now until the stream counts as stopped, and then braking."""
    assert point.times is not None
    age = float(np.clip(-point.times[0], -_LONGEST_CARRY, _LONGEST_CARRY))
    duration = at.config.planning.stream_timeout + max(-age, 0.0)
    yaw = at.pose[YAW] if point.yaws is None else nearest_turn(point.yaws[0], at.pose[YAW])
    velocity, acceleration = (
        np.zeros(3) if v is None else v[0] for v in (point.velocities, point.accelerations)
    )
    # Messages carry no jerk. The best guess is that the point keeps turning as it does now.
    turning = np.cross(velocity, acceleration) / (velocity @ velocity + _CRAWL**2)
    jerk = np.cross(turning, acceleration)
    state = at_rest([*point.positions[0], yaw])
    state[1:, :YAW] = velocity, acceleration, jerk, np.cross(turning, jerk)
    curve = extrapolated(state, age, duration)
    return joined([curve, brake(curve.end, at.pace)])


def _joined_from(target: Curve, at: Situation) -> Curve:
    """`target`, which is under way already, blended onto from the present state."""
    if np.abs(target.start - at.state).max() < 1e-6:
        return target
    if not is_resting(target.end):
        target = joined([target, brake(target.end, at.pace)])
    return blended(at.state, target, at.pace, _SHORTEST_BLEND) or caught_up(at.state, target, at.pace)


def _is_on_the_floor(track: Track) -> bool:
    """Crazyswarm flies its polynomials from where the vehicle hovers, and a flat drawing has no height."""
    heights = track.positions[:1, 2] if track.curve is not None else track.positions[:, 2]
    return bool(np.abs(heights).max() < _FLOOR)


def _array(options: Options, key: str) -> Array | None:
    return np.array(options[key], dtype=float) if key in options else None
