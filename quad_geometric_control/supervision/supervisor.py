"""All that the ``mode_supervisor`` node does, without ROS: the state machine and the user's commands."""

from __future__ import annotations

import math
from collections.abc import Callable

from quad_geometric_control.config import Config
from quad_geometric_control.model.mode import Mode
from quad_geometric_control.model.vectors import Vec3, add, sub
from quad_geometric_control.planning.generator import parts
from quad_geometric_control.planning.mission import make_step
from quad_geometric_control.planning.request import Step
from quad_geometric_control.supervision.conditions import is_calm, is_still
from quad_geometric_control.supervision.dispatcher import Job
from quad_geometric_control.supervision.machine import MOTORS_OFF, FlightMachine
from quad_geometric_control.supervision.messages import (
    Action,
    Answer,
    Level,
    Link,
    Outcome,
    Phase,
    Report,
    Status,
)

_WARNING_TIME = 5.0  # s that a warning stays in the status
_STREAM_PAUSE = 1.0  # s; goals closer together than this are a stream, which must not undo a hold
_RESTART_SERIALS = 100  # skipped by a restarted supervisor, to outrank plans that were still on their way


class Supervisor(FlightMachine):
    """Begins at the controller's first report, from which it also knows a flight that is under way."""

    def __init__(
        self,
        config: Config,
        first: Report,
        steps: tuple[Step, ...] = (),
        *,
        autostart: bool = False,
        airborne: bool = False,
        link: Link = Link.ENGAGED,
    ) -> None:
        super().__init__(config, first, link)
        self._steps = steps
        self._link_reason = ""
        self._goal_time = -math.inf
        if first.serial > 0:
            self._rejoin()
        elif airborne:
            self.dispatcher.home = (first.position[0], first.position[1], 0.0)
            if autostart and steps:
                self._queue_mission()
            self.begin_in_air()
        else:
            self.dispatcher.home = first.position
            self.dispatcher.order(Action.OFF)
            if autostart and steps:
                self.command_start()
                self.update(first)

    @property
    def status(self) -> Status:
        report = self.report
        mode = Mode(int(report.mode))
        flying = mode in (Mode.PCM, Mode.ACM)
        regions = self.regions.holding(report.psi, report.e_omega, position_mode=mode is Mode.PCM)
        level, reason = Level.OK, self.reason
        if self.outcome is Outcome.FAILED:
            level, reason = Level.ERROR, self.verdict
        elif report.t - self.last_warning.t < _WARNING_TIME:
            level, reason = self.last_warning.level, self.last_warning.text
        step = int(report.step)
        return Status(
            self.phase, mode, self.outcome, level, reason, regions if flying else (), step, self.finished
        )

    @property
    def finished(self) -> bool:
        """Whether the mission is over, and after a failure also whatever answered it."""
        if self.outcome is Outcome.RUNNING or self.outcome is Outcome.NONE:
            return False
        if self.report.serial == 0:  # A mission with nothing to fly must still leave a record of one step.
            return False
        if self.outcome is Outcome.DONE or self.phase in MOTORS_OFF:
            return True
        report = self.report
        return self.phase is Phase.HOVER and report.outage == 0 and is_calm(report)

    @property
    def lead(self) -> float:
        """How far ahead (s) a goal's plan would begin."""
        return self.dispatcher.lead(self.report)

    @property
    def mission_height(self) -> float:
        """The reference's height, in the coordinates of mission steps."""
        return self.report.position_d[2] - self.dispatcher.origin[2]

    def mission_point(self, position: Vec3) -> Vec3:
        """A position of the odometry frame, in the coordinates of mission steps."""
        return sub(position, add(self.report.shift, self.dispatcher.origin))

    def set_link(self, link: Link, reason: str) -> None:
        """Take note of whether our commands reach the motors."""
        was, self.link, self._link_reason = self.link, link, reason
        if link is was:
            return
        if link is Link.CRASHED:
            self._abandon(Phase.KILLED, reason)
        elif link in (Link.REFUSED, Link.RELEASED) and self.phase is Phase.ARMING:
            self._abandon(Phase.GROUND if link is Link.REFUSED else Phase.RELEASED, reason)
        elif link is not Link.ENGAGED and self.phase not in MOTORS_OFF:
            # An autopilot may see the touchdown before we do. Whoever disarmed, we do not arm again.
            if (
                link is Link.STANDBY
                and self.phase is Phase.LANDING
                and is_still(self.report)
                and not self.jobs
            ):
                self.stop_motors(Phase.GROUND, "landed")
                self.end_mission(Outcome.DONE, "all steps flown")
            else:
                self._abandon(Phase.RELEASED, reason)
        elif link is Link.STANDBY and self.phase is Phase.RELEASED:
            self.enter(Phase.GROUND, "the autopilot has landed and disarmed")

    def command_start(self) -> Answer:
        """Fly the mission from its first step."""
        if not self._steps:
            return Answer(False, "no mission is loaded")
        if self.outcome is Outcome.RUNNING:
            return Answer(False, "the mission is already running")
        if self._has_outage():
            return Answer(False, "no usable odometry")
        self.next_goal, self.was_held = None, False
        if self.phase is Phase.HOVER:
            self.dispatcher.order(Action.FOLLOW)
            self._queue_mission()
            self.next_job()
            return Answer(True, "started")
        if refusal := self._why_not_take_off():
            return Answer(False, refusal)
        self._queue_mission()
        self.leave_ground("the mission starts")
        return Answer(True, "started")

    def command_takeoff(self) -> Answer:
        """Climb to ``planning.takeoff_height`` and hover."""
        if refusal := self._why_not_take_off():
            return Answer(False, refusal)
        self.outcome, self.was_held = Outcome.NONE, False
        self.jobs.append(Job((make_step("takeoff", {}, "takeoff"),)))
        self.leave_ground("asked to take off")
        return Answer(True, "taking off")

    def command_hold(self) -> Answer:
        """Give up the mission, and hover."""
        if self.phase is Phase.LANDING and self._has_outage():
            return Answer(False, "no usable odometry to hover on")
        return self._interrupt(self.hold, "asked to hold")

    def command_land(self) -> Answer:
        """Give up the mission, and land."""
        return self._interrupt(self.land, "asked to land")

    def command_kill(self) -> Answer:
        """Stop the motors at once, also in the air."""
        if self.phase is Phase.RELEASED:
            return Answer(False, f"the vehicle is not ours: {self.reason}")
        self.end_mission(Outcome.FAILED, "killed")
        self.stop_motors(Phase.KILLED, "asked to kill")
        return Answer(True, "motors stopped")

    def fly(self, step: Step) -> Answer:
        """Replan to a goal from outside. If the generator refuses it, the flight goes on as it was."""
        streaming, self._goal_time = self.report.t - self._goal_time < _STREAM_PAUSE, self.report.t
        self.was_held = self.was_held and streaming
        if self.was_held:
            return Answer(
                False, f"the vehicle was stopped; pause the goals for {_STREAM_PAUSE:g} s to fly on"
            )
        if self._has_outage():
            return Answer(False, "no usable odometry")
        if self.phase not in (Phase.HOVER, Phase.PCM):
            return Answer(False, f"goals are taken in hover and position mode, not in {self.phase.value}")
        self.next_goal = Job((step,))
        self.request_goal()
        return Answer(True, "planning")

    def _interrupt(self, action: Callable[[str], None], reason: str) -> Answer:
        if self.phase in MOTORS_OFF and self.phase is not Phase.ARMING:
            return Answer(False, f"not flying: {self.reason}")
        self.end_mission(Outcome.CANCELLED, reason)
        action(reason)
        return Answer(True, self.phase.value)

    def _has_outage(self) -> bool:
        return self.report.outage > self.config.safety.outage_time

    def _why_not_take_off(self) -> str:
        if self.phase in (Phase.KILLED, Phase.RELEASED):
            if not is_still(self.report):
                return f"{self.phase.value}, and not yet upright and at rest"
        elif self.phase is not Phase.GROUND:
            return f"not on the ground: {self.phase.value}, {self.reason}"
        if self.link in (Link.RELEASED, Link.CRASHED):
            return f"the vehicle is not ours: {self._link_reason}"
        return "no usable odometry" if self.report.outage > 0 else ""

    def _queue_mission(self) -> None:
        self.outcome = Outcome.RUNNING
        self.jobs.extend(Job(steps, first_step, in_mission=True) for first_step, steps in parts(self._steps))

    def _abandon(self, phase: Phase, reason: str) -> None:
        self.note(Level.ERROR, "link", reason)
        self.end_mission(Outcome.FAILED, reason)
        self.stop_motors(phase, reason)

    def _rejoin(self) -> None:
        """Pick up after a restart. The mission is not resumed: where it stood is unknown."""
        report, dispatcher = self.report, self.dispatcher
        dispatcher.serial, dispatcher.home = int(report.serial) + _RESTART_SERIALS, report.home
        reason = "the supervisor restarted"
        self.outcome, self.verdict = Outcome.CANCELLED, reason
        self.note(Level.WARN, "mission", reason)
        self.watch()
        if report.mode in (Mode.OFF, Mode.SPOOL) and self.link is not Link.RELEASED:
            self.stop_motors(Phase.GROUND if is_still(report) else Phase.KILLED, reason)
        elif self.link is not Link.ENGAGED:
            self.stop_motors(Phase.RELEASED, reason)
        elif report.action == Action.DESCEND:
            self.land(reason)
        else:
            dispatcher.order(Action.STOP)
            self.enter(Phase.RECOVERY, reason)
