"""The log's format: which topics a flight becomes. ``sim``, ``plan`` and the recorder share it. Needs no ROS.

Later releases may add topics, columns and JSON keys. Any other change needs a new `FORMAT_VERSION`.
"""

from __future__ import annotations

import dataclasses
import json
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from quad_geometric_control import __version__
from quad_geometric_control.config import Config, vehicle_file_text
from quad_geometric_control.model.mode import Mode
from quad_geometric_control.model.odometry import Odometry
from quad_geometric_control.model.rows import RowLayout, Table
from quad_geometric_control.model.so3 import from_quaternion, unrotate
from quad_geometric_control.model.vectors import ZERO, Array, Vec3, Vec4, add
from quad_geometric_control.planning.mission import Mission, mission_file_text
from quad_geometric_control.ros import wire
from quad_geometric_control.ros.bag_writer import BagWriter, Channel, message_types
from quad_geometric_control.simulation.plant import TRUTH
from quad_geometric_control.supervision.messages import TRACKING, Event, Status

FORMAT_VERSION = 1
METADATA_NAME = "quad_geometric_control"

_TEXT, _ROWS, _STATE = "std_msgs/msg/String", "std_msgs/msg/Float64MultiArray", "nav_msgs/msg/Odometry"
INFO = Channel("flight_info", _TEXT, latched=True)
ODOMETRY = Channel("odometry", _STATE)
REFERENCE = Channel("reference", _STATE)
WRENCH = Channel("wrench", "geometry_msgs/msg/WrenchStamped")
MODE = Channel("mode", _TEXT, latched=True)
PHASE = Channel("phase", _TEXT, latched=True)
TF = Channel("/tf", "tf2_msgs/msg/TFMessage")
TRACKING_ROWS = Channel("internal/tracking", _ROWS)
TRUTH_ROWS = Channel("internal/truth", _ROWS)
PREVIEW_ROWS = Channel("internal/preview", _ROWS)
STATUS = Channel("internal/status", _TEXT, latched=True)
GAINS = Channel("internal/gains", _TEXT, latched=True)


class Planned(NamedTuple):
    """A plan at one time, and what flying it exactly takes."""

    t: float
    mode: float
    position_d: Vec3
    velocity_d: Vec3
    acceleration_d: Vec3
    yaw_d: float
    quaternion: Vec4
    rotor_thrusts: Vec4  # N; NaN outside position mode


PREVIEW = RowLayout(Planned)


class FlightLog:
    """One vehicle's flight, written as it happens. The log time is the flight time."""

    def __init__(
        self,
        path: Path,
        config: Config,
        mission: Mission | None,
        *,
        source: str,
        overwrite: bool,
        on_failure: Callable[[str], None],
        namespace: str = "",
    ) -> None:
        """`source` is what writes: ``sim``, ``plan`` or ``recorder``."""
        if mission:  # Its own would override `config`, which has them already unless the user chose others.
            mission = dataclasses.replace(mission, vehicle=None, parameters={})
        info = {
            "format_version": str(FORMAT_VERSION),
            "version": __version__,
            "source": source,
            "name": mission.name if mission else "",
            "seed": str(config.sim.seed),
            "configuration": vehicle_file_text(config),
            "mission": mission_file_text(mission) if mission else "",
        }
        # As a topic too, since converting a bag drops its metadata, and some readers never show it.
        self._undated = {INFO: json.dumps(info)}
        storable = {key: text.encode(errors="replace").decode() for key, text in info.items()}
        self.bag = BagWriter(path, {METADATA_NAME: storable}, overwrite=overwrite, on_failure=on_failure)
        self._prefix = f"/{namespace.strip('/')}/".replace("//", "/")
        self._body = wire.body_frame(namespace)
        self._packer = wire.Packer(self._body)
        self._reference_packer = wire.Packer(f"{self._prefix[1:]}reference")
        self._store = message_types()
        self._named: dict[Channel, Channel] = {TF: TF}
        self._words: dict[Channel, str] = {}
        self._t: float | None = None

    def add_tracking(self, rows: Array) -> None:
        """The controller's reports, and the standard topics that they stand for."""
        table = TRACKING.table(rows)
        names = ("t", "stamp", "serial", "outage", "position", "shift", "velocity", "quaternion")
        steps = _columns(table, *names, "angular_velocity", "thrust", "moment")
        for step, reference in zip(steps, _references(table), strict=True):
            t, stamp, serial, outage, position, shift, velocity, quaternion, rates, thrust, moment = step
            stamp_ns = _stamp_ns(stamp)
            state = _odometry(add(position, shift), velocity, quaternion, rates)
            if outage <= 0:  # Otherwise the state is the model's guess.
                self._write(ODOMETRY, t, self._packer.odometry(stamp_ns, state))
            if serial > 0:
                self._write(WRENCH, t, self._packer.wrench(stamp_ns, thrust, moment))
                self._add_reference(t, stamp_ns, shift, *reference)
        self._add_transform(t, stamp_ns, state)
        self._add_rows(TRACKING_ROWS, TRACKING, rows)

    def add_truth(self, rows: Array) -> None:
        self._add_rows(TRUTH_ROWS, TRUTH, rows)

    def add_preview(self, rows: Array) -> None:
        table = PREVIEW.table(rows)
        for t, reference in zip(table["t"].tolist(), _references(table), strict=True):
            self._add_reference(t, _stamp_ns(t), ZERO, *reference)
        self._add_rows(PREVIEW_ROWS, PREVIEW, rows)

    def add_status(self, t: float, status: Status, events: list[Event]) -> None:
        """The supervisor's status, and its events since the last."""
        fields = {"t": t, **status._asdict(), "events": events}
        self._add(STATUS, t, json.dumps(fields, default=lambda member: member.value))
        self._add_word(PHASE, t, status.phase.value)

    def add_gains(self, gains: dict[str, Any]) -> None:
        """Gains that were changed in flight."""
        if self._t is None:
            self._undated[GAINS] = json.dumps(gains)
        else:
            self._add(GAINS, self._t, json.dumps(gains))

    def close(self) -> None:
        self._date(0.0)
        self.bag.close()

    def _add_reference(
        self, t: float, stamp_ns: int, shift: Vec3, mode: float, position: Vec3, velocity: Vec3, yaw: float
    ) -> None:
        self._add_word(MODE, t, Mode(int(mode)).name)
        if mode == Mode.PCM:
            heading = (math.cos(yaw / 2), 0.0, 0.0, math.sin(yaw / 2))
            state = _odometry(add(position, shift), velocity, heading, ZERO)
            self._write(REFERENCE, t, self._reference_packer.odometry(stamp_ns, state))

    def _add_transform(self, t: float, stamp_ns: int, state: Odometry) -> None:
        new = self._new
        header = new(
            "std_msgs/Header", new("builtin_interfaces/Time", *divmod(stamp_ns, 10**9)), wire.WORLD_FRAME
        )
        pose = new("geometry_msgs/Vector3", *state[:3]), new("geometry_msgs/Quaternion", *state[3:7])
        stamped = new(
            "geometry_msgs/TransformStamped", header, self._body, new("geometry_msgs/Transform", *pose)
        )
        self._add(TF, t, [stamped])

    def _add_rows(self, channel: Channel, layout: RowLayout[Any], rows: Array) -> None:
        if len(rows):
            steps = self._new("std_msgs/MultiArrayDimension", "step", len(rows), rows.size)
            columns = self._new("std_msgs/MultiArrayDimension", layout.label, layout.width, layout.width)
            shape = self._new("std_msgs/MultiArrayLayout", [steps, columns], 0)
            self._add(channel, float(layout.table(rows)["t"][-1]), shape, rows.reshape(-1))

    def _add_word(self, channel: Channel, t: float, word: str) -> None:
        if self._words.get(channel) != word:
            self._words[channel] = word
            self._add(channel, t, word)

    def _add(self, channel: Channel, t: float, *fields: Any) -> None:
        message = self._store.types[channel.kind](*fields)
        self._write(channel, t, bytes(self._store.serialize_cdr(message, channel.kind)))

    def _new(self, kind: str, *fields: Any) -> Any:
        return self._store.types[kind.replace("/", "/msg/")](*fields)

    def _write(self, channel: Channel, t: float, data: bytes) -> None:
        if self._undated:
            self._date(t)
        if channel not in self._named:
            self._named[channel] = channel._replace(name=self._prefix + channel.name)
        self._t = t
        self.bag.write(self._named[channel], _stamp_ns(t), data)

    def _date(self, t: float) -> None:
        """Write what came before the flight had a time. At time zero it would stretch a real flight's bag."""
        undated, self._undated = self._undated, {}
        for channel, text in undated.items():
            self._add(channel, t, text)


def _columns(table: Table, *names: str) -> Any:
    return zip(*(table[name].tolist() for name in names), strict=True)


def _references(table: Table) -> Any:
    return _columns(table, "mode", "position_d", "velocity_d", "yaw_d")


def _odometry(position: Vec3, velocity: Vec3, quaternion: Vec4, rates: Vec3) -> Odometry:
    w, x, y, z = quaternion
    return (*position, x, y, z, w, *unrotate(from_quaternion(quaternion), velocity), *rates)


def _stamp_ns(t: float) -> int:
    """`t` (s) within the range of a ROS stamp."""
    return round(min(t, 2**31 - 1) * 1e9) if t > 0 else 0
