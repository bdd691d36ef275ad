"""What the report's script draws: each flight's replay, and the charts. No curve grows with the log."""

from __future__ import annotations

import base64
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from quad_geometric_control.analysis.logged_flight import MODE_WORDS, LoggedFlight
from quad_geometric_control.analysis.report_figures import thrust_limits
from quad_geometric_control.model.mode import Mode
from quad_geometric_control.model.vectors import Array
from quad_geometric_control.supervision.conditions import tilt_deg

MOST_POINTS = 16_000  # of a curve
LETTERS = "AB"  # of the flights that are compared
_PLAIN_ROTORS = [[0.15, -0.15], [-0.15, 0.15], [0.15, 0.15], [-0.15, -0.15]]  # m, for a bag that tells none


def page_data(flights: Sequence[LoggedFlight]) -> dict[str, Any]:
    """Plain data, with each array as little-endian float32 in base64."""
    with np.errstate(all="ignore"):
        charts = [chart for chart in _charts(flights) if chart["series"]]
        return {"flights": [_replay(flight) for flight in flights], "charts": charts}


def thinned(values: Array) -> Array:
    """At most `MOST_POINTS` of `values`: the lowest and highest of each run, in order, so no peak is lost."""
    if len(values) <= MOST_POINTS:
        return values
    runs = _runs(values)
    low = np.where(np.isnan(runs), np.inf, runs).argmin(axis=1)
    high = np.where(np.isnan(runs), -np.inf, runs).argmax(axis=1)
    return np.take_along_axis(runs, np.sort(np.column_stack([low, high])), axis=1).ravel()


def _runs(values: Any) -> Any:
    length = math.ceil(2 * len(values) / MOST_POINTS)
    return np.pad(values, (0, -len(values) % length), mode="edge").reshape(-1, length)


def _replay(flight: LoggedFlight) -> dict[str, Any]:
    columns, parameters = flight.columns, flight.parameters
    t, mode = columns["t"], columns["mode"].astype(int)
    rows = np.arange(len(t))
    if len(t) > MOST_POINTS:  # The times at which `thinned` values are drawn.
        runs = _runs(rows)
        rows = np.append(runs[:, [0, runs.shape[1] // 2]].ravel()[:-1], len(t) - 1)
    starts = np.flatnonzero(np.diff(mode, prepend=-1))
    ends = np.append(t[starts[1:]], t[-1])
    hubs = zip(parameters.get("vehicle.rotor_x", ()), parameters.get("vehicle.rotor_y", ()), strict=False)
    names = ("t", "position", "quaternion", "position_d", "rotor_thrusts")
    return {
        "arrays": {name: _encoded(columns[name][rows]) for name in names if name in columns},
        "bands": [[t[row], end, MODE_WORDS[mode[row]]] for row, end in zip(starts, ends, strict=True)],
        "events": [[event.t, int(event.level)] for event in flight.events],
        "rotors": list(hubs) or _PLAIN_ROTORS,
        "limits": thrust_limits(flight),
    }


def _charts(flights: Sequence[LoggedFlight]) -> Iterator[dict[str, Any]]:
    """One flight shows a vector's components. Two show a line each, and their rotors apart."""
    alone, everything = len(flights) == 1, [flight.columns for flight in flights]

    def chart(title: str, unit: str, values: list[Array | None], *, norm: bool = False) -> dict[str, Any]:
        series = []
        for index, own in enumerate(values):
            if own is None or not np.isfinite(own).any():
                continue
            if own.ndim == 2 and alone:
                series += [_series(index, axis, axis, own[:, k]) for k, axis in enumerate("xyz")]
            if own.ndim == 1 or norm or not alone:
                size = own if own.ndim == 1 else np.linalg.norm(own, axis=1)
                label = ("norm" if norm else "") if alone else LETTERS[index]
                series.append(_series(index, label, "ink" if alone and norm else LETTERS[index], size))
        return {"title": title, "unit": unit, "series": series}

    def surface(name: str, *modes: Mode) -> list[Array | None]:
        return [
            np.where(np.isin(c["mode"], modes)[:, None], c[name], np.nan) if name in c else None
            for c in everything
        ]

    errors = [c["position"] - c["position_d"] if "position_d" in c else None for c in everything]
    small = not any(error is not None and (np.linalg.norm(error, axis=1) >= 1).any() for error in errors)
    errors = [error if error is None or not small else 1000 * error for error in errors]
    yield chart("Position error", "mm" if small else "m", errors, norm=True)
    yield chart("Attitude error Ψ/2", "%", [50 * c["psi"] if "psi" in c else None for c in everything])
    for index, flight in enumerate(flights):
        yield _thrust_chart(index, flight, "" if alone else f" of {LETTERS[index]}")
    size = "" if alone else ", norm"
    yield chart(f"Sliding surface s_x{size}", "", surface("s_x", Mode.PCM))
    yield chart(f"Sliding surface s_R{size}", "", surface("s_R", Mode.PCM, Mode.ACM))
    if alone:
        position = chart("Position", "m", [everything[0]["position"]])
        if "position_d" in everything[0]:
            for axis, values in zip("xyz", everything[0]["position_d"].T, strict=True):
                position["series"].append({**_series(0, f"{axis}_d", axis, values), "dashed": True})
        yield position
    else:
        yield chart("Height", "m", [c["position"][:, 2] for c in everything])
    yield chart("Speed", "m/s", [np.linalg.norm(c["velocity"], axis=1) for c in everything])
    yield chart("Tilt", "°", [tilt_deg(c["quaternion"]) for c in everything])


def _thrust_chart(index: int, flight: LoggedFlight, whose: str) -> dict[str, Any]:
    thrusts = flight.columns.get("rotor_thrusts", np.empty((0, 0))).T
    return {
        "title": f"Rotor thrusts{whose}" + (", before saturation" if flight.state == "odometry" else ""),
        "unit": "N",
        "series": [_series(index, f"f{k + 1}", f"f{k + 1}", values) for k, values in enumerate(thrusts)],
        "limits": thrust_limits(flight),
    }


def _series(flight: int, label: str, color: str, values: Array) -> dict[str, Any]:
    return {"flight": flight, "label": label, "color": color, "values": _encoded(thinned(values))}


def _encoded(values: Array) -> str:
    return base64.b64encode(values.astype("<f4").tobytes()).decode()
