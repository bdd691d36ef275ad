"""Logs of what happens in one process: a simulated flight, or a plan."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from quad_geometric_control.config import Config
from quad_geometric_control.model.mode import Mode
from quad_geometric_control.model.so3 import to_quaternion
from quad_geometric_control.model.vectors import Array
from quad_geometric_control.planning.curve import YAW, joined
from quad_geometric_control.planning.drafting import Scheduled
from quad_geometric_control.planning.flatness import demand
from quad_geometric_control.planning.mission import Mission
from quad_geometric_control.planning.plan import Plan, attitude_target
from quad_geometric_control.ros.flight_log import PREVIEW, FlightLog
from quad_geometric_control.simulation.flight import Flight, matched_tables
from quad_geometric_control.simulation.simulator import Simulator
from quad_geometric_control.supervision.messages import Status

PLAN_RATE = 100  # Hz
_PLAN_BATCH = 25  # rows to a message


class _RecordedSimulator(Simulator):
    """Logs each report as it is made, so that a run that is killed leaves its flight so far."""

    def __init__(self, mission: Mission, config: Config, log: FlightLog) -> None:
        super().__init__(mission, config)
        self._log = log
        self._truth: list[Array] = []
        self._logged_reports = self._logged_events = 0
        self._logged_status: Status | None = None

    def flight(self) -> Flight:
        self._record()
        tables = matched_tables(np.concatenate(self._truth), np.concatenate(self._reports))
        return Flight(
            self.mission, self.config, *tables, tuple(self.supervisor.events), self.supervisor.status
        )

    def _fly_to_next_report(self) -> None:
        super()._fly_to_next_report()
        self._record()

    def _record(self) -> None:
        for rows in self._reports[self._logged_reports :]:
            self._log.add_tracking(rows)
        self._truth.append(self.plant.take_truth())
        self._log.add_truth(self._truth[-1])
        supervisor = self.supervisor
        status, events = supervisor.status, supervisor.events[self._logged_events :]
        if events or status != self._logged_status:
            self._log.add_status(supervisor.report.t, status, events)
        self._logged_reports, self._logged_events = len(self._reports), len(supervisor.events)
        self._logged_status = status


def record_flight(log: FlightLog, mission: Mission, config: Config) -> Flight:
    """Simulate `mission`, and log it on the way."""
    simulator = _RecordedSimulator(mission, config, log)
    simulator.run()
    return simulator.flight()


def record_plan(log: FlightLog, legs: Sequence[Scheduled], plan: Plan, config: Config) -> None:
    """Log `legs` of `plan`, from time zero, with the attitudes and rotor thrusts that they take."""
    curve, start = joined([scheduled.leg.path for scheduled in legs]), legs[0].start
    switches = np.array([scheduled.start - start for scheduled in legs[1:]]) - 1e-9
    modes = np.array([scheduled.leg.mode for scheduled in legs])
    count = 1 + math.ceil(curve.duration * PLAN_RATE - 1e-6)
    for first in range(0, count, _PLAN_BATCH):
        times = np.minimum(np.arange(first, min(first + _PLAN_BATCH, count)) / PLAN_RATE, curve.duration)
        states, rows = curve.at(times), PREVIEW.empty(len(times))
        with np.errstate(all="ignore"):  # Free fall implies no attitude.
            needs = demand(states.transpose(1, 2, 0), config)
        table = PREVIEW.table(rows)
        table["t"], table["mode"] = times, modes[np.searchsorted(switches, times)]
        table["position_d"], table["velocity_d"] = states[:, 0, :YAW], states[:, 1, :YAW]
        table["acceleration_d"], table["yaw_d"] = states[:, 2, :YAW], states[:, 0, YAW]
        table["rotor_thrusts"] = np.where(table["mode"] == Mode.PCM, needs.rotor_thrusts, np.nan).T
        for row, rotation in zip(table, needs.axes.transpose(2, 0, 1).tolist(), strict=True):
            if row["mode"] == Mode.ACM:
                t = start + float(row["t"])
                rotation = attitude_target(plan.segment_at(t), t).rotation
            row["quaternion"] = to_quaternion(rotation)
        log.add_preview(rows)
