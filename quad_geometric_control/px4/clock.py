"""Flight time from PX4's stamps, which leap when its time synchronisation restarts."""

from __future__ import annotations

from collections import deque

_ALWAYS_BELIEVED = 0.05  # s between two stamps
_OUTAGE = 0.5  # s of wall time without a sample


class FlightClock:
    """Runs at the pace of PX4's stamps, however slow a simulation is, and only forward."""

    def __init__(self, rate: float) -> None:
        self.ns = 0
        self.jumps = 0
        self._period = 1.0 / rate
        self._last: tuple[int, float] | None = None
        # After a stall the samples come in a burst, so a long step may follow its wait by a few samples.
        self._waits: deque[float] = deque(maxlen=10)

    @property
    def t(self) -> float:
        """The time in seconds."""
        return self.ns / 1e9

    def advance(self, stamp_us: int, wall: float) -> float:
        """Take the stamp of a sample that came at `wall` (s). Returns the step in s, 0 for a repeat."""
        last, self._last = self._last, (stamp_us, wall)
        if last is None:
            self.ns = 1000 * stamp_us
            return self._period
        step, waited = (stamp_us - last[0]) / 1e6, wall - last[1]
        self._waits.append(waited)
        if not 0 <= step <= _ALWAYS_BELIEVED + self._period + 2 * max(self._waits):
            self.jumps += 1
            step = waited if waited > _OUTAGE else self._period
        self.ns += round(step * 1e9)
        return step
