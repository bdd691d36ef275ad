"""Reading a trajectory file of any layout. The content says which it is, not the name."""

from __future__ import annotations

import functools
import re
import reprlib
from pathlib import Path
from typing import Any

from quad_geometric_control.errors import InputError
from quad_geometric_control.inputs.text import read_text
from quad_geometric_control.inputs.yaml_document import Items, Mapping, parse_yaml
from quad_geometric_control.planning.files.columns import names_positions, track_from_table
from quad_geometric_control.planning.files.crazyswarm import (
    is_polynomial_table,
    names_coefficients,
    track_from_polynomials,
)
from quad_geometric_control.planning.files.qgroundcontrol import is_plan, track_from_plan
from quad_geometric_control.planning.files.table import Table, parse_table
from quad_geometric_control.planning.steps import MISSION_STEPS
from quad_geometric_control.planning.track import Track

_POINT_LISTS = ("waypoints", "points", "poses", "path", "trajectory")
_BESIDE_POINTS = ("name", "description", "frame", "frame_id", "version")
_OTHER_FRAME = re.compile(r"(?<![a-z])(ned|frd|flu|body|base_link)(?![a-z])", re.IGNORECASE)
_VECTORS = {"position": "xyz", "pos": "xyz", "xyz": "xyz", "velocity": ("vx", "vy", "vz")}
_COMMENT = re.compile(r"(^|\s)#.*")
_STARTS_A_DOCUMENT = re.compile(r"""\s*\{|^["']?(steps|waypoints)["']?\s*:\s*([\[{#].*)?$""", re.IGNORECASE)
_ROW = re.compile(r'"?[-+]?[.,]?\d[^\s,;|]*[\s,;|]+"?[-+]?[.,]?\d')
_ENDS_A_DOCUMENT = re.compile(r"[^a-zA-Z°][\]}],?$|^[\]}]$|^-(\s|$)|:(\s|$)|^(\.\.\.|---)$")
_ENDS = 4000  # characters at each end of a file that tell its kind


def is_document(text: str) -> bool:
    """Whether `text` is YAML or JSON rather than a table. A table may have any title, so its end decides."""
    lines = (_COMMENT.sub("", line).rstrip() for line in reversed(text.rstrip().rsplit("\n", 100)))
    last = next(filter(None, lines), "")
    if _ROW.match(last[:_ENDS]) and last.count("]") <= last.count("["):
        return False
    if any(_STARTS_A_DOCUMENT.match(line) for line in text[:_ENDS].split("\n")):
        return True
    return bool(_ENDS_A_DOCUMENT.search(last[-_ENDS:].strip()))


def is_trajectory(document: Any) -> bool:
    """Whether a YAML or JSON document is a trajectory rather than a mission."""
    if not isinstance(document, Mapping):
        return isinstance(document, list) and not (document and _is_step(document[0]))
    keys = {key.lower() for key in document}
    return "steps" not in keys and (is_plan(document) or not keys.isdisjoint(_POINT_LISTS))


def read_track(path: Path, columns: str | None = None, vehicle_id: str | None = None) -> Track:
    """The trajectory in a file. `columns` names a table's columns, and `vehicle_id` picks its rows."""
    return _parse_track(read_text(path), str(path), columns, vehicle_id)


@functools.lru_cache(maxsize=4)  # A file is read when it is checked, and again each time that it is planned.
def _parse_track(text: str, source: str, columns: str | None, vehicle_id: str | None) -> Track:
    if text.startswith("QGC WPL"):  # Named with --columns, its degrees would be flown as metres.
        raise InputError("a MAVLink waypoint list; open it in QGroundControl and save it as a .plan", source)
    if not is_document(text):
        table = parse_table(text, source, lambda cells: names_positions(cells) or names_coefficients(cells))
        if columns is None and vehicle_id is None and is_polynomial_table(table):
            return track_from_polynomials(table)
        return track_from_table(table, columns, vehicle_id)
    document = parse_yaml(text, source)
    if not is_plan(document):
        return track_from_table(_points_table(_point_list(document, source), source), columns, vehicle_id)
    if columns is not None or vehicle_id is not None:
        raise InputError("--columns and --id do not apply to a QGroundControl plan", source)
    return track_from_plan(document)


def _is_step(item: Any) -> bool:
    name = next(iter(item)) if isinstance(item, Mapping) and len(item) == 1 else item
    return isinstance(name, str) and name.lower() in MISSION_STEPS


def _point_list(document: Any, source: str) -> Items:
    while isinstance(document, Mapping):
        lists = [key for key in document if key.lower() in _POINT_LISTS][:1]
        if not lists:
            raise InputError("expected a list of points, or one under 'waypoints:'", source)
        for key in document:
            if key not in lists and key.lower() not in _BESIDE_POINTS:
                cause = (
                    f"unknown key {reprlib.repr(key)} beside the points; a mission has its 'steps:' instead"
                )
                raise InputError(cause, document.place(key))
            if key.lower().startswith("frame") and _OTHER_FRAME.search(_text(document[key])):
                cause = f"the frame is {reprlib.repr(document[key])}; give the points east, north and up"
                raise InputError(cause, document.place(key))
        document = document[lists[0]]
    if not isinstance(document, Items) or not document:
        raise InputError(f"expected a list of points, got {reprlib.repr(document)}", source)
    return document


def _points_table(points: Items, source: str) -> Table:
    """Points written as ``[x, y, z]`` or as ``{x: ..., y: ...}``, as the rows of a table."""
    named = isinstance(points[0], Mapping)
    header = list(_cells(points[0], f"{source}:{points.lines[0]}")) if named else None
    rows = []
    for point, line in zip(points, points.lines, strict=True):
        if header is not None and isinstance(point, Mapping):
            cells = _cells(point, f"{source}:{line}")
            if cells.keys() != set(header):
                cause = f"every point needs the same keys as the first: {', '.join(header)}"
                raise InputError(cause, f"{source}:{line}")
            rows.append([cells[name] for name in header])
        elif not named and isinstance(point, list) and len(point) == len(points[0]):
            rows.append([_text(value) for value in point])
        else:
            raise InputError(
                f"expected a point like the first, such as [x, y, z], got {reprlib.repr(point)}",
                f"{source}:{line}",
            )
    return Table(source, header, points.lines[0], rows, points.lines)


def _cells(point: Mapping, place: str) -> dict[str, str]:
    cells = {}
    for written, value in point.items():
        key = written.lower()
        if isinstance(value, Mapping):
            cells.update({f"{key}_{name.lower()}": _text(each) for name, each in value.items()})
        elif key in _VECTORS:
            if not isinstance(value, list) or len(value) != 3:
                raise InputError(f"{key} must be a list of 3 numbers, got {reprlib.repr(value)}", place)
            cells.update(zip(_VECTORS[key], map(_text, value), strict=True))
        else:
            cells[key] = _text(value)
    return cells


def _text(value: Any) -> str:
    return "" if value is None else reprlib.repr(value) if isinstance(value, (list, dict)) else str(value)
