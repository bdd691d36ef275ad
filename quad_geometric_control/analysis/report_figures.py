"""A logged flight's key figures, under the names and definitions of `summarize`."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from quad_geometric_control.analysis.logged_flight import LANDING, LoggedFlight
from quad_geometric_control.model.mode import Mode
from quad_geometric_control.model.vectors import Array
from quad_geometric_control.supervision.conditions import tilt_deg


class Figure(NamedTuple):
    key: str
    title: str
    unit: str
    decimals: int

    def text(self, figures: dict[str, Any]) -> tuple[str, str]:
        """The value and its unit, or a dash where the log does not tell."""
        value = figures[self.key]
        if value is None:
            return "–", ""
        if self.unit == "m" and value < 1:
            return f"{1000 * value:.1f}", "mm"
        return f"{value:.{self.decimals}f}", self.unit


FIGURES = (
    Figure("duration_s", "Duration", "s", 2),
    Figure("max_position_error_m", "Position error, peak", "m", 2),
    Figure("rms_position_error_m", "Position error, RMS", "m", 2),
    Figure("max_attitude_error_percent", "Attitude error, peak", "%", 1),
    Figure("max_tilt_deg", "Tilt, peak", "°", 0),
    Figure("max_speed_m_s", "Speed, peak", "m/s", 1),
    Figure("saturated_percent", "Time at a rotor's limit", "%", 1),
)


def thrust_limits(flight: LoggedFlight) -> tuple[float, float] | None:
    """One rotor's least and most thrust (N), if the log tells."""
    low, high = (flight.parameters.get(f"vehicle.{end}_thrust") for end in ("min", "max"))
    return None if low is None or high is None else (float(low), float(high))


def key_figures(flight: LoggedFlight) -> dict[str, Any]:
    """Plain data, as ``--json`` prints it. A figure that the log does not tell is None."""
    columns, nothing = flight.columns, np.empty(0)
    errors = nothing
    if "position_d" in columns:
        errors = np.linalg.norm(columns["position"] - columns["position_d"], axis=1)
        errors = errors[np.isfinite(errors)]
    at_limit: Any = nothing
    if "rotor_thrusts" in columns and (limits := thrust_limits(flight)):
        thrusts = columns["rotor_thrusts"][np.isin(columns["mode"], (Mode.PCM, Mode.ACM, LANDING))]
        at_limit = ((thrusts <= limits[0] + 1e-9) | (thrusts >= limits[1] - 1e-9)).any(axis=1)
    return {
        "log": str(flight.path),
        "mission": flight.name,
        "outcome": flight.outcome,
        "reason": flight.reason,
        "duration_s": float(columns["t"][-1]),
        "max_position_error_m": _peak(errors),
        "rms_position_error_m": float(np.sqrt(np.mean(errors**2))) if len(errors) else None,
        "max_attitude_error_percent": _peak(50 * columns.get("psi", nothing)),
        "max_tilt_deg": _peak(tilt_deg(columns["quaternion"])),
        "max_speed_m_s": _peak(np.linalg.norm(columns["velocity"], axis=1)),
        "saturated_percent": float(100 * at_limit.mean()) if len(at_limit) else None,
        "notes": flight.notes,
    }


def _peak(values: Array) -> float | None:
    finite = values[np.isfinite(values)]
    return float(finite.max()) if len(finite) else None
