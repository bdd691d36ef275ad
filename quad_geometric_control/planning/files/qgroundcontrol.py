"""QGroundControl's ``.plan``: MAVLink mission items, as waypoints east, north and up from its home."""

from __future__ import annotations

import math
import reprlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from quad_geometric_control.errors import InputError
from quad_geometric_control.inputs.fields import Field
from quad_geometric_control.inputs.yaml_document import Mapping
from quad_geometric_control.planning.steps import MAX_STEP_DURATION
from quad_geometric_control.planning.track import Track

# MAV_CMD
_WAYPOINT, _LOITER_TIME, _RETURN, _LAND, _TAKEOFF, _SPLINE_WAYPOINT = 16, 19, 20, 21, 22, 82
_DELAYS, _CHANGE_SPEED = (93, 112), 178
_DIVERSIONS = (113, 177, 179, 186, 192, 601)  # jumps, changes of altitude, a new home, repositioning
_DEFAULT_SPEED = -2  # in a change of speed
_REGION_OF_INTEREST, _LAST_NAVIGATION = 80, 95
# MAV_FRAME
_ABOVE_SEA, _ABOVE_HOME = (0, 5), (3, 6)
_ARDUPILOT = "3"  # MAV_AUTOPILOT; its multicopters ignore a waypoint's yaw, and keep their altitude for 0
# WGS 84
_EQUATOR_RADIUS, _ECCENTRICITY_SQUARED = 6_378_137.0, 6.694_379_990_14e-3

_LATITUDE = Field(float, "", unit="deg", at_least=-90, at_most=90)
_LONGITUDE = Field(float, "", unit="deg", at_least=-180, at_most=180)
_ALTITUDE = Field(float, "", unit="m", at_least=-1e4, at_most=1e5)
_WAIT = Field(float, "", unit="s", at_least=0, at_most=MAX_STEP_DURATION)
_NUMBER, _WHOLE = Field(float, ""), Field(int, "")


def is_plan(document: Any) -> bool:
    return (
        str(_get(document, "fileType")).lower() == "plan"
        or _get(_get(document, "mission"), "items") is not None
    )


def track_from_plan(document: Mapping) -> Track:
    """The path from above the home position to above the place of landing."""
    mission = _get(document, "mission")
    home = _get(mission, "plannedHomePosition")
    if not isinstance(home, list) or len(home) != 3:
        raise InputError(
            "expected mission.plannedHomePosition: [latitude, longitude, altitude]", document.source
        )
    route = _Route(
        home,
        f"{_place(mission)}: plannedHomePosition",
        speed=max(_NUMBER.check(_get(mission, "hoverSpeed") or 0, f"{_place(mission)}: hoverSpeed"), 0.0),
        ardupilot=str(_get(mission, "firmwareType")) == _ARDUPILOT,
    )
    for item in _simple_items(_get(mission, "items"), _place(mission)):
        route.add(item)
    if not route.points:
        raise InputError("the plan has no waypoints", document.source)

    notes = []
    if route.skipped:
        notes.append("these MAVLink commands are skipped: " + ", ".join(map(str, sorted(route.skipped))))
    if any(_get(_get(document, "geoFence"), shape) for shape in ("circles", "polygons", "polygon")):
        notes.append("the plan's own geofence is not applied; set geofence.min and geofence.max")
    points = np.array(route.points)
    yaws, given = points[:, 3], np.flatnonzero(~np.isnan(points[:, 3]))
    # A heading stays until the next one is given.
    held = (
        yaws[given[np.maximum(np.searchsorted(given, np.arange(len(yaws)), side="right") - 1, 0)]]
        if len(given)
        else None
    )
    return Track(points[:, :3], yaws=held, speeds=points[:, 4], waits=points[:, 5], notes=tuple(notes))


class _Route:
    """The points of the items so far: east, north, up, yaw, speed and wait."""

    def __init__(self, home: list[Any], place: str, speed: float, ardupilot: bool) -> None:
        self._latitude, self._longitude = _LATITUDE.check(home[0], place), _LONGITUDE.check(home[1], place)
        self._altitude = _ALTITUDE.check(home[2] or 0, place)
        self._landed = False
        self.points: list[list[float]] = []
        self.skipped: set[int] = set()
        self._speed = self._hover_speed = speed
        self._ardupilot = ardupilot

    def add(self, item: Mapping) -> None:
        place = _place(item)
        command, params = _WHOLE.check(_get(item, "command"), f"{place}: command"), _get(item, "params")
        if isinstance(params, list) and isinstance(coordinate := _get(item, "coordinate"), list):
            params = params + coordinate  # The first version of the format kept these apart.
        if not isinstance(params, list) or len(params) != 7:
            raise InputError(f"expected 7 params, got {reprlib.repr(params)}", place)
        params = [
            None if str(value).lower() in ("none", "nan") else _NUMBER.check(value, f"{place}: params")
            for value in params
        ]
        if command in (_TAKEOFF, _WAYPOINT, _SPLINE_WAYPOINT, _LOITER_TIME):
            if self._landed:
                raise InputError("the plan goes on after a landing; split it into one file per flight", place)
            east, north = self._east_north(params, place)
            up = self._height(item, params[6], place)
            if self._ardupilot and params[6] == 0 and self.points:
                up = self.points[-1][2]
            if not self.points:
                self._visit(0.0, 0.0, up)
            self._visit(east, north, up)
            if not self._ardupilot and params[3] is not None and command != _LOITER_TIME:
                self.points[-1][3] = math.radians(90.0 - _NUMBER.check(params[3], f"{place}: yaw"))
            if command != _TAKEOFF:
                self.points[-1][5] = _WAIT.check(params[0] or 0, f"{place}: hold time")
        elif command in (_LAND, _RETURN):
            if self.points and not self._landed:
                self._visit(
                    *(self._east_north(params, place) if command == _LAND else (0.0, 0.0)), self.points[-1][2]
                )
            self._landed = True
        elif command in _DELAYS and self.points:
            self.points[-1][5] += _WAIT.check(params[0] or 0, f"{place}: delay")
        elif command == _CHANGE_SPEED and params[0] in (0, 1):
            speed = _NUMBER.check(params[1] or 0, f"{place}: speed")
            if speed > 0 or speed == _DEFAULT_SPEED:
                self._speed = speed if speed > 0 else self._hover_speed
        elif command in _DIVERSIONS or (
            command <= _LAST_NAVIGATION and command not in (*_DELAYS, _REGION_OF_INTEREST)
        ):
            raise InputError(f"command {command} changes the path and is not supported; use waypoints", place)
        else:
            self.skipped.add(command)

    def _visit(self, east: float, north: float, up: float) -> None:
        self.points.append([east, north, up, math.nan, self._speed, 0.0])

    def _east_north(self, params: list[Any], place: str) -> tuple[float, float]:
        """On the plane that touches the ellipsoid at home. No coordinates mean where the vehicle is."""
        if not params[4] and not params[5]:
            return (self.points[-1][0], self.points[-1][1]) if self.points else (0.0, 0.0)
        latitude = math.radians(_LATITUDE.check(params[4], f"{place}: latitude"))
        longitude = math.radians(_LONGITUDE.check(params[5], f"{place}: longitude") - self._longitude)
        home = math.radians(self._latitude)
        (radius, z), (home_radius, home_z) = self._on_meridian(latitude), self._on_meridian(home)
        outward = radius * math.cos(longitude) - home_radius
        return radius * math.sin(longitude), math.cos(home) * (z - home_z) - math.sin(home) * outward

    def _on_meridian(self, latitude: float) -> tuple[float, float]:
        """The distance from the earth's axis and from the equator's plane, at the altitude of home."""
        normal = _EQUATOR_RADIUS / math.sqrt(1.0 - _ECCENTRICITY_SQUARED * math.sin(latitude) ** 2)
        polar = normal * (1.0 - _ECCENTRICITY_SQUARED)
        return (normal + self._altitude) * math.cos(latitude), (polar + self._altitude) * math.sin(latitude)

    def _height(self, item: Mapping, altitude: Any, place: str) -> float:
        frame = _WHOLE.check(_get(item, "frame"), f"{place}: frame")
        if frame not in _ABOVE_SEA + _ABOVE_HOME:
            cause = f"frame {frame} is not supported; give altitudes above home or above sea level"
            raise InputError(cause, place)
        return float(_ALTITUDE.check(altitude, f"{place}: altitude") - self._altitude * (frame in _ABOVE_SEA))


def _simple_items(items: Any, place: str) -> Iterator[Mapping]:
    """The items in order, with each survey or corridor scan replaced by those that it has generated."""
    if not isinstance(items, list) or not all(isinstance(item, Mapping) and item for item in items):
        raise InputError("expected a list of mission items", place)
    for item in items:
        if str(_get(item, "type")).lower() != "complexitem":
            yield item
        elif (generated := _get(_get(item, "TransectStyleComplexItem"), "Items")) is not None:
            yield from _simple_items(generated, _place(item))
        else:
            kind = reprlib.repr(_get(item, "complexItemType"))
            raise InputError(f"the file holds no waypoints for its {kind} pattern", _place(item))


def _get(mapping: Any, name: str) -> Any:
    """The value of a key in any letter case; None if there is none."""
    items = mapping.items() if isinstance(mapping, Mapping) else ()
    return next((value for key, value in items if key.lower() == name.lower()), None)


def _place(mapping: Mapping) -> str:
    return f"{mapping.source}:{min(mapping.lines.values())}"
