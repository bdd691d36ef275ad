"""In lockstep the controller waits for the supervisor, so that a busy machine cannot change a flight.

The plant waits for the wrench. After each report, the controller holds the next sample until the
supervisor's verdict on that report has come, and with it any order or plan that the verdict names.
"""

from __future__ import annotations

import math
import time
from typing import Any

from quad_geometric_control.ros import internal

HEARTBEAT = 0.25  # s between signs of life from a node that others wait for
PATIENCE = 4.0  # s without one, after which the flight goes on without that node


def verdict_message(t: float, serial: int | None) -> Any:
    """The flight may pass the report of time `t` once `serial` is in force. None means: still planning."""
    return internal.json_message(t=t, serial=serial)


class SupervisorGate:
    """Whether the controller may take its next sample."""

    def __init__(self) -> None:
        self._reported = -math.inf
        self._answered = -math.inf
        self._serial: int | None = None
        self._heard_at = 0.0
        self._absent = False

    def close(self, t: float) -> None:
        """A report of flight time `t` went out."""
        self._reported, self._heard_at = t, time.monotonic()

    def wake(self) -> None:
        """The supervisor is alive."""
        self._absent, self._heard_at = False, time.monotonic()

    def on_verdict(self, message: Any) -> None:
        verdict = internal.read_json(message)
        if (verdict["t"], verdict["serial"]) != (self._answered, self._serial) or verdict["serial"] is None:
            self.wake()
        self._answered, self._serial = verdict["t"], verdict["serial"]

    def is_open(self, serial_in_force: int) -> bool:
        if self._answered >= self._reported and self._serial is not None and serial_in_force >= self._serial:
            return True
        self._absent = self._absent or time.monotonic() - self._heard_at > PATIENCE
        return self._absent or self._reported == -math.inf
