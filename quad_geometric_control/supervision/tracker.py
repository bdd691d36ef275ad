"""All that the ``surface_controller`` node does, without ROS."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from quad_geometric_control.compilation import Box, assign, compiled, new_box
from quad_geometric_control.config import Config
from quad_geometric_control.control.gains import set_gains
from quad_geometric_control.control.loop import configure_loop
from quad_geometric_control.model.odometry import HOVERING, MISSING, Odometry, odometry_motion
from quad_geometric_control.model.rows import Table
from quad_geometric_control.model.vectors import ZERO, Array, Vec3, vector
from quad_geometric_control.planning.plan import SEGMENT, Plan, Segments
from quad_geometric_control.supervision.braking import configure_braking
from quad_geometric_control.supervision.messages import TRACKING, Action, Order
from quad_geometric_control.supervision.odometry_guard import configure_guard
from quad_geometric_control.supervision.tracking import Tracking, admit, track

_NO_PLAN = Plan(np.zeros(1, SEGMENT))


class Reply(NamedTuple):
    """The tracker's answer to a sample."""

    commanding: bool  # False until the first order: there is no wrench to send
    thrust: float
    moment: Vec3
    body_rates: Vec3
    report_rows: int  # above zero when a report is due


class Tracker:
    """Follows the newest plan or order. Whatever the samples, its commands are finite."""

    def __init__(self, config: Config) -> None:
        self.box = new_box(Tracking)
        self.plan = _NO_PLAN
        self.rows = TRACKING.empty(2 * math.ceil(config.control.rate / config.supervisor.rate) + 2)
        self.table = TRACKING.table(self.rows)
        self.serial = 0
        self._record = record = self.box[0]
        configure_loop(record.loop, config)
        configure_guard(record.guard, config)
        configure_braking(record.braking, config)
        assign(record, report_period=1.0 / config.supervisor.rate, next_report=-math.inf, step=-1)

    def obey(self, order: Order) -> None:
        assign(self._record, home=order.home)
        if order.serial > self.serial:
            self.serial = self._record.serial = order.serial
            if order.action != Action.FOLLOW:
                self.plan = _NO_PLAN
                assign(self._record, action=order.action, action_is_new=True, has_plan=False)

    def follow(self, plan: Plan) -> None:
        """Switch to `plan` when it starts, unless something newer is in force."""
        if plan.serial > self.serial:
            record = self._record
            self.plan = self.plan.followed_by(plan, record.guard.t) if record.has_plan else plan
            self.serial = record.serial = plan.serial
            record.has_plan = True

    def retune(self, config: Config) -> None:
        """Blend over to the gains of `config`."""
        set_gains(self._record.loop.gains, config, gradually=True)

    def step(self, stamp: float, odometry: Odometry) -> Reply:
        """Answer a sample. One that is repeated or out of order gets the last answer again."""
        return Reply(*step_tracker(self.box, self.plan.segments, self.table, stamp, odometry, 0.0))

    def coast(self, elapsed: float) -> Reply:
        """Fly on by the model alone, `elapsed` seconds after the last step."""
        return Reply(*step_tracker(self.box, self.plan.segments, self.table, math.nan, MISSING, elapsed))

    def take_report(self, count: int) -> Array:
        """The rows since the last report. Call it whenever a reply counts some, before the next step."""
        return self.rows[:count].copy()


def warm_up_tracker(config: Config) -> None:
    """Compile or load all that a step needs, so that no step of a flight has to."""
    tracker = Tracker(config)
    tracker.obey(Order(1, Action.CATCH, ZERO))
    for stamp in (0.0, 0.1, 0.2):
        tracker.step(stamp, HOVERING)


@compiled
def step_tracker(
    box: Box[Tracking], segments: Segments, rows: Table, stamp: float, odometry: Odometry, coasted: float
) -> tuple[bool, float, Vec3, Vec3, int]:
    tracking, sample = box[0], odometry_motion(odometry)
    if tracking.report_due:
        tracking.report_due, tracking.row_count = False, 0
    if math.isnan(stamp):
        due = tracking.guard.started
        tracking.guard.t += coasted
    else:
        due = admit(tracking, stamp, sample)
    if due:
        track(tracking, segments, sample, rows)
    report_rows = tracking.row_count if tracking.report_due else 0
    return (
        tracking.guard.started,
        tracking.thrust,
        vector(tracking.moment),
        vector(tracking.body_rates),
        report_rows,
    )
