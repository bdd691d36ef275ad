"""A flight's key figures."""

from __future__ import annotations

from typing import Any

import numpy as np

from quad_geometric_control.model.mode import Mode
from quad_geometric_control.simulation.flight import Flight
from quad_geometric_control.simulation.plant import CRASH_REASON
from quad_geometric_control.supervision.conditions import tilt_deg
from quad_geometric_control.supervision.messages import Level, Outcome


def has_failed(flight: Flight) -> bool:
    return flight.crashed or flight.status.outcome is Outcome.FAILED


def summarize(flight: Flight) -> dict[str, Any]:
    """Plain data, as ``--json`` prints it. Position errors are the true ones, in position mode."""
    truth, tracking, vehicle = flight.truth, flight.tracking, flight.config.vehicle
    errors = flight.position_error[flight.in_position_mode]
    thrusts = truth["rotor_thrusts"][(tracking["mode"] == Mode.PCM) | (tracking["mode"] == Mode.ACM)]
    at_limit = (thrusts <= vehicle.min_thrust + 1e-9) | (thrusts >= vehicle.max_thrust - 1e-9)
    return {
        "mission": flight.mission.name,
        "outcome": (Outcome.FAILED if has_failed(flight) else flight.status.outcome).value,
        "reason": _reason(flight),
        "phase": flight.status.phase.value,
        "crashed": flight.crashed,
        "duration_s": float(truth["t"][-1] - truth["t"][0]),
        "max_position_error_m": float(errors.max(initial=0.0)),
        "rms_position_error_m": float(np.sqrt(np.mean(errors**2))) if len(errors) else 0.0,
        "max_attitude_error_percent": float(50 * tracking["psi"].max()),
        "max_tilt_deg": float(tilt_deg(truth["quaternion"]).max()),
        "max_speed_m_s": float(np.linalg.norm(truth["velocity"], axis=1).max()),
        "saturated_percent": float(100 * at_limit.any(axis=1).mean()) if len(thrusts) else 0.0,
        "final_position_m": truth["position"][-1].tolist(),
        "events": [
            {"t": event.t, "level": event.level.name.lower(), "source": event.source, "text": event.text}
            for event in flight.events
        ],
    }


def summary_text(summary: dict[str, Any]) -> str:
    """`summarize`'s result in a few lines."""
    return (
        "{mission}: {outcome} after {duration_s:.2f} s ({reason})\n"
        "  position error in PCM   {max_position_error_m:.4f} m at most, {rms_position_error_m:.4f} m RMS\n"
        "  attitude error Ψ/2      {max_attitude_error_percent:.1f} % at most\n"
        "  tilt, speed             {max_tilt_deg:.0f}°, {max_speed_m_s:.1f} m/s at most\n"
        "  a rotor at its limit    {saturated_percent:.1f} % of the time"
    ).format(**summary)


def _reason(flight: Flight) -> str:
    status = flight.status
    if flight.crashed and CRASH_REASON not in status.reason:
        return f"{status.reason}; then {CRASH_REASON}"
    if status.outcome is Outcome.DONE and status.level is not Level.OK:
        return f"with a warning: {status.reason}"
    return status.reason
