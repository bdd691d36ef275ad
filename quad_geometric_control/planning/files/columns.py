"""Waypoints and samples from a table, by the names and units of its columns."""

from __future__ import annotations

import math
import re
import reprlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from quad_geometric_control.errors import InputError
from quad_geometric_control.model.vectors import Array
from quad_geometric_control.planning.files.table import Table
from quad_geometric_control.planning.steps import MAX_COORDINATE, MAX_DURATION, MIN_INTERVAL
from quad_geometric_control.planning.track import Track

_LENGTHS = {
    **dict.fromkeys(("m", "meter", "meters", "metre", "metres"), 1.0),
    "cm": 1e-2,
    "mm": 1e-3,
    "km": 1e3,
    "ft": 0.3048,
    "feet": 0.3048,
    "in": 0.0254,
}
_TIMES = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    "ms": 1e-3,
    "us": 1e-6,
    "µs": 1e-6,
    "μs": 1e-6,
    "ns": 1e-9,
    "min": 60.0,
}
_ANGLES = {
    **dict.fromkeys(("rad", "radian", "radians"), 1.0),
    **dict.fromkeys(("deg", "degree", "degrees", "°", "º"), math.pi / 180),
}
_SPEEDS = {**{f"{name}/s": size for name, size in _LENGTHS.items()}, "mps": 1.0, "km/h": 1 / 3.6}
_ACCELERATIONS = {f"{name}/{s}": size for name, size in _LENGTHS.items() for s in ("s2", "s^2", "s²", "s/s")}
_ALL_UNITS = {*_LENGTHS, *_TIMES, *_ANGLES, *_SPEEDS, *_ACCELERATIONS}


def _axes(role: str, patterns: str, units: dict[str, float]) -> dict[str, tuple[list[str], dict[str, float]]]:
    return {role + axis: (patterns.replace("*", axis).split(), units) for axis in "xyz"}


# Each role's names, without punctuation and the best first, and its units.
_ROLES = {
    "t": (["t", "time", "timestamp", "stamp", "timefromstart", "seconds"], _TIMES),
    **_axes("", "* p* pos* position* *pos *position *d *ref *des poseposition*", _LENGTHS),
    **_axes("v", "v* vel* velocity* *vel *dot", _SPEEDS),
    **_axes("a", "a* alin* acc* accel* acceleration*", _ACCELERATIONS),
    "yaw": (["yaw", "yawd", "heading", "psi"], _ANGLES),
    **{f"q{axis}": ([f"q{axis}", f"quat{axis}", f"orientation{axis}"], {}) for axis in "wxyz"},
    "id": (["id", "vehicle", "vehicleid", "drone", "droneid", "agent", "uav", "robot", "cf"], {}),
}
_SYNONYMS = {"east": "x", "north": "y", "up": "z", "alt": "z", "altitude": "z", "height": "z"}
_ROLE_OF = {name: (role, rank) for role, (names, _) in _ROLES.items() for rank, name in enumerate(names)}
_ROLE_OF |= {name: (role, len(_ROLES[role][0])) for name, role in _SYNONYMS.items()}
_BRACKETED = re.compile(r"(.*?)[\[(](.*)[\])]")
_SUFFIXED = re.compile(r"(.+?)(?: in |[ _/]+|(?=°))([^ _]+)")
_SMOOTH_TURN = 0.5  # rad between samples


@dataclass(frozen=True)
class _Column:
    index: int
    name: str  # as written
    unit: str


def names_positions(cells: list[str]) -> bool:
    """Whether `cells` are a header with at least two of x, y and z."""
    return len({_ROLE_OF.get(_name_and_unit(cell)[0], ("",))[0] for cell in cells} & set("xyz")) >= 2


def track_from_table(table: Table, columns: str | None, vehicle_id: str | None) -> Track:
    """The table's points. `columns` names them in place of its header, and `vehicle_id` picks a vehicle."""
    names = _names(table, columns)
    found = _roles(names, f"{table.source}:{table.header_line or table.lines[0]}")
    table = _of_one_vehicle(table, found.get("id"), vehicle_id, timed="t" in found)

    def read(role: str) -> Array:
        column = found[role]
        values = table.numbers(column.index, column.name)
        if role == "t":  # Subtracted first, so that stamps since 1970 keep their digits.
            values = values - values[0]
        values = values * _ROLES[role][1].get(column.unit, 1.0)
        largest = MAX_DURATION if role == "t" else MAX_COORDINATE
        for row in np.flatnonzero(~(np.abs(values) <= largest))[:1]:
            span = (
                f"{largest:g} s of the first; name its unit, as in t[us]" if role == "t" else f"±{largest:g}"
            )
            raise InputError(f"{column.name} must be within {span}", table.place(row))
        return values

    def is_given(*roles: str) -> bool:
        return all(role in found and any(table.cells(found[role].index)) for role in roles)

    def vectors(role: str) -> Array | None:
        roles = [role + axis for axis in "xyz"]
        return np.column_stack([read(each) for each in roles]) if is_given(*roles) else None

    with np.errstate(over="ignore", invalid="ignore"):
        positions = np.column_stack([read(axis) for axis in "xyz"])
        times = read("t") if "t" in found else None
        yaws, notes = None, []
        if is_given("yaw"):
            yaws = read("yaw")
            if not found["yaw"].unit:
                notes += _as_radians(yaws, table, found["yaw"].name)
        elif is_given("qw", "qz") and (w := read("qw")).any() | (z := read("qz")).any():
            yaws = 2.0 * np.arctan2(z, w)  # The turn about the vertical, which is defined at any tilt.
        if times is None:
            return Track(positions, yaws=yaws, notes=(*notes, *_unused(names, found)))
        kept = _distinct_times(times, positions, table)
        yaws, velocities, accelerations = (
            v if v is None else v[kept] for v in (yaws, vectors("v"), vectors("a"))
        )
    return Track(positions[kept], times[kept], yaws, velocities, accelerations, notes=tuple(notes))


def _names(table: Table, columns: str | None) -> list[str]:
    if columns is not None:
        names = [name.strip() for name in columns.split(",")]
        for name in names:
            if name not in ("", "-", "_") and _name_and_unit(name)[0] not in _ROLE_OF:
                cause = (
                    f"--columns has the unknown name {reprlib.repr(name)}; "
                    "use t, x, y, z, yaw, yaw_deg or id, and _ to skip one"
                )
                raise InputError(cause, table.source)
        if len(names) != table.width:
            raise InputError(
                f"--columns names {len(names)} columns, but there are {table.width}", table.place(0)
            )
        return names
    if table.header is not None:
        return table.header
    if table.width == 3:
        return ["x", "y", "z"]
    if table.width < 3:
        raise InputError(f"expected at least x, y and z, got {reprlib.repr(table.rows[0])}", table.place(0))
    examples = {4: "t,x,y,z or --columns x,y,z,yaw", 5: "t,x,y,z,yaw or --columns id,x,y,z,t"}
    example = examples.get(table.width, "t,x,y,z" + ",_" * min(table.width - 4, 30))
    raise InputError(
        f"{table.width} columns without a header are ambiguous; "
        f"add a header, or name them, as in --columns {example}",
        table.place(0),
    )


def _name_and_unit(cell: str) -> tuple[str, str]:
    name, unit = cell.strip().lower()[:100], ""
    if bracketed := _BRACKETED.fullmatch(name):
        name, unit = bracketed[1], bracketed[2].replace(" ", "").strip("-")
    elif (suffixed := _SUFFIXED.fullmatch(name)) and suffixed[2] in _ALL_UNITS:
        name, unit = suffixed[1], suffixed[2]
    return re.sub(r"[\W_]", "", name), unit


def _roles(names: list[str], place: str) -> dict[str, _Column]:
    ranked: dict[tuple[str, int], _Column] = {}
    for index, written in enumerate(names):
        name, unit = _name_and_unit(written)
        if name in _ROLE_OF:
            if _ROLE_OF[name] in ranked:
                raise InputError(
                    f"two columns are named {reprlib.repr(written)}; choose with --columns", place
                )
            ranked[_ROLE_OF[name]] = _Column(index, written, unit)
    found = {role: column for (role, _), column in sorted(ranked.items(), reverse=True)}
    if missing := [axis for axis in "xyz" if axis not in found]:
        advice = "name them, as in --columns t,x,y,z"
        if any(_name_and_unit(name)[0] in ("lat", "latitude") for name in names):
            advice = (
                "give metres east and north, or a QGroundControl plan, in place of latitude and longitude"
            )
        raise InputError(f"no column for {', '.join(missing)} among {reprlib.repr(names)}; {advice}", place)
    for role, column in found.items():
        units = _ROLES[role][1]
        if units and column.unit and column.unit not in units:
            raise InputError(f"unknown unit in {reprlib.repr(column.name)}; known: {', '.join(units)}", place)
    return found


def _of_one_vehicle(table: Table, column: _Column | None, wanted: str | None, timed: bool) -> Table:
    if column is None:
        if wanted is not None:
            raise InputError("--id is given, but there is no id column", table.source)
        return table
    ids = [_plain_id(cell) for cell in table.cells(column.index)]
    distinct = list(dict.fromkeys(ids))
    listed = ", ".join(distinct[:10]) + (", ..." if len(distinct) > 10 else "")
    if wanted is not None:
        if _plain_id(wanted) not in distinct:
            raise InputError(f"no row has the id {reprlib.repr(wanted)}; the ids are {listed}", table.source)
        return table.only([row for row, each in enumerate(ids) if each == _plain_id(wanted)])
    if len(distinct) == 1:
        return table
    if len(distinct) == len(ids) and _name_and_unit(column.name)[0] == "id" and (len(ids) > 2 or not timed):
        return table  # It numbers the points.
    raise InputError(
        f"the file holds several vehicles, with the ids {listed}; choose one, as in --id {distinct[0]}",
        table.source,
    )


def _plain_id(cell: str) -> str:
    """An id without the zeros that a spreadsheet adds or drops."""
    return re.sub(r"^0+(?=\d)|[.,]0*$", "", cell.strip().lower()[:100])


def _unused(names: list[str], found: dict[str, _Column]) -> list[str]:
    """A note on what a table without times holds besides its points: one column may be meant as the time."""
    used = {column.index for role, column in found.items() if role[0] not in "va"}
    unused = [name for index, name in enumerate(names) if index not in used and name.strip("_-")]
    if not unused:
        return []
    return [
        f"the file has no column t, so it is flown at the planner's pace, without {reprlib.repr(unused)}; "
        "if one is the time, name it with --columns"
    ]


def _as_radians(yaws: Array, table: Table, name: str) -> list[str]:
    """Beyond a full turn, a yaw without a unit is in radians only if it winds up smoothly from within one."""
    beyond = np.flatnonzero(np.abs(yaws) > math.tau + 0.01)
    if len(beyond) and (beyond[0] == 0 or np.abs(np.diff(yaws)).max() > _SMOOTH_TURN):
        cause = (
            f"{name} is {yaws[beyond[0]]:g}, which looks like degrees; "
            "name it yaw_deg or yaw_rad, in the header or with --columns"
        )
        raise InputError(cause, table.place(beyond[0]))
    note = f"{name} reaches {np.abs(yaws).max():g} and is read as radians; if it is degrees, name it yaw_deg"
    return [note] if len(beyond) else []


def _distinct_times(times: Array, positions: Array, table: Table) -> NDArray[np.intp]:
    """The rows that are not a mere repetition of the row before."""
    intervals = np.diff(times)
    repeated = (intervals == 0) & ~np.diff(positions, axis=0).any(axis=1)
    for row in np.flatnonzero((intervals < MIN_INTERVAL) & ~repeated)[:1]:
        cause = f"the time must increase, by at least {MIN_INTERVAL:g} s, from line {table.lines[row]}"
        raise InputError(cause, table.place(row + 1))
    return np.flatnonzero(np.append(True, ~repeated))
