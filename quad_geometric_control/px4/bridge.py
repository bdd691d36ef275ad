"""All that the ``px4_bridge`` node does, without ROS: PX4's estimate in, the controller's wrench out.

`wall` is a steady clock in seconds. It paces retries and notices a dead link. Every limit that decides
about a flight counts in PX4's time, and so holds in a simulation of any speed.
"""

from __future__ import annotations

import math
from collections.abc import Mapping

from quad_geometric_control.config import Config
from quad_geometric_control.model.odometry import Odometry
from quad_geometric_control.model.vectors import ZERO, Vec3, is_usable
from quad_geometric_control.px4.clock import FlightClock
from quad_geometric_control.px4.drift import DriftFilter
from quad_geometric_control.px4.estimate import OdomFrame, has_attitude, is_complete, valid_parts
from quad_geometric_control.px4.messages import (
    FailsafeFlags,
    MessageFormatResponse,
    Send,
    VehicleCommandAck,
    VehicleOdometry,
    VehicleStatus,
)
from quad_geometric_control.px4.offboard import Offboard, Stage
from quad_geometric_control.px4.outputs import Outputs
from quad_geometric_control.px4.versions import LayoutCheck
from quad_geometric_control.supervision.messages import Link, Phase

_DEAD_LINK = 3.0  # s of wall time without odometry
_NO_ODOMETRY = "no odometry from PX4"
# After a stall of our own, states are overdue before the controller has had a chance to answer them.
_CHANCES = 3


class Bridge:
    """`hashes` are the layouts of the installed messages, by topic."""

    def __init__(self, config: Config, send: Send, hashes: Mapping[str, int]) -> None:
        self.clock, self.frame = FlightClock(config.control.rate), OdomFrame()
        self.offboard = Offboard(config, send)
        self.layouts = LayoutCheck(hashes if config.px4.check_messages else {}, send)
        self._outputs, self._config = Outputs(config, send), config
        self._drift = DriftFilter(config.px4.drift_bandwidth)
        self._unanswered: dict[int, int] = {}  # PX4's stamp (µs) by ours (ns), oldest first
        self._wrench: tuple[int, float, Vec3] | None = None
        self._body_rates: tuple[int, Vec3] = (-1, ZERO)
        self._connected = self._controller_answers = self._has_given_a_state = False
        self.last_heard = -math.inf  # wall
        self._last_complete = self._last_attitude = self._last_answer = -math.inf  # flight times

    @property
    def link(self) -> tuple[Link, str]:
        offboard = self.offboard
        link = offboard.link
        waiting = link is Link.STANDBY and offboard.stage in (Stage.STANDBY, Stage.ARMING)
        return link, (self.fault if waiting else "") or offboard.reason

    @property
    def fault(self) -> str:
        """What is wrong with the link or the estimate; empty if nothing is."""
        if not self._connected:
            return _NO_ODOMETRY
        if self.offboard.status is None or self.offboard.flags is None:
            return self.layouts.problem or "no status from PX4"
        return self.layouts.problem or ("" if self._last_complete == self.clock.t else "no valid estimate")

    @property
    def awaits_answer(self) -> bool:
        return self._controller_answers and bool(self._unanswered)

    # From PX4.

    def on_odometry(self, sample: VehicleOdometry, wall: float) -> tuple[int, Odometry] | None:
        """The stamp (ns) and state to publish. Call `tick` afterwards, when they are on their way."""
        elapsed = self.clock.advance(sample.timestamp_sample, wall)
        if elapsed == 0:
            return None
        self._connected, self.last_heard = True, wall
        offboard, t = self.offboard, self.clock.t
        odometry = self.frame.convert(sample, elapsed, flying=offboard.stage is Stage.ENGAGED)
        odometry = self._drift.correct(valid_parts(odometry, offboard.flags), elapsed)
        if is_complete(odometry):
            self._last_complete, self._has_given_a_state = t, True
        if has_attitude(odometry):
            self._last_attitude = t
        self._unanswered[self.clock.ns] = sample.timestamp_sample
        self._watch_flight(t)
        return self.clock.ns, odometry

    def on_status(self, status: VehicleStatus, wall: float) -> None:
        self.offboard.status, self.offboard.status_is_current = status, True
        self.tick(wall)

    def on_flags(self, flags: FailsafeFlags, wall: float) -> None:
        self.offboard.flags = flags

    def on_ack(self, ack: VehicleCommandAck, wall: float) -> None:
        self.offboard.requests.receive(ack, wall)
        self.tick(wall)

    def on_layout(self, response: MessageFormatResponse, wall: float) -> None:
        self.layouts.receive(response, wall)

    # From our nodes.

    def on_phase(self, phase: Phase, wall: float) -> None:
        self.offboard.set_phase(phase)
        if not self._has_given_a_state:  # A supervisor needs one to ask, so it asked an earlier bridge.
            self.offboard.refuse("the request to arm is older than the bridge")
        self.tick(wall)

    def on_wrench(self, stamp_ns: int, thrust: float, moment: Vec3) -> None:
        self._wrench = stamp_ns, thrust, moment
        self._forward()

    def on_body_rates(self, stamp_ns: int, body_rates: Vec3) -> None:
        self._body_rates = stamp_ns, body_rates
        self._forward()

    def tick(self, wall: float) -> None:
        """Run the protocol. Call it on a timer too, for when nothing else comes."""
        offboard = self.offboard
        if self._connected and wall - self.last_heard > _DEAD_LINK:
            self._connected = False
            self.layouts.restart()  # It may come back with another firmware.
            offboard.lose_link(_NO_ODOMETRY)
        if self._connected:
            self.layouts.tick(wall)
        else:
            offboard.refuse(_NO_ODOMETRY)
        offboard.obstacle = self.fault or (
            "" if self._controller_answers else "the controller does not answer"
        )
        offboard.update(self.clock.t, wall)

    def leave(self, wall: float) -> None:
        """Begin to end: hand over a vehicle that we fly. Keep calling the other methods until `has_left`."""
        self.offboard.refuse("the bridge was stopped")
        self.offboard.hand_over("the bridge was stopped")
        self.tick(wall)

    @property
    def has_left(self) -> bool:
        return self.offboard.stage in (Stage.STANDBY, Stage.RELEASED)

    def _watch_flight(self, t: float) -> None:
        offboard, px4, unanswered = self.offboard, self._config.px4, self._unanswered
        for stamp_ns in list(unanswered)[:-_CHANCES]:
            if t - stamp_ns / 1e9 > px4.command_timeout:
                del unanswered[stamp_ns]
                self._controller_answers = False
        if offboard.stage is not Stage.ENGAGED:
            return
        if t - self._last_answer > px4.link_timeout:
            # PX4's failsafe may have the vehicle by now, and a heartbeat would take it back.
            offboard.status_is_current = False
            offboard.hand_over(f"PX4 had no command for {t - self._last_answer:.2f} s")
        elif not self._controller_answers:
            offboard.hand_over("the controller fell silent")
        elif t - self._last_attitude > px4.link_timeout or (
            t - self._last_complete > self._config.safety.lost_time
        ):
            offboard.hand_over("the estimate is lost", land=True)

    def _forward(self) -> None:
        """Send the newest command, if it is whole, finite, fresh and the first answer to its state."""
        if self._wrench is None:
            return
        (stamp_ns, thrust, moment), (rates_stamp_ns, body_rates) = self._wrench, self._body_rates
        if self._config.px4.output == "body_rates" and rates_stamp_ns != stamp_ns:
            return
        if stamp_ns not in self._unanswered or not (abs(thrust) < 1e9 and is_usable(moment)):
            return
        if not is_usable(body_rates):
            return
        sample_us = self._unanswered[stamp_ns]
        self._unanswered = {ours: px4s for ours, px4s in self._unanswered.items() if ours > stamp_ns}
        if (self.clock.ns - stamp_ns) / 1e9 > self._config.px4.command_timeout:
            return
        offboard = self.offboard
        self._controller_answers, self._last_answer = True, self.clock.t
        offboard.idle = thrust == 0 and not any(moment)
        if not offboard.streaming or self.layouts.problem:
            return
        if offboard.stage is Stage.ENGAGED and not offboard.idle:
            self._outputs.send(thrust, moment, body_rates, sample_us)
        else:
            self._outputs.send(0.0, ZERO, ZERO, sample_us)
