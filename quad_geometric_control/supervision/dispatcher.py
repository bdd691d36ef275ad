"""The supervisor's orders to the controller and requests to the generator, one request at a time."""

from __future__ import annotations

import math
from dataclasses import dataclass

from quad_geometric_control.config import Config
from quad_geometric_control.model.mode import Mode
from quad_geometric_control.model.motion import PositionTarget, hover_at
from quad_geometric_control.model.vectors import ZERO, Vec3, add, add_scaled, combine
from quad_geometric_control.planning.plan import Plan, position_target
from quad_geometric_control.planning.request import PlanRequest, Step
from quad_geometric_control.supervision.messages import Action, Order, Report
from quad_geometric_control.supervision.tracking import FAR_FROM_REFERENCE

_RESTING_SPEED = 0.02  # m/s


@dataclass(frozen=True)
class Job:
    """Steps to be planned together: a part of the mission, or a command from outside."""

    steps: tuple[Step, ...]
    first_step: int = 0
    in_mission: bool = False
    attempt: int = 0  # each one waits twice as long, and plans twice as far ahead
    planning_time: float = 0.0  # s that the last attempt took


class Dispatcher:
    """Numbers what is sent, and knows which plan is in force and which request is open."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self.outbox: list[Order | PlanRequest] = []
        self.serial = 0
        self.home: Vec3 = ZERO
        self.plan: Plan | None = None
        self.plan_end = -math.inf
        self.open_job: Job | None = None
        self.asked_at = -math.inf
        self.deadline = math.inf  # flight time by which the open request should be answered
        self.in_force = 0
        self._previous_start: Vec3 = ZERO
        self._open_start: Vec3 = ZERO

    @property
    def origin(self) -> Vec3:
        """Where missions and the geofence count from."""
        return self.home if self._config.supervisor.relative else ZERO

    def is_heeded(self, report: Report) -> bool:
        """Whether `report` was made under the last order or plan."""
        return report.serial >= self.in_force

    def lead(self, report: Report) -> float:
        """How far ahead (s) a plan joins the reference: one at rest can be joined at any time."""
        moving = report.t < self.plan_end or math.hypot(*report.velocity_d) > _RESTING_SPEED
        return self._config.planning.lead if moving else 0.0

    def order(self, action: Action) -> None:
        """Send an order. It voids any open request."""
        self.in_force = self.serial = self.serial + 1
        self.close()
        if action != Action.FOLLOW:
            self.plan, self.plan_end = None, -math.inf
        self.outbox.append(Order(self.serial, action, self.home))

    def request(self, job: Job, report: Report, *, measured: bool = False, landed: bool = False) -> bool:
        """Ask for a plan from the reference, or from the `measured` state. False if there is none to join."""
        patience = 2**job.attempt
        lead = 0.0 if measured or landed else self.lead(report) * patience
        if lead and self.plan is not None:
            lead = max(lead, 1.5 * job.planning_time)
        if landed:
            start: PositionTarget | None = hover_at(report.position, report.yaw_d)
        elif measured:
            start = self._measured(report)
        else:
            start = self._reference(report, lead, joins_far_reference=job.in_mission)
        if start is None:
            return False
        self.serial += 1
        self.open_job, self._open_start, self.asked_at = job, start.position, report.t
        self.deadline = report.t + self._config.supervisor.planner_timeout * patience
        self.outbox.append(
            PlanRequest(
                serial=self.serial,
                steps=job.steps,
                time=report.t + lead,
                start=start,
                attitude=report.quaternion if measured else None,
                first_step=job.first_step,
                landed=landed,
                origin=self.origin,
                ground=self.home[2],
                lead=lead,
                previous_start=self._previous_start,
            )
        )
        return True

    def adopt(self, plan: Plan, now: float) -> None:
        """Note that `plan` answers the open request, as the controller will."""
        self.plan = self.plan.followed_by(plan, now) if self.plan else plan
        self.plan_end, self.in_force, self._previous_start = plan.end, plan.serial, self._open_start
        self.close()

    def close(self) -> None:
        """Stop waiting for the open request."""
        self.open_job, self.deadline = None, math.inf

    def _measured(self, report: Report) -> PositionTarget:
        yaw = (report.yaw_d, 0.0, 0.0)
        return PositionTarget(report.position, report.velocity, report.acceleration, ZERO, ZERO, yaw)

    def _reference(self, report: Report, lead: float, *, joins_far_reference: bool) -> PositionTarget | None:
        x, v, a = report.position_d, report.velocity_d, report.acceleration_d
        if not joins_far_reference and math.dist(report.position, x) > FAR_FROM_REFERENCE:
            x, v, a = report.position, report.velocity, ZERO
        elif self.plan is not None and report.t + lead >= self.plan.start:
            segment = self.plan.segment_at(report.t + lead)
            return position_target(segment, report.t + lead) if segment["mode"] == Mode.PCM else None
        if math.hypot(*v) <= _RESTING_SPEED:
            return hover_at(x, report.yaw_d)
        position = add(x, combine(lead, v, 0.5 * lead * lead, a))
        return PositionTarget(position, add_scaled(v, lead, a), a, ZERO, ZERO, (report.yaw_d, 0.0, 0.0))
