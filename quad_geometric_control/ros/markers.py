"""The vehicle, its mode and its geofence as rviz2 markers, in the odometry frame, so none needs TF."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable
from typing import Any

from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker

from quad_geometric_control.config import Config
from quad_geometric_control.model.mode import Mode
from quad_geometric_control.model.so3 import from_quaternion, rotate
from quad_geometric_control.model.vectors import ZERO, Vec3, add, vector
from quad_geometric_control.ros.wire import WORLD_FRAME
from quad_geometric_control.supervision.messages import Report

_GREY, _WHITE, _RED = (0.6, 0.62, 0.66), (0.95, 0.95, 0.95), (0.95, 0.25, 0.2)
_GREEN, _AMBER = (0.25, 0.8, 0.45), (1.0, 0.7, 0.15)
_MODE_COLORS = {Mode.PCM: (0.35, 0.65, 1.0), Mode.ACM: (0.95, 0.35, 0.65)}
_FULL_ARROW = 3.0  # arm lengths at full thrust
_FREE_REACH = 10.0  # m that the fence is drawn to either side of the vehicle, along an axis without bounds


def vehicle_markers(report: Report, phase: str, config: Config) -> list[Any]:
    """The frame with its front arms red, the rotors with their thrusts, the reference and the mode."""
    vehicle, mode = config.vehicle, Mode(int(report.mode))
    centre, rotation = add(report.position, report.shift), from_quaternion(report.quaternion)
    hubs = [(x, y, 0.0) for x, y in zip(vehicle.rotor_x, vehicle.rotor_y, strict=True)]
    arm = max(math.hypot(*hub) for hub in hubs)
    color = _MODE_COLORS.get(mode, _GREY)

    def world(point: Vec3) -> Vec3:
        return add(centre, rotate(rotation, point))

    arms = _marker("vehicle", 0, Marker.LINE_LIST, _WHITE, (0.12 * arm, 0.0, 0.0))
    arms.points = _points(world(end) for hub in hubs for end in (ZERO, hub))
    arms.colors = [_color(_RED if hub[0] > 0 else _WHITE) for hub in hubs for _ in range(2)]
    markers = [arms]
    for index, (hub, thrust) in enumerate(zip(hubs, report.rotor_thrusts, strict=True)):
        disc = _marker("vehicle", 1 + index, Marker.CYLINDER, color, (arm, arm, 0.04 * arm), world(hub), 0.6)
        turn = disc.pose.orientation
        turn.w, turn.x, turn.y, turn.z = report.quaternion
        at_limit = not vehicle.min_thrust + 1e-9 < thrust < vehicle.max_thrust - 1e-9
        length = max(_FULL_ARROW * thrust / vehicle.max_thrust, 0.01) * arm
        sizes = (0.12 * arm, 0.28 * arm, min(0.35 * arm, 0.5 * length))
        arrow = _marker("thrust", index, Marker.ARROW, _RED if at_limit else _GREEN, sizes)
        arrow.points = _points([world(hub), world(add(hub, (0.0, 0.0, length)))])
        markers += [disc, arrow]

    target = add(report.position_d, report.shift)
    reference = _marker("reference", 0, Marker.SPHERE, _AMBER, (0.4 * arm,) * 3, target)
    reference.action = Marker.ADD if mode is Mode.PCM else Marker.DELETE
    height = max(0.8 * arm, 0.15)
    above = add(centre, (0.0, 0.0, _FULL_ARROW * arm + height))
    label = _marker("mode", 0, Marker.TEXT_VIEW_FACING, color, (0.0, 0.0, height), above)
    label.text = mode.name if phase.upper() in ("", mode.name) else f"{mode.name}\n{phase}"
    return [*markers, reference, label]


def fence_markers(report: Report, config: Config) -> list[Any]:
    """The outline of each wall of the geofence, if there is one; red while the vehicle is outside."""
    bounds = config.geofence.bounds
    walls = [axis for axis in range(3) if math.isfinite(bounds[axis][0])]
    if not walls:
        return []
    origin = add(report.home if config.supervisor.relative else ZERO, report.shift)
    centre = add(report.position, report.shift)
    spans = [
        (low + origin[axis], high + origin[axis])
        if axis in walls
        else (centre[axis] - _FREE_REACH, centre[axis] + _FREE_REACH)
        for axis, (low, high) in enumerate(bounds)
    ]
    inside = all(low <= value <= high for value, (low, high) in zip(centre, spans, strict=True))
    fence = _marker("geofence", 0, Marker.LINE_LIST, _AMBER if inside else _RED, (0.03, 0.0, 0.0), alpha=0.7)
    ends: list[Vec3] = []
    for one, other in itertools.combinations(itertools.product(*spans), 2):
        along = [axis for axis in range(3) if one[axis] != other[axis]]
        if len(along) == 1 and along != walls:
            ends += [vector(one), vector(other)]
    fence.points = _points(ends)
    return [fence]


def _marker(
    group: str, index: int, kind: int, color: Vec3, size: Vec3, position: Vec3 = ZERO, alpha: float = 1.0
) -> Any:
    marker = Marker(ns=group, id=index, type=kind, color=_color(color, alpha))
    marker.header.frame_id = WORLD_FRAME
    marker.scale.x, marker.scale.y, marker.scale.z = size
    place = marker.pose.position
    place.x, place.y, place.z = position
    return marker


def _color(color: Vec3, alpha: float = 1.0) -> Any:
    return ColorRGBA(r=color[0], g=color[1], b=color[2], a=alpha)


def _points(points: Iterable[Vec3]) -> list[Any]:
    return [Point(x=x, y=y, z=z) for x, y, z in points]
