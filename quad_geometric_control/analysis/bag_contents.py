"""Our topics in a bag, decoded and sorted by vehicle."""

from __future__ import annotations

import array
import json
import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from quad_geometric_control.analysis.bag_reader import BagReader, Stored
from quad_geometric_control.errors import InputError
from quad_geometric_control.model.vectors import Array
from quad_geometric_control.ros import flight_log, wire
from quad_geometric_control.ros.bag_writer import Channel, message_types
from quad_geometric_control.supervision.messages import Event, Level

Columns = dict[str, Array]

_DIAGNOSTICS = "diagnostic_msgs/msg/DiagnosticArray"
_TABLES = (flight_log.TRACKING_ROWS, flight_log.TRUTH_ROWS, flight_log.PREVIEW_ROWS)
_WORDS = (flight_log.MODE, flight_log.PHASE)
_OTHERS = (flight_log.INFO, flight_log.STATUS, flight_log.GAINS, flight_log.ODOMETRY, flight_log.WRENCH)
_PAUSE = 1.0  # s between two flights, and the least by which a clock goes back for another
# The columns that are read, with their widths. Any other is passed over.
_WIDTHS = {
    **dict.fromkeys(("t", "serial", "action", "mode", "psi", "crashed"), 1),
    **dict.fromkeys(("position", "velocity", "position_d", "velocity_d", "s_R", "s_x"), 3),
    **dict.fromkeys(("quaternion", "rotor_thrusts"), 4),
}


class Timeline:
    """Puts flights one after another whose clocks start anew, as those of two simulations in one bag do."""

    def __init__(self) -> None:
        self._offsets = [0.0]  # s, of each flight
        self._flights: dict[Channel, tuple[int, float]] = {}  # which a topic is in, and its last time there
        self._end = -math.inf

    @property
    def restarts(self) -> int:
        return len(self._offsets) - 1

    def offset(self, channel: Channel, t: float) -> float:
        """What to add to the times of the next message on `channel`, the last of which is `t`."""
        flight, last = self._flights.get(channel, (self.restarts, t))
        if t < last - _PAUSE:
            flight = max(flight + 1, self.restarts)
            if flight > self.restarts:
                self._offsets.append(self._end + _PAUSE - t)
        self._flights[channel] = flight, t
        self._end = max(self._end, t + self._offsets[flight])
        return self._offsets[flight]


class LabelledRows:
    """Batches of rows whose columns are found by the label that travels with each."""

    def __init__(self) -> None:
        self.log_times: list[float] = []  # of each batch, s
        self.end_times: list[float] = []  # the flight time of each batch's last row
        self._values: dict[str, array.array[float]] = {}
        self._label, self._width = "", 0
        self._places: dict[str, slice] = {}

    def add(self, log_time: float, message: Any, offset: Callable[[float], float]) -> None:
        """`offset` tells what to add to the times, from the last of them."""
        if (label := message.layout.dim[1].label) != self._label:
            self._learn(label)
        rows = np.array(message.data[message.layout.data_offset :], float).reshape(-1, self._width)
        if len(rows):
            times = rows[:, self._places["t"].start]
            times += offset(float(times[-1]))
            self.end_times.append(float(times[-1]))
            self.log_times.append(log_time)
            for name, place in self._places.items():
                self._values[name].frombytes(rows[:, place].tobytes())

    def columns(self) -> Columns:
        """Each known column that the batches have, in order of time."""
        if not self.log_times:
            return {}
        t = np.frombuffer(self._values["t"])
        order = np.argsort(t, kind="stable")[: np.isfinite(t).sum()]
        shapes = {name: (-1, _WIDTHS[name]) if _WIDTHS[name] > 1 else (-1,) for name in self._values}
        return {name: np.frombuffer(self._values[name]).reshape(shapes[name])[order] for name in shapes}

    def _learn(self, label: str) -> None:
        places, width = {}, 0
        for name, size in (column.split(":") for column in label.split(",")):
            if _WIDTHS.get(name) == int(size):
                places[name] = slice(width, width + int(size))
            width += int(size)
        if "t" not in places or (self._places and places.keys() != self._places.keys()):
            raise ValueError("the rows have other columns")
        self._label, self._places, self._width = label, places, width
        self._values = self._values or {name: array.array("d") for name in places}


@dataclass
class VehicleTopics:
    """What a bag holds of one vehicle. Times are log times (s), but for those of `events`."""

    info: dict[str, str] = field(default_factory=dict)
    timeline: Timeline = field(default_factory=Timeline)
    tables: dict[Channel, LabelledRows] = field(default_factory=lambda: defaultdict(LabelledRows))
    words: dict[Channel, list[tuple[float, str]]] = field(default_factory=lambda: defaultdict(list))
    odometry: array.array[float] = field(default_factory=lambda: array.array("d"))  # time, stamp, 13 values
    wrench: array.array[float] = field(default_factory=lambda: array.array("d"))  # stamp, thrust, moment
    events: list[Event] = field(default_factory=list)
    verdict: tuple[str, str] | None = None  # the last status's outcome and reason
    diagnoses: list[tuple[float, Level, str, str]] = field(default_factory=list)  # level, reason, outcome
    gains: list[tuple[float, dict[str, Any]]] = field(default_factory=list)

    @property
    def is_ours(self) -> bool:
        """Whether it is more than odometry, which any sensor may publish."""
        return bool(self.info or self.tables or (self.odometry and (self.wrench or self.words)))

    def add(self, channel: Channel, t: float, data: bytes) -> None:
        if channel in (flight_log.ODOMETRY, flight_log.WRENCH):
            if flight_log.TRACKING_ROWS not in self.tables:  # which has all that these have
                self._add_sample(channel, t, data)
            return
        message = message_types().deserialize_cdr(data, channel.kind)
        if channel in _TABLES:
            self.tables[channel].add(t, message, partial(self.timeline.offset, channel))
        elif channel in _WORDS:
            self.words[channel].append((t, message.data))
        elif channel == flight_log.INFO:
            if '"format_version"' in message.data:  # Others may have a topic of this name.
                self.info = {key: str(value) for key, value in json.loads(message.data).items()}
        elif channel == flight_log.GAINS:
            self.gains.append((t, dict(json.loads(message.data))))
        else:
            status = json.loads(message.data)
            offset = self.timeline.offset(channel, float(status["t"]))
            for when, level, source, text, *_ in status["events"]:
                self.events.append(Event(float(when) + offset, Level(level), str(source), str(text)))
            self.verdict = str(status["outcome"]), str(status["reason"])

    def _add_sample(self, channel: Channel, t: float, data: bytes) -> None:
        if channel == flight_log.ODOMETRY:
            stamp_ns, odometry = wire.unpack_odometry(data)
            self.odometry.extend((t, stamp_ns / 1e9, *odometry))
        else:
            stamp_ns, thrust, moment = wire.unpack_wrench(data)
            self.wrench.extend((stamp_ns / 1e9, thrust, *moment))


def read_vehicle(path: Path, namespace: str | None) -> tuple[VehicleTopics, bool]:
    """The vehicle in `namespace`, or the only one, and whether the bag is cut short or damaged."""
    bag, has_bad_messages = BagReader(path), False
    vehicles: dict[str, VehicleTopics] = defaultdict(VehicleTopics)
    routes: dict[tuple[str, str], tuple[str, Channel] | None] = {}
    for message in bag:
        key = message.topic, message.kind
        if key not in routes:
            routes[key] = _route(*key)
        try:
            if route := routes[key]:
                vehicles[route[0]].add(route[1], message.t_ns / 1e9, message.data)
            elif message.kind == _DIAGNOSTICS:
                _add_diagnoses(vehicles, message)
        except Exception:  # Whatever broken bytes make a decoder raise costs that one message.
            has_bad_messages = True
    return _choose(vehicles, namespace, str(path), bag.is_damaged), bag.is_damaged or has_bad_messages


def _route(topic: str, kind: str) -> tuple[str, Channel] | None:
    """The namespace of `topic` and which of ours it is, if any."""
    rooted = "/" + topic.lstrip("/")
    for channel in (*_TABLES, *_WORDS, *_OTHERS):
        if kind == channel.kind and rooted.endswith(f"/{channel.name}"):
            return rooted[: -len(channel.name) - 1] or "/", channel
    return None


def _add_diagnoses(vehicles: dict[str, VehicleTopics], message: Stored) -> None:
    for status in message_types().deserialize_cdr(message.data, message.kind).status:
        if status.name.endswith("/mode_supervisor"):
            outcome = {pair.key: pair.value for pair in status.values}.get("outcome", "")
            diagnosis = message.t_ns / 1e9, Level(min(status.level, Level.ERROR)), status.message, outcome
            vehicles[status.hardware_id].diagnoses.append(diagnosis)


def _choose(
    vehicles: dict[str, VehicleTopics], namespace: str | None, place: str, cut: bool
) -> VehicleTopics:
    flown = [name for name, vehicle in vehicles.items() if vehicle.is_ours or vehicle.odometry]
    candidates = sorted([name for name in flown if vehicles[name].is_ours] or flown)
    if not candidates:
        if cut:
            raise InputError("is damaged or ends before any flight", place)
        raise InputError("holds no flight: neither odometry nor internal/tracking", place)
    if namespace is None and len(candidates) > 1:
        raise InputError(f"holds several vehicles; choose with --namespace: {', '.join(candidates)}", place)
    name = candidates[0] if namespace is None else "/" + namespace.strip("/")
    if name not in flown:
        raise InputError(f"has no vehicle in {name}, only in {', '.join(candidates)}", place)
    return vehicles[name]
