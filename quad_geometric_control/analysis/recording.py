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
from quad_geometric_control.simulation.flight import Flight
from quad_geometric_control.simulation.simulator import simulate
from quad_geometric_control.supervision.messages import Status
from quad_geometric_control.supervision.supervisor import Supervisor

PLAN_RATE = 100  # Hz
_PLAN_BATCH = 25  # rows to a message


def record_flight(log: FlightLog, mission: Mission, config: Config) -> Flight:
    """Simulate `mission`, and log it on the way, so that a run that is killed leaves its flight so far."""
    logged_status: Status | None = None
    logged_events = 0

    def record(reports: Array, truth: Array, supervisor: Supervisor) -> None:
        nonlocal logged_status, logged_events
        log.add_tracking(reports)
        log.add_truth(truth)
        status, events = supervisor.status, supervisor.events[logged_events:]
        if events or status != logged_status:
            log.add_status(supervisor.report.t, status, events)
        logged_status, logged_events = status, len(supervisor.events)

    return simulate(mission, config, record)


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
