"""The steps that go to one place: goto, setpoint, hold, takeoff and land."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from quad_geometric_control.model.vectors import Array
from quad_geometric_control.planning.curve import YAW, Curve, at_rest, constant, is_resting, joined, segment
from quad_geometric_control.planning.heading import nearest_turn
from quad_geometric_control.planning.legs import Leg, Options, Situation
from quad_geometric_control.planning.moves import NEGLIGIBLE, brake, is_still, move, travel

_TAKEOFF_SLOWDOWN = 2.0
_SHORTEST_COURSE = 0.05  # m; a goal that is nearer has no direction worth facing


def goto(options: Options, at: Situation) -> list[Leg]:
    goal = at_rest([*at.located(options["position"]), at.yaw(options)])
    goal[1, :YAW] = options.get("velocity", 0.0)
    east, north = (goal[0] - at.pose)[:2]
    if options.get("heading") == "path" and math.hypot(east, north) > _SHORTEST_COURSE:
        goal[0, YAW] = nearest_turn(math.atan2(north, east), at.pose[YAW])
    return _to(goal, options, at)


def setpoint(options: Options, at: Situation) -> list[Leg]:
    pose = [*at.located(options["position"]), at.yaw(options)]
    return [Leg(constant(pose, options["duration"]), timed=True, checked=False)]


def hold(options: Options, at: Situation) -> list[Leg]:
    curves = [] if is_resting(at.state) else [brake(at.state, at.pace)]
    pose = curves[0].end[0] if curves else at.pose
    if "yaw_deg" in options:
        turned = np.append(pose[:YAW], at.yaw(options))
        curves.append(move(pose, turned, at.pace))
        pose = turned
    if (remaining := options["duration"] - sum(curve.duration for curve in curves)) > 1e-6:
        curves.append(constant(pose, remaining))
    return [Leg(joined(curves))]


def takeoff(options: Options, at: Situation) -> list[Leg]:
    height = at.request.ground + options.get("height", at.config.planning.takeoff_height)
    gently = dataclasses.replace(at, pace=at.pace.slowed(_TAKEOFF_SLOWDOWN)) if is_resting(at.state) else at
    if "duration" in options or "yaw_deg" not in options:
        return _to(at_rest([*at.pose[:2], height, at.yaw(options)]), options, gently)
    # Turning while the legs may still touch the ground would tip the vehicle over.
    above = at_rest([*at.pose[:2], height, at.pose[YAW]])
    return [
        *_to(above, options, gently),
        Leg(move(above[0], np.append(above[0, :YAW], at.yaw(options)), at.pace)),
    ]


def land(options: Options, at: Situation) -> list[Leg]:
    """The shape of a landing, for a preview. In flight the supervisor sinks until it feels the ground."""
    legs = [] if is_resting(at.state) else [Leg(brake(at.state, at.pace))]
    above = legs[0].path.end[0] if legs else at.pose
    below = np.array([*above[:2], min(at.request.ground, above[2]), above[YAW]])
    pace = at.pace.slowed(_TAKEOFF_SLOWDOWN).at_speed(at.config.supervisor.descent_speed).sinking_freely()
    return [*legs, Leg(move(above, below, pace), checked=False)]


def approach(curve: Curve, at: Situation) -> list[Leg]:
    """The leg, if one is needed, that arrives in the state in which `curve` begins."""
    start = curve.start
    if is_still(at.state) and is_still(start) and np.abs(start[0] - at.pose).max() < NEGLIGIBLE:
        return []
    return [Leg(travel(at.state, start, at.pace))]


def _to(goal: Array, options: Options, at: Situation) -> list[Leg]:
    if "duration" not in options:
        return [Leg(travel(at.state, goal, at.pace.at_speed(options.get("speed"))), timed="speed" in options)]
    duration = options["duration"]
    if at.cautious and (stop := brake(at.state, at.pace)).duration < duration:
        # One long polynomial lets a fast start run on. Braking at once keeps the same time and goal.
        rest = at_rest(stop.end[0])
        return [Leg(stop.plus(segment(rest, goal, duration).shifted(-rest[0])), timed=True)]
    return [Leg(segment(at.state, goal, duration), timed=True)]
