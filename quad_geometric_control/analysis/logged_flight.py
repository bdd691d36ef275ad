"""A flight as a bag tells it, on one time base, with whatever the recorded topics allow."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quad_geometric_control.analysis.bag_contents import Columns, VehicleTopics, read_vehicle
from quad_geometric_control.config import Config
from quad_geometric_control.config.vehicle_file import dotted_items
from quad_geometric_control.errors import InputError
from quad_geometric_control.inputs.yaml_document import Mapping, parse_yaml
from quad_geometric_control.model.mode import Mode
from quad_geometric_control.model.vectors import Array
from quad_geometric_control.ros import flight_log
from quad_geometric_control.supervision.messages import Action, Event, Level, Outcome

# A row's mode, by its number. A landing is apart, since its reference presses into the ground.
MODE_WORDS = (*(mode.name for mode in Mode), "LAND", "")
LANDING, UNKNOWN = len(Mode), len(Mode) + 1
_STATE = ("t", "position", "velocity", "quaternion")
_LONGEST_SILENCE = 0.1  # s between two reports, beyond which some count as lost

_Clock = tuple[Any, Any]  # log times, and the flight times that go with them


@dataclass(frozen=True, eq=False)
class LoggedFlight:
    """Times count from the first row.

    `columns` always has ``t``, ``position``, ``velocity``, ``quaternion`` and ``mode`` (see `MODE_WORDS`).
    It may have ``position_d`` (NaN outside position mode), ``psi``, ``s_x``, ``s_R`` and ``rotor_thrusts``.
    """

    path: Path
    info: dict[str, str]  # what `FlightLog` stores; empty for another recorder's bag
    parameters: dict[str, Any]  # by dotted key; not checked, since they may be another release's
    state: str  # where the state is from: "truth", "estimate", "odometry" or "plan"
    columns: Columns
    events: list[Event]
    outcome: str
    reason: str
    notes: list[str]  # what the reader should know about the log

    @property
    def name(self) -> str:
        path = self.path.resolve()
        return self.info.get("name") or (path.parent if path.name == "metadata.yaml" else path).stem


def read_flight(path: Path, namespace: str | None = None, vehicle: Config | None = None) -> LoggedFlight:
    """The flight in a bag. `vehicle` stands in for the configuration of a bag that has none."""
    topics, is_damaged = read_vehicle(path, namespace)
    notes = ["The log is cut short or damaged; this is all that can be read."] if is_damaged else []
    parameters = _parameters(topics.info, str(path)) or (vehicle.as_dict() if vehicle else {})
    if not parameters:
        notes.append("The bag holds no configuration; --vehicle adds the rotors and their limits.")
    with np.errstate(all="ignore"):
        state, columns, clock = _from_tables(topics) or _from_public_topics(topics, vehicle, str(path))
    if state == "odometry":
        notes.append("The bag lacks internal/tracking, so it has no reference, errors or sliding surfaces.")
    if restarts := topics.timeline.restarts:
        notes.append(
            f"The bag holds {restarts + 1} flights, each with its own clock. They are shown one after "
            "another; the figures cover all, and the outcome is the last one's."
        )
    if (gap := np.diff(columns["t"]).max(initial=0.0)) > max(_LONGEST_SILENCE, 3 * _period(columns)):
        notes.append(f"The log has gaps, the longest of {gap:.2f} s. Curves run straight across them.")
    start = float(columns["t"][0])
    columns["t"] = columns["t"] - start
    events = [event._replace(t=max(event.t - start, 0.0)) for event in _events(topics, clock, parameters)]
    outcome, reason = ("plan", "") if state == "plan" else _verdict(topics, columns)
    return LoggedFlight(path, topics.info, parameters, state, columns, events, outcome, reason, notes)


def _parameters(info: dict[str, str], place: str) -> dict[str, Any]:
    if not info:
        return {}
    if (version := info.get("format_version")) != str(flight_log.FORMAT_VERSION):
        raise InputError(f"is a log of format {version}, which needs a later release of this package", place)
    document = parse_yaml(info.get("configuration", ""), f"{place}: configuration")
    return {key: value for key, value, _ in dotted_items(document)} if isinstance(document, Mapping) else {}


def _from_tables(topics: VehicleTopics) -> tuple[str, Columns, _Clock] | None:
    preview = topics.tables[flight_log.PREVIEW_ROWS].columns()
    if _has(preview, "position_d", "velocity_d", "quaternion", "mode"):
        preview["position"], preview["velocity"] = preview.pop("position_d"), preview.pop("velocity_d")
        return "plan", preview, ([0.0], [0.0])
    reports = topics.tables[flight_log.TRACKING_ROWS]
    columns = reports.columns()
    if not _has(columns, *_STATE, "serial", "action", "mode", "position_d"):
        return None
    if (columns["serial"] > 0).any():  # The flight begins with the first command.
        columns = _rows(columns, columns["serial"] > 0)
    state, truth = "estimate", topics.tables[flight_log.TRUTH_ROWS].columns()
    if _has(truth, *_STATE):
        # A recording may begin or end with either table.
        truth = _rows(truth, (truth["t"] >= columns["t"][0] - 1e-6) & (truth["t"] <= _end(columns, truth)))
        if len(truth["t"]):
            state, columns = "truth", {**_reports_at(columns, truth["t"]), **truth}
    mode = np.where(np.isin(columns["mode"], list(Mode)), columns["mode"], UNKNOWN)
    columns["mode"] = np.where(columns["action"] == Action.DESCEND, LANDING, mode)
    columns["position_d"][columns["mode"] != Mode.PCM] = np.nan
    return state, columns, (reports.log_times, reports.end_times)


def _reports_at(reports: Columns, times: Array) -> Columns:
    """The newest report at each of `times`. Across lost reports, an old reference would pass for an error."""
    newest = _newest(reports["t"], times)
    chosen, silence = _rows(reports, newest), np.diff(reports["t"], append=times[-1])[newest]
    chosen["position_d"][(silence > _LONGEST_SILENCE) & (times > chosen["t"] + 1e-6)] = np.nan
    return chosen


def _end(reports: Columns, truth: Columns) -> float:
    """The time after which `truth` has no reference. A crash counts even if the controller never saw it."""
    return np.inf if "crashed" in truth and truth["crashed"].any() else float(reports["t"][-1]) + 1e-6


def _from_public_topics(
    topics: VehicleTopics, vehicle: Config | None, place: str
) -> tuple[str, Columns, _Clock]:
    rows = np.frombuffer(topics.odometry).reshape(-1, 15)
    rows = rows[np.argsort(rows[:, 0], kind="stable")]
    if len(rows) and np.ptp(rows[:, 1]) > 0:  # Until it is answered, the plant repeats a sample.
        rows = rows[np.diff(rows[:, 1], prepend=-np.inf) != 0]
    rows = rows[np.isfinite(rows).all(axis=1)]
    if not len(rows):
        raise InputError("holds no flight: it has no usable odometry", place)
    logged, stamps, position, body_velocity = rows[:, 0], rows[:, 1], rows[:, 2:5], rows[:, 9:12]
    # Stamps keep the time, since a simulation may outrun the recorder's clock; where they fail, that does.
    steps = np.where(np.diff(stamps) > 0, np.diff(stamps), np.diff(logged))
    quaternion = rows[:, [8, 5, 6, 7]] / np.linalg.norm(rows[:, 5:9], axis=1, keepdims=True)
    twice = 2 * np.cross(quaternion[:, 1:], body_velocity)
    columns = {
        "t": np.append(0.0, np.cumsum(steps)),
        "position": position,
        "velocity": body_velocity + quaternion[:, :1] * twice + np.cross(quaternion[:, 1:], twice),
        "quaternion": quaternion,
        "mode": np.full(len(rows), float(UNKNOWN)),
    }
    for t, word in sorted(topics.words[flight_log.MODE], key=lambda change: change[0]):
        columns["mode"][np.searchsorted(logged, t) :] = MODE_WORDS.index(word if word in MODE_WORDS else "")
    wrenches = np.frombuffer(topics.wrench).reshape(-1, 5)
    if vehicle and len(wrenches):
        wrenches = wrenches[np.argsort(wrenches[:, 0], kind="stable")]
        asked = wrenches[_newest(wrenches[:, 0], stamps), 1:]
        columns["rotor_thrusts"] = np.linalg.solve(vehicle.vehicle.wrench_matrix, asked.T).T
    return "odometry", columns, (logged, columns["t"])


def _events(topics: VehicleTopics, clock: _Clock, parameters: dict[str, Any]) -> list[Event]:
    """The supervisor's own or, failing those, the changes on its public topics; and changes of gains."""
    logged = []
    if topics.verdict is None:
        logged += [Event(t, Level.OK, "phase", word) for t, word in topics.words[flight_log.PHASE]]
        for _, repeats in itertools.groupby(topics.diagnoses, key=lambda diagnosis: diagnosis[1:3]):
            t, level, reason, _ = next(repeats)
            logged.append(Event(t, level, "diagnostics", reason))
    before = parameters
    for t, gains in topics.gains:
        changes = [f"{key} = {value}" for key, value in gains.items() if before.get(key) != value]
        logged.append(Event(t, Level.OK, "gains", ", ".join(changes) or "set again"))
        before = gains
    timed = [event._replace(t=float(np.interp(event.t, *clock))) for event in logged]
    return sorted([*topics.events, *timed], key=lambda event: event.t)


def _verdict(topics: VehicleTopics, columns: Columns) -> tuple[str, str]:
    diagnosed = [(outcome, reason) for _, _, reason, outcome in topics.diagnoses if outcome]
    outcome, reason = topics.verdict or (diagnosed[-1] if diagnosed else ("unknown", ""))
    if "crashed" in columns and columns["crashed"].any() and outcome != Outcome.FAILED.value:
        return Outcome.FAILED.value, "the vehicle crashed"
    return ("unfinished", "the log ends before the mission") if outcome == "running" else (outcome, reason)


def _period(columns: Columns) -> float:
    return float(np.median(np.diff(columns["t"]))) if len(columns["t"]) > 1 else 0.0


def _has(columns: Columns, *names: str) -> bool:
    return all(name in columns for name in names) and len(columns["t"]) > 0


def _rows(columns: Columns, chosen: NDArray[Any]) -> Columns:
    return {name: values[chosen] for name, values in columns.items()}


def _newest(times: Array, at: Array) -> NDArray[np.intp]:
    """The index of the last of `times` that has come by each of `at`, or the first."""
    return np.maximum(np.searchsorted(times, at + 1e-6) - 1, 0)
