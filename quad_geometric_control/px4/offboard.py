"""The offboard protocol: who has the vehicle, and what PX4 must be asked next.

STANDBY → ARMING → ENGAGED → DISARMING → STANDBY is a flight. HANDING_OVER and RELEASED end one early, and
only a disarmed vehicle leads out of them: we never take it back.
"""

from __future__ import annotations

import math
from enum import Enum, auto

from quad_geometric_control.config import Config
from quad_geometric_control.px4 import commands, reasons
from quad_geometric_control.px4.commands import Command, Requests
from quad_geometric_control.px4.messages import FailsafeFlags, Send, VehicleStatus
from quad_geometric_control.supervision.messages import Link, Phase

# Seconds of flight time.
_LEAD_IN = 0.2  # of heartbeats before Offboard is asked for
_STATUS_LAG = 0.6  # until a command that was on its way must show in the status
_DISARM_PATIENCE = 5.0  # for PX4's land detector to agree


class Stage(Enum):
    STANDBY = auto()
    ARMING = auto()
    ENGAGED = auto()
    DISARMING = auto()
    KILLING = auto()
    HANDING_OVER = auto()
    RELEASED = auto()


_OURS = (Stage.ARMING, Stage.ENGAGED, Stage.DISARMING, Stage.KILLING)


class Offboard:
    """Set the attributes as news comes in, and call `update` after each."""

    def __init__(self, config: Config, send: Send) -> None:
        self.status: VehicleStatus | None = None
        self.flags: FailsafeFlags | None = None
        self.status_is_current = False  # False after a gap in the link, until the next status
        self.obstacle = ""  # what keeps us from flying, on our side
        self.idle = True  # whether the controller's last wrench was zero
        self.stage, self.reason = Stage.STANDBY, "disarmed"
        self.requests = Requests(send)
        self._px4 = config.px4
        self._phase: Phase | None = None
        self._arming_asked = self._refused = self._saw_offboard = False
        self._fallback = commands.FALLBACKS[config.px4.fallback]
        self._t = self._since = self._unobstructed = 0.0
        self._last_arm_request = -math.inf

    @property
    def streaming(self) -> bool:
        """Whether setpoints may go out. PX4 obeys them in every mode, against its own controllers."""
        return self.stage in _OURS and not (self.status and self.status.armed and not self.status.offboard)

    @property
    def link(self) -> Link:
        if self.stage in (Stage.HANDING_OVER, Stage.RELEASED):
            return Link.RELEASED
        if self._refused:
            return Link.REFUSED
        return Link.ENGAGED if self.stage is Stage.ENGAGED else Link.STANDBY

    def set_phase(self, phase: Phase) -> None:
        """Each entry into ARMING is good for one attempt."""
        if phase is not self._phase:
            self._phase, self._arming_asked, self._refused = phase, phase is Phase.ARMING, False

    def refuse(self, reason: str) -> None:
        """Turn down the supervisor's request to arm, if one is open."""
        if self._arming_asked or self.stage is Stage.ARMING:
            self._arming_asked, self._refused = False, True
            self._enter(Stage.DISARMING if self.stage is Stage.ARMING else self.stage, reason)

    def hand_over(self, reason: str, *, land: bool = False) -> None:
        """Stop all setpoints and ask PX4 to fly. Left alone, it would hold the last motor command."""
        if self.stage is Stage.ARMING:
            self.refuse(reason)
        elif self.stage is Stage.ENGAGED:
            self._fallback = commands.LAND if land else commands.FALLBACKS[self._px4.fallback]
            self._enter(Stage.HANDING_OVER, f"{reason}: handed over to PX4")

    def lose_link(self, reason: str) -> None:
        """Give up all that was under way: by the time that the link is back, a pilot may be flying."""
        self.status_is_current = False
        if self.stage is Stage.KILLING:
            self._enter(Stage.RELEASED, f"{reason}: the motors may still run")
        self.hand_over(reason)

    def update(self, t: float, wall: float) -> None:
        """Move on, at flight time `t`, and send the command that is due."""
        self._t = t
        if self.status is not None:
            self._follow_px4(self.status)
            self._follow_supervisor()
            self.requests.pursue(self._next_command(self.status), self.status, wall)

    def _enter(self, stage: Stage, reason: str) -> None:
        self.stage, self.reason, self._since = stage, reason, self._t

    def _follow_px4(self, status: VehicleStatus) -> None:
        stage = self.stage
        if not status.armed:
            if stage is Stage.ARMING:
                self._watch_arming(status)
            elif stage is Stage.ENGAGED:
                self._enter(Stage.STANDBY, "PX4 disarmed")
            elif stage is not Stage.STANDBY and self.status_is_current and not self._may_yet_arm():
                self._enter(Stage.STANDBY, self.reason if self._refused else "disarmed")
        elif stage is Stage.STANDBY:
            self._enter(Stage.RELEASED, f"PX4 was armed from elsewhere, in {reasons.mode_name(status)}")
        elif not status.offboard:
            if stage is Stage.HANDING_OVER:
                self._enter(Stage.RELEASED, f"{self.reason}, in {reasons.mode_name(status)}")
            elif stage is not Stage.RELEASED:
                self._enter(Stage.RELEASED, reasons.takeover(status))
        elif stage is Stage.ARMING:
            self._last_arm_request = -math.inf
            self._enter(Stage.ENGAGED, "armed, in Offboard")
        elif stage is Stage.DISARMING and self._t - self._since > _DISARM_PATIENCE:
            self._fallback = commands.LAND
            self._enter(Stage.HANDING_OVER, "PX4 does not disarm: asked it to land")

    def _follow_supervisor(self) -> None:
        phase, stage = self._phase, self.stage
        if phase is Phase.KILLED and stage in _OURS and stage is not Stage.KILLING:
            self._enter(Stage.KILLING, "killed")
        elif stage is Stage.STANDBY and self._arming_asked:
            self._arming_asked = self._saw_offboard = False
            self._unobstructed = self._t
            self._enter(Stage.ARMING, "arming")
        elif stage is Stage.ARMING and phase is not Phase.ARMING:
            self._enter(Stage.DISARMING, "arming was called off")
        elif stage is Stage.ENGAGED and phase is Phase.GROUND and self.idle:
            self._enter(Stage.DISARMING, "disarming")
        elif stage is Stage.ENGAGED and phase is Phase.RELEASED:
            self.hand_over("the supervisor gave the vehicle up")
        elif stage is Stage.ENGAGED:
            self._arming_asked = False  # A mission that lands on its way goes on without disarming.
        elif stage in (Stage.HANDING_OVER, Stage.RELEASED):
            self.refuse(self.reason)

    def _watch_arming(self, status: VehicleStatus) -> None:
        requests = self.requests
        if self.obstacle:
            self._unobstructed = self._t
        if self._saw_offboard and not status.offboard:
            self.refuse(reasons.takeover(status))
        elif self._t - self._since > self._px4.arm_timeout:
            if requests.command and self.flags:
                self.refuse(reasons.refusal(requests.command, requests.result, status, self.flags))
            else:
                self.refuse(self.obstacle or "the estimate or the controller comes and goes")
        self._saw_offboard = status.offboard

    def _may_yet_arm(self) -> bool:
        return self._t - self._last_arm_request < _STATUS_LAG

    def _next_command(self, status: VehicleStatus) -> Command | None:
        stage = self.stage
        if stage is Stage.ARMING and not self.obstacle and self._t - self._unobstructed >= _LEAD_IN:
            if not status.offboard:
                return commands.ENTER_OFFBOARD
            self._last_arm_request = self._t
            return commands.ARM
        if stage is Stage.KILLING:
            return commands.FORCE_DISARM
        if stage is Stage.DISARMING and status.armed:
            return commands.DISARM
        if stage is Stage.HANDING_OVER:
            if not self.status_is_current:  # A pilot may have taken over unseen, and must not be overruled.
                return commands.REPORT_STATUS
            if self.requests.command == self._fallback and self.requests.refused:
                self._fallback = commands.LAND
            return self._fallback
        return None
