"""Missions: what to fly, with which vehicle, and from where."""

from __future__ import annotations

import dataclasses
import os
import reprlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from quad_geometric_control.config import PARAMETERS, Config, load_config
from quad_geometric_control.config.vehicle_file import dotted_items
from quad_geometric_control.errors import InputError
from quad_geometric_control.inputs.built_in import built_in_names, locate
from quad_geometric_control.inputs.fields import Field, unknown
from quad_geometric_control.inputs.text import read_text
from quad_geometric_control.inputs.yaml_document import Items, Mapping, dump_yaml, parse_yaml
from quad_geometric_control.model.vectors import ZERO, Vec3
from quad_geometric_control.planning.files.reading import is_document, is_trajectory, read_track
from quad_geometric_control.planning.request import Step
from quad_geometric_control.planning.steps import MAX_COORDINATE, MISSION_STEPS, make_step, step_name

__all__ = [
    "Mission",
    "Start",
    "check_start",
    "load_mission",
    "make_step",
    "mission_and_config",
    "mission_file_text",
    "parse_mission",
]

DEFAULT_VEHICLE = "x500"
FORMAT_VERSION = 1
MAX_STEPS = 10_000
_KEYS = ("version", "name", "vehicle", "parameters", "start", "steps")
_TEXT = Field(str, "")
_START_BOUNDS = {"position": MAX_COORDINATE, "velocity": 1e3, "rpy_deg": 360.0, "angular_velocity": 1e3}


@dataclass(frozen=True)
class Start:
    """The simulated vehicle's first state."""

    position: Vec3 = ZERO  # m, world
    velocity: Vec3 = ZERO  # m/s, world
    rpy_deg: Vec3 = ZERO  # roll, pitch and yaw, as in REP 103
    angular_velocity: Vec3 = ZERO  # rad/s, body

    @property
    def landed(self) -> bool:
        """Whether the vehicle stands level and still at z = 0."""
        return not any((self.position[2], *self.velocity, *self.rpy_deg[:2], *self.angular_velocity))


@dataclass(frozen=True)
class Mission:
    """A checked mission."""

    name: str
    steps: tuple[Step, ...]
    vehicle: str | None = None  # a built-in name or an absolute path
    parameters: dict[str, Any] = dataclasses.field(default_factory=dict)  # overrides, by dotted key
    start: Start = Start()
    bare: bool = dataclasses.field(default=False, compare=False)  # made up around a trajectory file

    @property
    def files(self) -> list[str]:
        """The trajectory files that it follows, in order."""
        return [step.options["file"] for step in self.steps if "file" in step.options]


def load_mission(
    name_or_path: str | os.PathLike[str], *, columns: str | None = None, vehicle_id: str | None = None
) -> Mission:
    """A built-in mission, a mission file, or the mission that flies a trajectory file.

    For a table of points, `columns` names the columns, as in ``t,x,y,z``, and `vehicle_id` picks the rows.
    """
    path = locate("mission", name_or_path)
    choices = {key: value for key, value in (("columns", columns), ("id", vehicle_id)) if value is not None}
    text = read_text(path)
    if is_document(text) and not is_trajectory(document := parse_yaml(text, str(path))):
        if choices:
            raise InputError(
                "--columns and --id are for a trajectory file; a follow step has its own", str(path)
            )
        mission = _mission(document, path)
    else:
        steps = Step("takeoff", {}), make_step("follow", {"file": str(path), **choices}), Step("land", {})
        mission = Mission(path.stem, steps, bare=True)
    for step in mission.steps:
        if step.kind == "follow":
            _check_file(step.options, path)
    return mission


def mission_and_config(
    mission: str | os.PathLike[str],
    vehicle: str | os.PathLike[str] | None = None,
    overrides: dict[str, Any] | None = None,
    *,
    columns: str | None = None,
    vehicle_id: str | None = None,
) -> tuple[Mission, Config]:
    """A mission and its parameters. `vehicle` and `overrides` win over the mission's own."""
    loaded = load_mission(mission, columns=columns, vehicle_id=vehicle_id)
    return loaded, load_config(
        vehicle or loaded.vehicle or DEFAULT_VEHICLE, {**loaded.parameters, **(overrides or {})}
    )


def check_start(mission: Mission, config: Config) -> None:
    """Refuse a start that the simulated world has no room for."""
    if config.sim.ground and mission.start.position[2] < 0:
        raise InputError("the start is below the ground; raise it, or set sim.ground to false", mission.name)


def parse_mission(text: str, path: Path) -> Mission:
    """The mission in `text`, which `path` stands for. The files that it names are not opened."""
    return _mission(parse_yaml(text, str(path)), path)


def mission_file_text(mission: Mission) -> str:
    """A mission file that loads to `mission` from any folder."""
    document = {
        "version": FORMAT_VERSION,
        "name": mission.name,
        "vehicle": mission.vehicle,
        "parameters": mission.parameters,
        "start": {key: value for key, value in dataclasses.asdict(mission.start).items() if any(value)},
        "steps": [{step.kind: step.options} for step in mission.steps],
    }
    given = {key: value for key, value in document.items() if value}
    return dump_yaml(given)


def _mission(document: Any, path: Path) -> Mission:
    if not isinstance(document, Mapping):
        raise InputError("expected a mission, with a list of 'steps:'", str(path))
    given = _known_items(document, _KEYS)
    if "version" in given and Field(int, "").check(*given["version"]) != FORMAT_VERSION:
        raise InputError(f"this release reads version {FORMAT_VERSION} only", given["version"][1])
    if "steps" not in given:
        raise InputError("the mission has no steps", str(path))
    vehicle = _TEXT.check(*given["vehicle"]) if "vehicle" in given else None
    return Mission(
        name=_name(*given["name"]) if "name" in given else path.stem,
        steps=_steps(*given["steps"], path),
        vehicle=None if vehicle is None else _vehicle(vehicle, given["vehicle"][1], path.parent),
        parameters=_parameters(*given["parameters"]) if "parameters" in given else {},
        start=_start(*given["start"]) if "start" in given else Start(),
    )


def _check_file(options: dict[str, Any], mission: Path) -> None:
    track = read_track(Path(options["file"]), options.get("columns"), options.get("id"))
    file, timed = options["file"], track.times is not None or track.curve is not None
    if timed and "speed" in options:
        raise InputError(f"{file} has its own times, so give a slowdown, not a speed", str(mission))
    if not timed and options.get("slowdown", 1.0) < 1.0:
        raise InputError(f"{file} has no times to shorten, so give a speed, not a slowdown", str(mission))


def _known_items(mapping: Mapping, known: Any) -> dict[str, tuple[Any, str]]:
    """The value and place of each key that has a value, by its name in lower case."""
    items = {}
    for written, value in mapping.items():
        key = str(written).lower()
        if key not in known:
            raise unknown("key", written, known, mapping.place(written))
        if value is not None:
            items[key] = value, f"{mapping.place(written)}: {key}"
    return items


def _mapping(value: Any, place: str) -> Mapping:
    if not isinstance(value, Mapping):
        raise InputError(f"expected {{name: value}} pairs, got {reprlib.repr(value)}", place)
    return value


def _name(value: Any, place: str) -> str:
    return str(value if isinstance(value, (int, float)) else _TEXT.check(value, place))


def _vehicle(name: str, place: str, folder: Path) -> str:
    if name.lower() in built_in_names("vehicle"):
        return name.lower()
    try:
        return str(locate("vehicle", name, folder).absolute())
    except InputError as error:
        raise InputError(str(error), place) from None


def _parameters(value: Any, place: str) -> dict[str, Any]:
    checked = {}
    for key, item, where in dotted_items(_mapping(value, place)):
        if key not in PARAMETERS:
            raise unknown("parameter", key, PARAMETERS, where)
        checked[key] = PARAMETERS[key].check(item, f"{where}: {key}")
    return checked


def _start(value: Any, place: str) -> Start:
    checked = {}
    for key, item in _known_items(_mapping(value, place), _START_BOUNDS).items():
        bound = _START_BOUNDS[key]
        checked[key] = Field(float, "", size=3, at_least=-bound, at_most=bound).check(*item)
    return Start(**checked)


def _steps(items: Any, place: str, path: Path) -> tuple[Step, ...]:
    if not isinstance(items, Items) or not 1 <= len(items) <= MAX_STEPS:
        raise InputError(f"expected a list of 1 to {MAX_STEPS:,} steps, got {reprlib.repr(items)}", place)
    steps = []
    for index, item in enumerate(items):
        where = f"{path}:{items.lines[index]}"
        if isinstance(item, str):
            item = {item: None}
        if not isinstance(item, dict) or len(item) != 1:
            cause = f"step {index + 1} must be one name with its options, such as 'hold: {{duration: 2}}'"
            raise InputError(f"{cause}; got {reprlib.repr(item)}", where)
        ((kind, options),) = item.items()
        steps.append(make_step(step_name(kind, MISSION_STEPS, where), options, where, path.parent))
    return tuple(steps)
