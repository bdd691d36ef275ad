"""Each number that the paper reports, beside the one that we measure."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from quad_geometric_control.analysis.paper.experiments import (
    GUST_SPEED,
    RECOVERY_TIME,
    Experiments,
    Pair,
    rms_thrust,
    rms_thrust_difference,
)
from quad_geometric_control.model.mode import Mode
from quad_geometric_control.model.vectors import Array
from quad_geometric_control.simulation.flight import Flight

# The paper does not say when a surface counts as reached. The second threshold is fitted to its figures.
REACHED = {"s_R": 1.0, "s_x": 6.8e-4}
_AGREEMENT = 0.15  # the share by which a value may differ from the paper's and still reproduce it


class Claim(NamedTuple):
    """`reproduced` is None where the paper gives nothing to compare with."""

    key: str
    what: str
    paper: str
    ours: float
    unit: str
    reproduced: bool | None


def measure_claims(experiments: Experiments) -> dict[str, list[Claim]]:
    """The claims of each of the paper's three studies."""
    return {
        "sliding": _sliding(experiments.attitude_sliding, experiments.position_sliding),
        "comparison": [
            *_attitude_step(experiments.attitude_step),
            *_position_step(experiments.position_step),
        ],
        "flip": _flip(*experiments.flip),
    }


def settling_time(flight: Flight, values: Array, threshold: float) -> float:
    """The time from which `values` stay below `threshold`; that of the last row if they never do."""
    above = np.flatnonzero(values >= threshold)
    return float(flight.truth["t"][min(above[-1] + 1, len(values) - 1) if len(above) else 0])


def reaching_time(flight: Flight, surface: str) -> float:
    """When ``s_R`` or ``s_x`` is reached."""
    return settling_time(flight, np.linalg.norm(flight.tracking[surface], axis=1), REACHED[surface])


def worst_position_error(flight: Flight, start: float = 0.0, end: float = np.inf) -> float:
    """The largest error (m) in position mode between two times."""
    t = flight.truth["t"]
    return float(
        flight.position_error[(flight.tracking["mode"] == Mode.PCM) & (start <= t) & (t < end)].max()
    )


def worst_attitude_percent(flight: Flight, start: float = 0.0, end: float = np.inf) -> float:
    """The largest Ψ/2 between two times, in percent."""
    t = flight.truth["t"] + 1e-6
    return 50.0 * float(flight.tracking["psi"][(start <= t) & (t < end)].max())


def _sliding(attitude: Pair, position: Pair) -> list[Claim]:
    cases = (
        ("attitude_reaching", "179.9999° step: s_R reached", attitude.first, "s_R", 0.169),
        ("attitude_reaching_2_eta", "  with η doubled", attitude.second, "s_R", 0.099),
        ("position_reaching", "1 cm step: s_x reached (fitted threshold)", position.first, "s_x", 1.999),
        ("position_reaching_4_a", "  with a × 4", position.second, "s_x", 0.569),
    )
    return [_near(key, what, paper, reaching_time(flight, s), "s") for key, what, flight, s, paper in cases]


def _attitude_step(pair: Pair) -> list[Claim]:
    claims = []
    for key, psi in (("coarse", 0.1), ("fine", 0.001)):
        ours, lee = (settling_time(flight, flight.tracking["psi"], psi) for flight in pair)
        claims += [
            Claim(f"pitch_{key}", f"90° step: Ψ < {psi:g}", "before Lee", ours, "s", ours < lee),
            Claim(f"pitch_{key}_lee", "  Lee", "", lee, "s", None),
        ]
    return [*claims, *_effort("pitch", "90° step", pair)]


def _position_step(pair: Pair) -> list[Claim]:
    ours, lee = (float(flight.tracking["psi"].max()) for flight in pair)
    return [
        _near("step_psi", "1 cm step: peak Ψ", 0.078, ours, ""),
        _near("step_psi_lee", "  Lee", 0.1198, lee, ""),
        Claim("step_psi_ratio", "  over Lee's", "< 1", ours / lee, "", ours < lee),
        *_effort("step", "1 cm step", pair),
    ]


def _effort(key: str, step: str, pair: Pair) -> list[Claim]:
    ours, lee = (float(rms_thrust(flight)[-1]) for flight in pair)
    difference = rms_thrust_difference(pair)
    return [
        Claim(f"{key}_f_rms", f"{step}: f_RMS over {pair.first.truth['t'][-1]:.1f} s", "", ours, "N", None),
        Claim(f"{key}_f_rms_lee", "  Lee", "", lee, "N", None),
        _below(f"{key}_delta_f_rms_max", "  Δf_RMS at its greatest", 0, float(difference.max()), "N"),
        _below(f"{key}_delta_f_rms_min", "  Δf_RMS at its least", 0, float(difference.min()), "N"),
    ]


def _flip(calm: Flight, windy: Flight) -> list[Claim]:
    before, after = {"end": RECOVERY_TIME}, {"start": RECOVERY_TIME}
    gust = f"{GUST_SPEED:g} m/s gust: position error"
    return [
        _below(
            "error_before", "No drag: position error before", 0.06, worst_position_error(calm, **before), "m"
        ),
        _below("error_after", "  position error after", 0.06, worst_position_error(calm, **after), "m"),
        _below("psi_tracking", "  Ψ/2 until 4.4 s", 5, worst_attitude_percent(calm, **before), "%"),
        Claim(
            "psi_recovery", "  Ψ/2 at the recovery step", "", worst_attitude_percent(calm, **after), "%", None
        ),
        # The paper's wind is unknown, so its error is no more than a guide.
        Claim("gust_error", gust, "0.5 in its wind", worst_position_error(windy), "m", None),
        _below("gust_psi_tracking", "  Ψ/2 until 4.4 s", 5, worst_attitude_percent(windy, **before), "%"),
        _near(
            "gust_psi_recovery",
            "  Ψ/2 at the recovery step",
            77.64,
            worst_attitude_percent(windy, **after),
            "%",
        ),
    ]


def _below(key: str, what: str, bound: float, ours: float, unit: str) -> Claim:
    return Claim(key, what, f"< {bound:g}", ours, unit, ours < bound)


def _near(key: str, what: str, paper: float, ours: float, unit: str) -> Claim:
    return Claim(key, what, f"{paper:g}", ours, unit, abs(ours - paper) < _AGREEMENT * paper)
