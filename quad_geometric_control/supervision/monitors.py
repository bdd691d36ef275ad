"""Safety monitors: each watches the controller's reports for one kind of trouble, and trips once for it."""

from __future__ import annotations

import abc
import math
from typing import NamedTuple

from quad_geometric_control.config import Config
from quad_geometric_control.model.mode import Mode
from quad_geometric_control.model.vectors import Vec3
from quad_geometric_control.supervision.messages import Phase, Report
from quad_geometric_control.supervision.tracking import FAR_FROM_REFERENCE

_STALL_TIME = 10.0  # s far from the reference without getting closer
_PROGRESS = 0.1  # m that count as getting closer
_LIFTED, _MEANT_TO_LIFT, _LIFT_TIME = 0.1, 0.3, 3.0  # m, m, s
_LIFTED_TIME = 0.3  # s above that height, which noise cannot feign
_LANDING_SLACK = 60.0  # s


class Trip(NamedTuple):
    """A monitor's finding, with the configured response: warn, hold, land or kill."""

    monitor: str
    response: str
    text: str


class Monitor(abc.ABC):
    """Base of the monitors, which live for one flight from take-off to touchdown."""

    def __init__(self, config: Config, first: Report, origin: Vec3) -> None:
        self._safety = config.safety
        self._active: set[str] = set()

    @abc.abstractmethod
    def check(self, report: Report, phase: Phase) -> Trip | None:
        """The trouble that begins with `report`, if any."""

    def _begins(self, condition: str, holds: bool) -> bool:
        """Whether `condition` holds now and did not at the last check."""
        if not holds:
            self._active.discard(condition)
            return False
        new = condition not in self._active
        self._active.add(condition)
        return new


class OdometryMonitor(Monitor):
    """Outages in three grades, jumps, and stamps out of order."""

    def __init__(self, config: Config, first: Report, origin: Vec3) -> None:
        super().__init__(config, first, origin)
        self._jumps, self._clock_jumps, self._disorders = (
            first.position_jumps,
            first.clock_jumps,
            first.disorders,
        )
        self._disorder_time = -math.inf

    def check(self, report: Report, phase: Phase) -> Trip | None:
        safety = self._safety
        if report.outage > 0 or self._active:
            if self._begins("outage", report.outage > safety.outage_time):
                return Trip("outage", safety.outage_response, f"no usable odometry for {report.outage:.2f} s")
            if self._begins("lost", report.outage > safety.lost_time):
                return Trip("lost", safety.lost_response, f"odometry lost for {report.outage:.1f} s")
            if self._begins("blind", report.blind > safety.blind_time):
                return Trip("blind", safety.blind_response, f"no attitude for {report.blind:.1f} s")
        if report.position_jumps > self._jumps:
            self._jumps = report.position_jumps
            distance = math.hypot(*report.shift)
            return Trip("jump", safety.jump_response, f"the position jumped, by {distance:.2f} m in all")
        if report.clock_jumps > self._clock_jumps:
            self._clock_jumps = report.clock_jumps
            return Trip("clock", safety.clock_response, "odometry's stamps went backwards or leapt ahead")
        if report.disorders > self._disorders and report.t > self._disorder_time + 1.0:
            self._disorders, self._disorder_time = report.disorders, report.t
            return Trip("disorder", safety.disorder_response, f"{report.disorders:.0f} samples out of order")
        return None


class DivergenceMonitor(Monitor):
    """A position error that grows, or stays large. One that is large but shrinking is a far setpoint."""

    def __init__(self, config: Config, first: Report, origin: Vec3) -> None:
        super().__init__(config, first, origin)
        self._reference = first.position_d
        self._least = math.inf
        self._progress_time = self._contained_time = first.t
        self._trips = 0

    def check(self, report: Report, phase: Phase) -> Trip | None:
        safety, t = self._safety, report.t
        error = math.dist(report.position, report.position_d)
        stepped = math.dist(report.position_d, self._reference) > 0.5 + 0.25 * math.hypot(*report.velocity_d)
        self._reference = report.position_d
        watched = report.mode == Mode.PCM and phase not in (Phase.RECOVERY, Phase.LANDING)
        if stepped or not watched or error < max(self._least - _PROGRESS, FAR_FROM_REFERENCE):
            self._least, self._progress_time = error, t
        if error < self._least + safety.divergence_distance:
            self._contained_time = t
        if t - self._contained_time > safety.divergence_time:
            text = f"the position error grew to {error:.1f} m"
        elif t - self._progress_time > _STALL_TIME:
            text = f"stuck {error:.1f} m from the reference"
        else:
            return None
        self._least, self._trips = math.inf, self._trips + 1
        # A vehicle that diverges again cannot hover either.
        again = self._trips > 1 and safety.divergence_response == "hold"
        return Trip("divergence", "land" if again else safety.divergence_response, text)


class GeofenceMonitor(Monitor):
    """Leaving the fence, and being far outside it."""

    def __init__(self, config: Config, first: Report, origin: Vec3) -> None:
        super().__init__(config, first, origin)
        self._fence = config.geofence
        self._axes = [
            (axis, low + origin[axis], high + origin[axis])
            for axis, (low, high) in enumerate(config.geofence.bounds)
            if math.isfinite(low)
        ]

    def check(self, report: Report, phase: Phase) -> Trip | None:
        if not self._axes:
            return None
        x, fence = report.position, self._fence
        # The ground is no breach: a fence may well start at z = 0, where the vehicle stands.
        grounded = x[2] < report.home[2] + _MEANT_TO_LIFT or phase in (Phase.TAKEOFF, Phase.LANDING)
        outside, axis = max(
            (max(x[axis] - high, -math.inf if axis == 2 and grounded else low - x[axis]), axis)
            for axis, low, high in self._axes
        )
        # Noise at the boundary must not trip it anew.
        if self._begins("outside", outside > (-0.2 if "outside" in self._active else 0.0)):
            return Trip("geofence", fence.response, f"left the geofence along {'xyz'[axis]}")
        if self._begins("far", outside > fence.margin):
            return Trip("geofence", fence.far_response, f"{outside:.1f} m outside the geofence")
        return None


class AttitudeModeMonitor(Monitor):
    """Attitude mode, which controls no position, lasting too long or losing too much height."""

    def __init__(self, config: Config, first: Report, origin: Vec3) -> None:
        super().__init__(config, first, origin)
        self._entry = first

    def check(self, report: Report, phase: Phase) -> Trip | None:
        if report.mode != Mode.ACM or self._entry.mode != Mode.ACM:
            self._entry = report
            self._active.clear()
            return None
        safety = self._safety
        duration, loss = report.t - self._entry.t, self._entry.position[2] - report.position[2]
        if self._begins("long", duration > safety.acm_time):
            return Trip("acm", safety.acm_response, f"{duration:.1f} s in attitude mode")
        if self._begins("low", loss > safety.acm_height_loss):
            return Trip("acm", safety.acm_response, f"{loss:.1f} m of height lost in attitude mode")
        return None


class LiftOffMonitor(Monitor):
    """A take-off that never leaves the ground."""

    def __init__(self, config: Config, first: Report, origin: Vec3) -> None:
        super().__init__(config, first, origin)
        self._ground = first.position[2]
        self._due: float | None = None
        self._low_time = first.t
        self._watching: bool | None = None

    def check(self, report: Report, phase: Phase) -> Trip | None:
        if self._watching is None:
            self._watching = phase is Phase.TAKEOFF
        if not self._watching:
            return None
        if report.position[2] < self._ground + _LIFTED:
            self._low_time = report.t
        if report.t > self._low_time + _LIFTED_TIME:
            self._watching = False
        elif self._due is None:
            if report.position_d[2] > self._ground + _MEANT_TO_LIFT:
                self._due = report.t + _LIFT_TIME
        elif report.t == self._low_time and (report.t > self._due or phase is Phase.LANDING):
            self._watching = False
            return Trip("lift_off", "land", "the vehicle did not leave the ground")
        return None


class LandingMonitor(Monitor):
    """A landing that finds no ground. Sinking on is still the safest, so this only fails the mission."""

    def __init__(self, config: Config, first: Report, origin: Vec3) -> None:
        super().__init__(config, first, origin)
        self._speed = config.supervisor.touchdown_speed
        self._deadline = math.inf

    def check(self, report: Report, phase: Phase) -> Trip | None:
        if self._begins("landing", phase is Phase.LANDING):
            height = abs(report.position[2] - report.home[2])
            self._deadline = report.t + height / self._speed + _LANDING_SLACK
        if self._begins("overdue", phase is Phase.LANDING and report.t > self._deadline):
            return Trip("landing", "land", "no touchdown, long after it was due")
        return None


def new_monitors(config: Config, first: Report, origin: Vec3) -> list[Monitor]:
    """Every monitor, for a flight that begins at `first`. The geofence counts from `origin`."""
    kinds = (
        OdometryMonitor,
        DivergenceMonitor,
        GeofenceMonitor,
        AttitudeModeMonitor,
        LiftOffMonitor,
        LandingMonitor,
    )
    return [kind(config, first, origin) for kind in kinds]
