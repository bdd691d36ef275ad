"""What can be said of a vehicle's gains without flying: the paper's conditions and the loop's margins."""

from __future__ import annotations

import math
from typing import Any

from quad_geometric_control.config import Config
from quad_geometric_control.control import stability
from quad_geometric_control.control.margins import LARGEST_GAIN, Margins, gains_objection, margin_warning

_BANDWIDTH_AXES = {"horizontal": ("x", "y"), "vertical": ("z",), "attitude": ("yaw",)}
_VERSIONS = {"printed": False, "corrected": True}


def gain_report(config: Config, bounds: stability.Bounds) -> dict[str, Any]:
    """The JSON of ``quadctl gains check``. What an unstable loop lacks is None."""
    margins = Margins(config)
    delays, factors = margins.delay_range(), margins.gain_range()
    problem = margin_warning(config) or gains_objection(config)
    return {
        "ok": problem is None,
        "problem": problem,
        "law": config.control.law,
        "error_set": config.control.error_set,
        "gains": {key[len("gains.") :]: config[key] for key in config.as_dict() if key.startswith("gains.")},
        "eta_min": stability.least_eta(config),
        "eta_holds": config.gains.eta > stability.least_eta(config),
        "bounds": bounds._asdict(),
        "w3_lambda_min": stability.w3_least_eigenvalue(config),
        "regions": {name: _region(config, name, bounds) for name in stability.REGION_NAMES},
        "delay_s": config.control.delay,
        "delay_margin_s": delays[1] if delays else 0.0,
        "shortest_delay_s": delays[0] if delays else None,
        "gain_margin": factors,
        "bandwidth_rad_s": {
            name: min(margins.bandwidth(axis) or 0.0 for axis in axes) or None
            for name, axes in _BANDWIDTH_AXES.items()
        },
    }


def gain_report_text(report: dict[str, Any]) -> str:
    """A report for the terminal."""
    gains = ", ".join(f"{name} {value:g}" for name, value in report["gains"].items())
    verdict = "The gains are sound." if report["ok"] else f"Do not fly: {report['problem']}"
    header = f"Gains: {gains}; error set {report['error_set']}"
    return "\n\n".join([header, _conditions_text(report), margins_text(report), verdict])


def margins_text(report: dict[str, Any]) -> str:
    """The part of a report that is about the sampled loop."""
    lines = [f"The sampled loop in a hover, set for a delay of {1e3 * report['delay_s']:.4g} ms"]
    if report["shortest_delay_s"] is None:
        return f"{lines[0]}\n  delay margin  none: unstable even without delay"
    shortest, longest = 1e3 * report["shortest_delay_s"], 1e3 * report["delay_margin_s"]
    lines.append(f"  delay margin  {longest:.1f} ms (stable from {shortest:.3g} ms of true delay)")
    if report["gain_margin"]:
        low, high = report["gain_margin"]
        widths = ", ".join(f"{name} {value:.3g}" for name, value in report["bandwidth_rad_s"].items())
        most = f"{'over ' if math.isclose(high, LARGEST_GAIN) else ''}{high:.3g}"
        lines.append(f"  gain margin   stable with {low:.2f} to {most} times the rotors' modelled effect")
        lines.append(f"  bandwidth     {widths} rad/s")
    return "\n".join(lines)


def _region(config: Config, name: str, bounds: stability.Bounds) -> dict[str, Any]:
    theta_max, error_set = stability.theta_max(config, bounded=name != "free"), config.control.error_set
    region: dict[str, Any] = {"theta_max": theta_max}
    for version, corrected in _VERSIONS.items():
        theta = stability.w3_theta(config, name, bounds, corrected=corrected)
        region[version] = {
            "psi_p": stability.psi_bound(theta_max, error_set, corrected=corrected),
            "w3_required": stability.w3_required(config, name, 0.0, bounds, corrected=corrected),
            "w3_holds": theta > 0.0,
            "w3_theta": theta,
            "w3_psi": stability.psi_bound(theta, error_set, corrected=corrected),
        }
    return region


def _conditions_text(report: dict[str, Any]) -> str:
    bounds = report["bounds"]
    names = (
        "no bound",
        f"‖e_x‖ < {bounds['position_error']:g} m",
        f"‖e_v‖ < {bounds['velocity_error']:g} m/s",
    )
    lines = [
        "The paper's conditions" + (", which do not concern Lee's law" if report["law"] == "lee" else ""),
        f"  η > k_R / k_ω² = {report['eta_min']:.4g}: {'holds' if report['eta_holds'] else 'FAILS'}",
        f"  λ_min(W₃) = {report['w3_lambda_min']:.4g}, with B = m (g + {bounds['acceleration']:.3g} m/s²)",
        f"  {'region':<16} {'':<9} {'θ_max':>6} {'ψ_p':>7} {'W₃ needs':>9}  W₃ condition",
    ]
    for name, region in zip(names, report["regions"].values(), strict=True):
        for version in _VERSIONS:
            row = region[version]
            reach = f"holds for θ < {row['w3_theta']:.3f}, Ψ < {row['w3_psi']:.3g}"
            lines.append(
                f"  {name:<16} {version:<9} {region['theta_max']:>6.3f} {row['psi_p']:>7.4f} "
                f"{row['w3_required']:>9.4g}  {reach if row['w3_holds'] else 'fails'}"
            )
    lines.append(
        "  W₃ is no safety margin: (c k_R, c k_ω, η / c) is the same controller, and a large c meets it."
    )
    return "\n".join(lines)
