"""The ``mode_supervisor`` node: runs the mission, takes commands, and answers trouble."""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.clock import Clock, ClockType  # type: ignore[attr-defined]  # Humble has it nowhere else.
from std_srvs.srv import Trigger

from quad_geometric_control.control.stability import Regions
from quad_geometric_control.errors import InputError
from quad_geometric_control.planning.plan import Plan
from quad_geometric_control.planning.request import Refusal, Step
from quad_geometric_control.ros import internal, topics
from quad_geometric_control.ros.configured_node import ConfiguredNode, run_node
from quad_geometric_control.ros.goals import GoalReader
from quad_geometric_control.ros.lockstep import HEARTBEAT, PATIENCE, verdict_message
from quad_geometric_control.ros.node_options import SERVICES
from quad_geometric_control.ros.status_publisher import StatusPublisher
from quad_geometric_control.supervision.messages import (
    TRACKING,
    Answer,
    Level,
    LinkStatus,
    Order,
    Outcome,
    Pace,
)
from quad_geometric_control.supervision.supervisor import Supervisor

_SILENCE = 1.0  # s without a report, after which commands are refused
_LINGER = 0.5  # s between the mission's end and an exit, for its last messages to arrive


class ModeSupervisor(ConfiguredNode):
    def __init__(self) -> None:
        super().__init__("mode_supervisor")
        self._supervisor: Supervisor | None = None
        self._link: LinkStatus | None = None
        self._generator = ""  # the instance that is alive
        self._generator_heard_at = self._reported_at = -math.inf
        self._exit_at = math.inf
        self._goals: GoalReader | None = None

        self._status = StatusPublisher(self)
        self._orders, self._requests = topics.ORDER.publisher(self), topics.REQUEST.publisher(self)
        self._verdicts = topics.VERDICT.publisher(self)
        topics.TRACKING.subscribe(self, self._on_report)
        topics.LINK.subscribe(self, self._on_link)
        topics.GENERATOR.subscribe(self, self._on_generator)
        topics.GAINS.subscribe(self, self._on_gains)
        topics.PLAN.subscribe(self, lambda message: self._on_result(internal.read_plan(message)))
        topics.REFUSAL.subscribe(self, lambda message: self._on_result(internal.read_refusal(message)))
        topics.GOAL_POSE.subscribe(self, partial(self._on_goal, "goal_pose", GoalReader.goal_pose))
        topics.WAYPOINTS.subscribe(self, partial(self._on_goal, "waypoints", GoalReader.waypoints))
        topics.TRAJECTORY.subscribe(self, partial(self._on_goal, "command/trajectory", GoalReader.trajectory))
        for name in SERVICES:
            self.create_service(Trigger, name, partial(self._on_service, name))
        self.create_timer(HEARTBEAT, self._on_timer, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def _on_report(self, message: Any) -> None:
        report = TRACKING.last(internal.read_rows(TRACKING, message))
        self._reported_at = time.monotonic()
        if self._supervisor is not None:
            self._supervisor.update(report)
        elif self._link is not None and (self._generator or report.serial > 0):
            autostart = self.options["autostart"]
            self._supervisor = Supervisor(
                self.config,
                report,
                self.mission.steps if self.mission else (),
                autostart=self._link.pace is not Pace.AUTOPILOT if autostart is None else autostart,
                airborne=self._link.airborne,
                link=self._link.link,
            )
            frames = [frame.strip() for frame in self.options["goal_frames"].split(",")]
            self._goals = GoalReader(self._supervisor, frames)
        self._flush()

    def _on_link(self, message: Any) -> None:
        self._link = internal.read_link(message)
        if self._supervisor is not None:
            self._supervisor.set_link(self._link.link, self._link.reason)
            self._flush()

    def _on_generator(self, message: Any) -> None:
        is_new, self._generator = message.data != self._generator, message.data
        self._generator_heard_at = time.monotonic()
        if is_new and self._supervisor is not None:
            self._supervisor.ask_again("the trajectory generator restarted")
            self._flush()

    def _on_gains(self, message: Any) -> None:
        self.config = self.config.replace(internal.read_json(message))
        if self._supervisor is not None:
            self._supervisor.regions = Regions(self.config)

    def _on_result(self, result: Plan | Refusal) -> None:
        if self._supervisor is not None:
            self._supervisor.receive(result)
            self._flush()

    def _on_goal(self, topic: str, read: Callable[[GoalReader, Any], Step], message: Any) -> None:
        supervisor = self._supervisor
        if supervisor is None or self._goals is None:
            self.get_logger().warning(f"{topic} refused: {self._trouble()}", throttle_duration_sec=1.0)
            return
        try:
            if not self._generator:
                raise InputError("the trajectory generator is not running")
            answer = supervisor.fly(read(self._goals, message))
        except InputError as error:
            answer = Answer(False, str(error))
        if not answer.accepted:
            supervisor.note(Level.WARN, topic, f"refused: {answer.reason}")
        self._flush()

    def _on_service(self, name: str, request: Any, response: Any) -> Any:
        supervisor, trouble = self._supervisor, self._trouble()
        # Stopping never waits for better news: the order is latched, for a controller that comes back.
        if supervisor is None or (trouble and name in ("start", "takeoff")):
            answer = Answer(False, trouble)
        else:
            answer = getattr(supervisor, f"command_{name}")()
            self._flush()
        response.success, response.message = answer
        return response

    def _on_timer(self) -> None:
        now, supervisor = time.monotonic(), self._supervisor
        if self._generator and now - self._generator_heard_at > PATIENCE:
            self._generator = ""
            if supervisor is not None:
                supervisor.note(Level.WARN, "planner", "the trajectory generator is gone")
        if supervisor is None or (self._is_silent() and not self._is_planning()):
            self._status.publish_trouble(Level.ERROR if supervisor else Level.WARN, self._trouble())
            self._send_verdict()
        else:
            self._flush()
        if supervisor is not None and now >= self._exit_at:
            self.exit_status = 0 if supervisor.outcome is Outcome.DONE else 1

    def _trouble(self) -> str:
        if self._link is None:
            return "waiting for the plant or px4_bridge"
        if self._is_silent():
            return "no reports from surface_controller: it is not running, or has no odometry"
        return "" if self._generator and self._supervisor else "waiting for trajectory_generator"

    def _is_silent(self) -> bool:
        return time.monotonic() - self._reported_at > _SILENCE

    def _is_planning(self) -> bool:
        return bool(self._generator and self._supervisor and self._supervisor.dispatcher.open_job)

    def _flush(self) -> None:
        """Send all that the state machine has to say."""
        supervisor, link = self._supervisor, self._link
        if supervisor is None or link is None:
            return
        outbox = supervisor.dispatcher.outbox
        for message in outbox:
            if isinstance(message, Order):
                self._orders.publish(internal.order_message(message, link.pace))
            else:
                self._requests.publish(internal.request_message(message, self._generator, link.pace))
        outbox.clear()
        self._send_verdict()
        events, supervisor.events = supervisor.events, []
        status = supervisor.status
        self._status.publish(supervisor.report.t, status, events)
        if status.finished and self.options["exit_when_done"]:
            self._exit_at = min(self._exit_at, time.monotonic() + _LINGER)

    def _send_verdict(self) -> None:
        supervisor = self._supervisor
        if supervisor is not None and self._link is not None and self._link.pace is Pace.LOCKSTEP:
            serial = None if self._is_planning() else supervisor.dispatcher.in_force
            self._verdicts.publish(verdict_message(supervisor.report.t, serial))


def main() -> int:
    return run_node(ModeSupervisor)


if __name__ == "__main__":
    sys.exit(main())
