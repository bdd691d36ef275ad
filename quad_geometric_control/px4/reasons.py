"""PX4's codes and flags in words."""

from __future__ import annotations

from quad_geometric_control.px4.commands import Command
from quad_geometric_control.px4.messages import FailsafeFlags, VehicleStatus

_MODES = {
    0: "Manual",
    1: "Altitude",
    2: "Position",
    3: "Mission",
    4: "Hold",
    5: "Return",
    10: "Acro",
    12: "Descend",
    13: "Termination",
    14: "Offboard",
    15: "Stabilized",
    17: "Takeoff",
    18: "Land",
}
_RESULTS = ("accepted", "temporarily rejected", "denied", "unsupported", "failed", "in progress", "cancelled")
_ESTIMATES = {
    "angular_velocity_invalid": "angular velocity",
    "attitude_invalid": "attitude",
    "local_altitude_invalid": "height",
    "local_position_invalid": "position",
    "local_velocity_invalid": "velocity",
}
_FAULTS = {
    "offboard_control_signal_lost": "no offboard signal",
    "battery_warning": "low battery",
    "battery_unhealthy": "unhealthy battery",
    "fd_critical_failure": "the failure detector has tripped",
}
# These are raised on any bench, and matter only if a parameter says so.
_ABSENCES = {
    "gcs_connection_lost": "no ground station, which NAV_DLL_ACT above 0 requires",
    "manual_control_signal_lost": "no remote control",
}


def mode_name(status: VehicleStatus) -> str:
    return _MODES.get(status.nav_state, f"mode {status.nav_state}")


def invalid_estimates(flags: FailsafeFlags) -> list[str]:
    return [words for flag, words in _ESTIMATES.items() if getattr(flags, flag)]


def objections(flags: FailsafeFlags) -> list[str]:
    """What PX4's flags hold against a flight, the likeliest cause first."""
    found = [f"no valid {estimate}" for estimate in invalid_estimates(flags)]
    return found + [words for flag, words in {**_FAULTS, **_ABSENCES}.items() if getattr(flags, flag)]


def refusal(command: Command, result: int | None, status: VehicleStatus, flags: FailsafeFlags) -> str:
    """Why `command` has had no effect."""
    if result is None:
        return f"PX4 does not answer the request to {command.purpose}"
    text = f"PX4 did not {command.purpose} ({_RESULTS[result] if result < len(_RESULTS) else result})"
    causes = ([] if status.pre_flight_checks_pass else ["its preflight checks fail"]) + objections(flags)
    return f"{text}: {'; '.join(causes)}" if causes else text


def takeover(status: VehicleStatus) -> str:
    """Who has taken the vehicle."""
    cause = "a PX4 failsafe switched" if status.failsafe else "PX4 was switched"
    return f"{cause} to {mode_name(status)}"
