"""Vehicle commands, repeated until PX4 acknowledges them: the link may lose any message."""

from __future__ import annotations

import math
from typing import NamedTuple

from quad_geometric_control.px4.messages import ACCEPTED, IN_PROGRESS, Send, VehicleCommandAck, VehicleStatus

_COMPANION_COMPUTER = 191  # MAVLink's component id
# Seconds of wall time, which is what the link runs in.
_RETRY_UNANSWERED, _RETRY_ANSWERED = 0.05, 0.5


class Command(NamedTuple):
    purpose: str  # completes "PX4 was asked to ..."
    command: int
    param1: float = 0.0
    param2: float = 0.0
    param3: float = 0.0


ARM = Command("arm", 400, 1.0)
DISARM = Command("disarm", 400, 0.0)
FORCE_DISARM = Command("stop the motors", 400, 0.0, 21196.0)
ENTER_OFFBOARD = Command("enter Offboard", 176, 1.0, 6.0)
# It changes nothing, and PX4 sends its status after any command.
REPORT_STATUS = Command("run its checks", 401)
LAND = Command("land", 21)  # PX4 takes this one whatever its estimate lacks.
FALLBACKS = {
    "hold": Command("hold", 176, 1.0, 4.0, 3.0),
    "position": Command("enter Position", 176, 1.0, 3.0),
    "return": Command("return", 176, 1.0, 4.0, 5.0),
    "land": LAND,
}


class Requests:
    """Pursues one command at a time."""

    def __init__(self, send: Send) -> None:
        self.command: Command | None = None
        self.result: int | None = None  # PX4's last answer to it
        self._send = send
        self._system = 0
        self._due = -math.inf

    @property
    def refused(self) -> bool:
        return self.result not in (None, ACCEPTED, IN_PROGRESS)

    def pursue(self, command: Command | None, status: VehicleStatus, wall: float) -> None:
        """Send `command`, if it is new or due again, to the autopilot that sent `status`."""
        if command != self.command:
            self.command, self.result, self._due = command, None, -math.inf
        if command is None or wall < self._due:
            return
        self._due, self._system = wall + _RETRY_UNANSWERED, status.system_id
        self._send(
            "vehicle_command",
            {
                "command": command.command,
                "param1": command.param1,
                "param2": command.param2,
                "param3": command.param3,
                "target_system": status.system_id,
                "target_component": status.component_id,
                "source_system": status.system_id,
                "source_component": _COMPANION_COMPUTER,
                "from_external": True,  # Keeps the arming checks on.
            },
        )

    def receive(self, ack: VehicleCommandAck, wall: float) -> None:
        ours = (ack.target_system, ack.target_component) == (self._system, _COMPANION_COMPUTER)
        if ours and self.command and ack.command == self.command.command:
            self.result, self._due = ack.result, wall + _RETRY_ANSWERED
