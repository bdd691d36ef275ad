"""The kinds of mission step, their options, and the check of one step."""

from __future__ import annotations

import dataclasses
import math
import os
import reprlib
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from quad_geometric_control.errors import InputError, NotFlyable
from quad_geometric_control.inputs.fields import Field, unknown
from quad_geometric_control.inputs.yaml_document import Mapping
from quad_geometric_control.planning.request import Step

MAX_POINTS = 1_000_000
MAX_COORDINATE = 1e7  # m; map coordinates such as UTM fit
MAX_STEP_DURATION = 86_400.0  # s
MAX_DURATION = 1e6  # s, of a file or a whole plan
MIN_INTERVAL = 1e-5  # s between two timed points


@dataclass(frozen=True)
class Series:
    """An option with one entry per point: a number, or a list of `size` numbers."""

    size: int | None = None
    largest: float = MAX_COORDINATE

    def check(self, value: Any, place: str) -> list[Any]:
        """`value` as lists of floats."""
        if not isinstance(value, (list, tuple, np.ndarray)) or not 1 <= len(value) <= MAX_POINTS:
            raise InputError(
                f"expected a list of 1 to {MAX_POINTS:,} entries, got {reprlib.repr(value)}", place
            )
        if isinstance(value, np.ndarray) and value.dtype == float:
            shape = (self.size,) if self.size else ()
            if value.shape[1:] == shape and np.all(np.abs(value) <= self.largest):
                return list(value.tolist())
        entry = Field(float, "", size=self.size, at_least=-self.largest, at_most=self.largest)
        lines = getattr(value, "lines", None)
        checked = []
        for index, item in enumerate(value):
            try:
                checked.append(_plain(entry.check(item, "")))
            except InputError as error:
                line = f", line {lines[index]}" if lines else ""
                raise InputError(str(error), f"{place}, entry {index + 1}{line}") from None
        return checked


@dataclass(frozen=True)
class StepKind:
    """The options that a kind of step must and may have."""

    required: dict[str, Field | Series] = dataclasses.field(default_factory=dict)
    optional: dict[str, Field | Series] = dataclasses.field(default_factory=dict)


def _number(unit: str, low: float, high: float, size: int | None = None) -> Field:
    return Field(float, "", unit=unit, size=size, at_least=low, at_most=high)


_POSITION = _number("m", -MAX_COORDINATE, MAX_COORDINATE, 3)
_DURATION = _number("s", 1e-3, MAX_STEP_DURATION)
_SPEED = _number("m/s", 1e-3, 1e3)
_ANGLE = _number("deg", -36_000, 36_000)
_AXIS = _number("", -1e3, 1e3, 3)
_THRUST = _number("N", 0, 1e6)
_LAPS = _number("", 1e-2, 1e4)
_YAW: dict[str, Field | Series] = {"yaw_deg": _ANGLE}
_HEADING: dict[str, Field | Series] = {**_YAW, "heading": Field(str, "", choices=("fixed", "path"))}
_TIMES = Series(largest=MAX_DURATION)

STEP_KINDS: dict[str, StepKind] = {
    "takeoff": StepKind({}, {"height": _number("m", 1e-2, 1e4), "duration": _DURATION, **_YAW}),
    "land": StepKind(),
    "hold": StepKind({"duration": _DURATION}, _YAW),
    "goto": StepKind(
        {"position": _POSITION},
        {"velocity": _number("m/s", -1e3, 1e3, 3), "duration": _DURATION, "speed": _SPEED, **_HEADING},
    ),
    "setpoint": StepKind({"position": _POSITION, "duration": _DURATION}, _YAW),
    "rotate": StepKind({"axis": _AXIS, "angle_deg": _ANGLE, "duration": _DURATION}, {"thrust": _THRUST}),
    "attitude": StepKind(
        {"rpy_deg": _number("deg", -360, 360, 3), "duration": _DURATION}, {"thrust": _THRUST}
    ),
    "flip": StepKind({}, {"axis": _AXIS, "turns": Field(int, "", at_least=1, at_most=5)}),
    "waypoints": StepKind(
        {"points": Series(3)}, {"times": _TIMES, "yaws_deg": Series(), "speed": _SPEED, **_HEADING}
    ),
    "circle": StepKind(
        {"radius": _number("m", 1e-2, 1e5)},
        {
            "center": _POSITION,
            "speed": _SPEED,
            "period": _DURATION,
            "laps": _LAPS,
            "clockwise": Field(bool, ""),
            **_HEADING,
        },
    ),
    "lissajous": StepKind(
        {"amplitude": _number("m", -1e5, 1e5, 3)},
        {
            "center": _POSITION,
            "cycles": _number("", 0, 50, 3),
            "phase_deg": _number("deg", -360, 360, 3),
            "speed": _SPEED,
            "period": _DURATION,
            "laps": _LAPS,
            **_HEADING,
        },
    ),
    "follow": StepKind(
        {"file": Field(str, "")},
        {
            "columns": Field(str, ""),
            "id": Field(str, ""),
            "relative": Field(bool, ""),
            "slowdown": _number("", 1e-2, 1e4),
            "speed": _SPEED,
            **_HEADING,
        },
    ),
    "samples": StepKind(
        {"times": _TIMES, "positions": Series(3)},
        {"velocities": Series(3, 1e3), "accelerations": Series(3, 1e4), "yaws": Series()},
    ),
}
# A `samples` step only carries a planner's message, so it is no part of the stored format.
MISSION_STEPS = tuple(kind for kind in STEP_KINDS if kind != "samples")
_EITHER_OR = (
    ("speed", "duration"),
    ("speed", "period"),
    ("speed", "times"),
    ("yaw_deg", "yaws_deg"),
    ("heading", "yaws_deg"),
)


def make_step(kind: Any, options: Any, place: str = "", folder: Path = Path()) -> Step:
    """Check a step. `place` locates errors, and a file's name counts from `folder`.

    A ``samples`` step is a trajectory that a planner has sampled. `times` are in s from the start of the
    step, and those below zero have passed. `positions` has one [x, y, z] per time, and so have the optional
    `velocities` and `accelerations`; the optional `yaws` are in rad. The reference blends onto the samples
    and brakes after the last. One sample alone is a point of a stream: it is carried on for
    ``planning.stream_timeout`` before the braking, and its time says how far ahead or behind it lies.
    """
    name = step_name(kind, STEP_KINDS, place)
    prefix = f"{place}: {name}" if place else name
    options = {} if options is None else options
    if not isinstance(options, dict):
        raise InputError(f"expected options such as {{name: value}}, got {reprlib.repr(options)}", prefix)
    fields = {**STEP_KINDS[name].required, **STEP_KINDS[name].optional}
    checked: dict[str, Any] = {}
    for written, value in options.items():
        key = str(written).strip().lower()
        where = f"{options.place(written)}: {name}" if isinstance(options, Mapping) else prefix
        if key not in fields:
            raise (
                unknown("option", written, fields, where) if fields else InputError("takes no options", where)
            )
        if key == "id" and isinstance(value, (int, float)):
            value = str(value)
        checked[key] = _plain(fields[key].check(value, f"{where}.{key}"))
    if missing := [key for key in STEP_KINDS[name].required if key not in checked]:
        raise InputError("missing " + " and ".join(missing), prefix)
    if cause := _conflict(name, checked):
        raise InputError(cause, prefix)
    if "file" in checked:
        checked["file"] = str((folder / os.path.expanduser(checked["file"].replace("\\", "/"))).absolute())  # noqa: PTH111
    return Step(name, checked)


def step_name(written: Any, known: Collection[str], place: str) -> str:
    """The one of the `known` kinds that is meant, in any letter case."""
    if (name := str(written).strip().lower()) not in known:
        raise unknown("step", written, known, place)
    return name


def require_bounded(duration: float) -> None:
    """Refuse a plan that would last longer than any may."""
    if not duration <= MAX_DURATION:
        raise NotFlyable(f"the plan would last {duration:.3g} s or more, and may last {MAX_DURATION:g} s")


def _conflict(kind: str, options: dict[str, Any]) -> str | None:
    for one, other in _EITHER_OR:
        if one in options and other in options:
            return f"give {one} or {other}, not both"
    if options.get("heading") == "path" and "yaw_deg" in options:
        return "give a yaw or 'heading: path', not both"
    for key in ("axis", "amplitude"):
        if key in options and math.hypot(*options[key]) < 1e-6:
            return f"{key} must not be zero"
    if (
        kind == "lissajous"
        and np.abs(np.multiply(options["amplitude"], options.get("cycles", 1))).max() < 1e-6
    ):
        return "no axis has both an amplitude and cycles"
    if kind == "flip" and "axis" in options and options["axis"][2] != 0:
        return "axis must lie in the rotors' plane: its z must be 0"
    if kind in ("waypoints", "samples"):
        lengths = {key: len(value) for key, value in options.items() if isinstance(value, list)}
        if len(set(lengths.values())) > 1:
            return "the lists differ in length: " + ", ".join(f"{n} {key}" for key, n in lengths.items())
        times = options.get("times", [0.0])
        if len(early := np.flatnonzero(np.diff(times) < MIN_INTERVAL)):
            return f"times must increase, but entry {early[0] + 2} is {times[early[0] + 1]:g}"
        if kind == "waypoints" and times[0] < 0:
            return "times must not be negative"
    return None


def _plain(value: Any) -> Any:
    return list(value) if isinstance(value, tuple) else value
