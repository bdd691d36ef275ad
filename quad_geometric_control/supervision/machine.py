"""The flight's state machine, from the ground to the ground. `Supervisor` adds the user's commands.

GROUND → ARMING → TAKEOFF → PCM ⇄ ACM → HOVER → LANDING → GROUND, with RECOVERY from any phase in the air,
and KILLED and RELEASED from any phase at all.
"""

from __future__ import annotations

import dataclasses
import math
from collections import deque

from quad_geometric_control.config import Config
from quad_geometric_control.control.stability import Regions
from quad_geometric_control.model.mode import Mode
from quad_geometric_control.model.vectors import dot, sub
from quad_geometric_control.planning.generator import begins_in_acm
from quad_geometric_control.planning.plan import TIME_TOLERANCE, Plan
from quad_geometric_control.planning.request import Refusal
from quad_geometric_control.supervision.conditions import (
    has_restarted,
    is_calm,
    is_on_ground,
    is_upset,
    needs_catching,
)
from quad_geometric_control.supervision.dispatcher import Dispatcher, Job
from quad_geometric_control.supervision.messages import Action, Event, Level, Link, Outcome, Phase, Report
from quad_geometric_control.supervision.monitors import Monitor, Trip, new_monitors
from quad_geometric_control.supervision.tracking import FAR_FROM_REFERENCE

MOTORS_OFF = (Phase.GROUND, Phase.ARMING, Phase.KILLED, Phase.RELEASED)
_FOLLOWING = (Phase.TAKEOFF, Phase.PCM, Phase.ACM)
_MOST_ATTEMPTS = 4
_LOWEST_HOVER = 0.15  # m


class FlightMachine:
    """Flies jobs in order, and answers what the monitors find. It knows time only from the reports."""

    def __init__(self, config: Config, first: Report, link: Link) -> None:
        self.config, self.report, self.link = config, first, link
        self.dispatcher = Dispatcher(config)
        self.regions = Regions(config)
        self.phase, self.outcome, self.reason = Phase.GROUND, Outcome.NONE, "on the ground"
        self.verdict = ""  # why the outcome is what it is
        self.events: list[Event] = []
        self.last_warning = Event(-math.inf, Level.OK, "", "")
        self.jobs: deque[Job] = deque()
        self.next_goal: Job | None = None
        self._job: Job | None = None  # the one being flown
        self._monitors: list[Monitor] = []
        self.was_held = False
        self._since = first.t  # when the phase began
        self._resting_since = math.inf  # in a landing
        self._goal_expiry = -math.inf

    # What comes in.

    def update(self, report: Report) -> None:
        previous, self.report = self.report, report
        if self.phase is Phase.ARMING:
            self._take_off_when_engaged()
            return
        if self.phase in MOTORS_OFF:
            return
        if has_restarted(previous, report):
            self.watch()
            self._respond(Trip("controller", "hold", "the controller restarted"))
            if self.phase is Phase.LANDING:
                self.dispatcher.order(Action.DESCEND)
        if Mode.ACM in (previous.mode, report.mode) and (previous.mode, previous.step) != (
            report.mode,
            report.step,
        ):
            self._check_switch(previous)
        for monitor in self._monitors:
            if trip := monitor.check(report, self.phase):
                self._respond(trip)
        if report.t > self.dispatcher.deadline:
            self.ask_again("the trajectory generator does not answer")
        if self.phase in MOTORS_OFF or not self.dispatcher.is_heeded(report):
            return
        if self.phase is Phase.LANDING:
            self._watch_landing()
        elif self.phase is Phase.RECOVERY:
            self._watch_recovery()
        elif report.mode == Mode.PCM and is_upset(report, self.config):
            self._recover_and_resume("upset")
        elif self.phase in _FOLLOWING:
            self._watch_plan()

    def receive(self, result: Plan | Refusal) -> None:
        dispatcher, job = self.dispatcher, self.dispatcher.open_job
        if job is None or result.serial != dispatcher.serial:
            return
        if isinstance(result, Plan):
            dispatcher.adopt(result, self.report.t)
            self._job = job
            if not job.in_mission and self.phase is not Phase.TAKEOFF:
                self.end_mission(Outcome.CANCELLED, "replaced by a command")
            if self.phase not in _FOLLOWING:
                self.enter(Phase.PCM, "following a plan")
        elif result.late:
            self.ask_again(result.reason)
        else:
            dispatcher.close()
            self._give_up(job, result.reason)
        self.request_goal()

    def ask_again(self, reason: str) -> None:
        """Void the open request, and repeat it with more patience."""
        job = self.dispatcher.open_job
        if job is None:
            return
        waited = self.report.t - self.dispatcher.asked_at
        self.dispatcher.order(Action.FOLLOW)
        if job.attempt + 1 == _MOST_ATTEMPTS or (not job.in_mission and self.report.t > self._goal_expiry):
            self._give_up(job, reason)
        else:
            self.note(Level.WARN, "planner", f"{reason}; asking again")
            self._request(dataclasses.replace(job, attempt=job.attempt + 1, planning_time=waited))

    def request_goal(self) -> None:
        """Ask for the newest goal's plan, as soon as no other request is open."""
        if self.next_goal and self.dispatcher.open_job is None:
            goal, self.next_goal = self.next_goal, None
            # A goal that took effect much later would surprise whoever sent it.
            self._goal_expiry = self.report.t + 0.5 * self.config.supervisor.planner_timeout
            self._request(goal)

    # Transitions.

    def enter(self, phase: Phase, reason: str) -> None:
        if phase is not self.phase:
            self.note(Level.OK, "phase", f"{phase.value}: {reason}")
        self.phase, self.reason = phase, reason
        self._since, self._resting_since = self.report.t, math.inf
        if phase not in (Phase.PCM, Phase.HOVER):
            self.next_goal = None

    def begin_in_air(self) -> None:
        """Take over a vehicle that is flying, and start on the jobs."""
        self.watch()
        self.dispatcher.order(Action.CATCH)
        if self.jobs and (begins_in_acm(self.jobs[0].steps) or not needs_catching(self.report, self.config)):
            self.enter(Phase.PCM, "started in the air")
            self.next_job(measured=True)
        else:
            self.enter(Phase.RECOVERY, "started in the air")

    def watch(self) -> None:
        """Start the monitors afresh."""
        self._monitors = new_monitors(self.config, self.report, self.dispatcher.origin)

    def next_job(self, *, measured: bool = False) -> None:
        if not self.jobs:
            self._finish()
        elif self.jobs[0].steps[0].kind == "land":
            self.jobs.popleft()
            self.land("the mission lands")
        else:
            self._request(self.jobs.popleft(), measured=measured)

    def stop_motors(self, phase: Phase, reason: str) -> None:
        self.dispatcher.order(Action.OFF)
        self.enter(phase, reason)

    def hold(self, reason: str) -> None:
        self.next_goal, self.was_held = None, True
        if self._is_still_on_ground() or self._rest_time() > 0.5 * self.config.supervisor.touchdown_time:
            self.stop_motors(Phase.GROUND, reason)
        elif (
            self.phase is Phase.TAKEOFF and self.report.position[2] < self.dispatcher.home[2] + _LOWEST_HOVER
        ):
            self.land(reason)
        else:
            self.dispatcher.order(Action.STOP)
            self.enter(Phase.RECOVERY if self.phase in (Phase.ACM, Phase.RECOVERY) else Phase.HOVER, reason)

    def land(self, reason: str) -> None:
        if self._is_still_on_ground():
            self.stop_motors(Phase.GROUND, reason)
        elif self.phase is not Phase.LANDING:
            self.dispatcher.order(Action.DESCEND)
            self.enter(Phase.LANDING, reason)

    def leave_ground(self, reason: str) -> None:
        """Arm for the next job that flies, if there is one."""
        while self.jobs and self.jobs[0].steps[0].kind == "land":
            self.jobs.popleft()
        if self.jobs:
            self.enter(Phase.ARMING, reason)
        else:
            self.end_mission(Outcome.DONE, "all steps flown")

    def end_mission(self, outcome: Outcome, reason: str) -> None:
        self.jobs.clear()
        if self.outcome is Outcome.RUNNING:
            self.outcome, self.verdict = outcome, reason
            level = Level.ERROR if outcome is Outcome.FAILED else Level.OK
            self.note(level, "mission", f"{outcome.value}: {reason}")

    def note(self, level: Level, source: str, text: str) -> None:
        if text == self.last_warning.text and self.report.t < self.last_warning.t + 1.0:
            return  # A stream may be refused a hundred times a second.
        self.events.append(Event(self.report.t, level, source, text))
        if level > Level.OK:
            self.last_warning = self.events[-1]

    # What each phase watches for.

    def _take_off_when_engaged(self) -> None:
        if self.link is Link.ENGAGED and self.report.outage == 0 and self.report.mode == Mode.OFF:
            self.dispatcher.home = self.report.position if self._is_first_flight() else self.dispatcher.home
            self.dispatcher.order(Action.OFF)
            self.watch()
            self.enter(Phase.TAKEOFF, "taking off")
            self._request(self.jobs.popleft())

    def _watch_plan(self) -> None:
        report, dispatcher = self.report, self.dispatcher
        if dispatcher.open_job is not None:
            if self.phase is Phase.ACM and report.action == Action.CATCH:
                self._recover_and_resume("no plan came after attitude mode")
        elif report.t >= dispatcher.plan_end - TIME_TOLERANCE:
            self._job = None
            if self.phase is not Phase.ACM:
                self.next_job()
            elif self.jobs and not needs_catching(report, self.config):
                self.next_job(measured=True)
            else:
                self._recover_and_resume("attitude mode is over")
        elif report.mode == Mode.ACM:
            if self.phase is not Phase.ACM:
                self.enter(Phase.ACM, "following a plan")
        elif self.phase is not Phase.PCM and report.step >= 0 and not self._is_taking_off():
            self.enter(Phase.PCM, "following a plan")

    def _watch_recovery(self) -> None:
        if is_calm(self.report):
            self.enter(Phase.HOVER, "recovered")
            if self.jobs:
                self.next_job()
            else:
                self.end_mission(Outcome.DONE, "all steps flown")
        elif self.report.t - self._since > self.config.safety.recovery_time:
            self._since = self.report.t
            self._respond(
                Trip("recovery", self.config.safety.recovery_response, "the vehicle does not settle")
            )

    def _watch_landing(self) -> None:
        on_ground = is_on_ground(self.report, self.config)
        self._resting_since = min(self._resting_since, self.report.t) if on_ground else math.inf
        if self._rest_time() >= self.config.supervisor.touchdown_time:
            self.stop_motors(Phase.GROUND, "landed")
            self.leave_ground("the mission goes on")

    def _check_switch(self, previous: Report) -> None:
        report = self.report
        if report.step < 0 and report.mode == previous.mode:
            return
        switch = f"{Mode(int(previous.mode)).name} to {Mode(int(report.mode)).name}"
        errors = f"Ψ/2 = {50 * report.psi:.1f} %, ‖e_ω‖ = {report.e_omega:.2f} rad/s"
        if self.regions.holding(report.psi, report.e_omega, position_mode=False):
            self.note(Level.OK, "switch", f"{switch} meets Proposition 3: {errors}")
        else:
            text = f"{switch} is outside Proposition 3: {errors}"
            self._respond(Trip("switch", self.config.safety.switch_response, text))

    # Shared by those.

    def _request(self, job: Job, *, measured: bool = False) -> None:
        landed = self.phase is Phase.TAKEOFF and self._is_still_on_ground()
        if not self.dispatcher.request(job, self.report, measured=measured, landed=landed):
            self._give_up(job, "attitude mode is about to begin")

    def _give_up(self, job: Job, reason: str) -> None:
        self.note(Level.WARN, "planner", f"refused: {reason}")
        if job.in_mission:
            self.end_mission(Outcome.FAILED, reason)
        if job.in_mission or self.phase is Phase.TAKEOFF:
            self.hold("no plan")

    def _recover_and_resume(self, reason: str) -> None:
        """Catch the vehicle, and put what is left of its job back in front of the others."""
        job = self._job or self.dispatcher.open_job
        if job is not None and job.in_mission:
            done = min(max(int(self.report.step) - job.first_step, 0), len(job.steps) - 1) if self._job else 0
            self.jobs.appendleft(Job(job.steps[done:], job.first_step + done, True, job.attempt + 1))
            if job.attempt + 1 == _MOST_ATTEMPTS:
                self.end_mission(Outcome.FAILED, f"{reason}, {_MOST_ATTEMPTS} times")
        if job is not None or self.phase is not Phase.ACM:
            self.note(Level.WARN, "upset", reason)
        self._job = None
        self.dispatcher.order(Action.CATCH)
        self.enter(Phase.RECOVERY, reason)

    def _respond(self, trip: Trip) -> None:
        warning = trip.response == "warn"
        self.note(Level.WARN if warning else Level.ERROR, trip.monitor, f"{trip.text}: {trip.response}")
        if warning or self.phase in MOTORS_OFF or (trip.response == "hold" and self.phase is Phase.LANDING):
            return
        self.end_mission(Outcome.FAILED, trip.text)
        if trip.response == "kill":
            self.stop_motors(Phase.KILLED, trip.text)
        elif trip.response == "land":
            self.land(trip.text)
        else:
            self.hold(trip.text)

    def _finish(self) -> None:
        report = self.report
        error = sub(report.position, report.position_d)
        distance = math.hypot(*error)
        if distance > FAR_FROM_REFERENCE and dot(error, report.velocity) > -0.1 * distance:
            self.end_mission(Outcome.FAILED, f"ended {distance:.1f} m from the reference, and not closing in")
        else:
            self.end_mission(Outcome.DONE, "all steps flown")
        self.enter(Phase.HOVER, "the plan is flown")

    def _rest_time(self) -> float:
        return self.report.t - self._resting_since

    def _is_first_flight(self) -> bool:
        """A mission that lands on its way keeps its origin."""
        return self.jobs[0].first_step == 0

    def _is_still_on_ground(self) -> bool:
        return self.phase in (Phase.ARMING, Phase.TAKEOFF) and self.report.mode in (Mode.OFF, Mode.SPOOL)

    def _is_taking_off(self) -> bool:
        job, report = self._job, self.report
        if self.phase is not Phase.TAKEOFF or job is None:
            return False
        return report.mode == Mode.SPOOL or (job.steps[0].kind == "takeoff" and report.step == job.first_step)
