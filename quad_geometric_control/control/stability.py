"""The paper's conditions on the gains, and its regions of attraction."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from quad_geometric_control.config import Config

# Proposition 4's three regions of attraction, by the initial error that each bounds.
REGION_NAMES = ("free", "position_bounded", "velocity_bounded")


class Bounds(NamedTuple):
    """What Proposition 4 assumes about the flight."""

    acceleration: float = 0.0  # m/s², of the reference: B = m (g + acceleration)
    position_error: float = 1.0  # m, e_x,max
    velocity_error: float = 1.0  # m/s, e_v,max


def least_eta(config: Config) -> float:
    """k_R / k_ω², which Proposition 3 needs η to exceed."""
    return config.gains.k_R / config.gains.k_omega / config.gains.k_omega


def theta_max(config: Config, *, bounded: bool) -> float:
    """The bound on the sine of the thrust axis's error, with or without a bound on e_x or e_v."""
    gains = config.gains
    r = gains.a * gains.k_v**2 / (config.vehicle.mass * gains.k_x)
    # δ₁ + δ₂, in a form that does not cancel for large r.
    delta = 2 * r / (2 * r + 1 + math.sqrt(4 * r * r + 4 * r + 2))
    return r / (r + 1) if bounded else min(r / (r + 1), delta)


def psi_bound(theta: float, error_set: int, *, corrected: bool = True) -> float:
    """ψ_p: the Ψ below which that sine stays under `theta`.

    The paper takes ‖e_R‖ for the sine, but in set 2 it is the sine of half the angle.
    """
    cosine = math.sqrt(1 - theta * theta)
    if error_set == 1:
        return 1 - cosine
    return 2 - 2 * (math.sqrt((1 + cosine) / 2) if corrected else cosine)


def w3_least_eigenvalue(config: Config) -> float:
    """λ_min(W₃), the left side of the W₃ condition."""
    return min(config.gains.k_R, config.gains.k_omega) ** 2


def w3_required(config: Config, region: str, theta: float, bounds: Bounds, *, corrected: bool) -> float:
    """‖Π₂‖² / (4 η λ_min(Π₁)), which λ_min(W₃) must exceed. It is infinite from θ_max on."""
    gains, m = config.gains, config.vehicle.mass
    a, k_x, k_v = gains.a, gains.k_x, gains.k_v
    coupling = 2 * a * k_x * k_v + m * k_x**2 / k_v  # of the terms in ‖e_x‖ ‖e_v‖ ‖e_R‖
    corner = -0.5 * coupling * theta if region == "free" else 0.0
    pi_1 = [[a * k_x**2 * (1 - theta), corner], [corner, a * k_v**2 - theta * (m * k_x + a * k_v**2)]]
    B = m * (config.vehicle.gravity + bounds.acceleration)
    pi_2 = math.hypot(
        B * k_x + coupling * bounds.velocity_error * (region == "velocity_bounded"),
        B * k_v + coupling * bounds.position_error * (region == "position_bounded"),
    )
    if corrected and config.control.error_set == 2:
        pi_2 *= 2  # The sine is up to 2 ‖e_R‖.
    least = float(np.linalg.eigvalsh(pi_1)[0])
    return pi_2 * pi_2 / (4 * gains.eta * least) if least > 0 else math.inf


def w3_theta(config: Config, region: str, bounds: Bounds, *, corrected: bool) -> float:
    """The θ up to which the W₃ condition holds; zero if it holds for none."""
    low, high = 0.0, theta_max(config, bounded=region != "free")
    for _ in range(40):
        theta = 0.5 * (low + high)
        holds = w3_least_eigenvalue(config) > w3_required(config, region, theta, bounds, corrected=corrected)
        low, high = (theta, high) if holds else (low, theta)
    return low


class Regions:
    """Tells which regions of attraction hold an attitude error."""

    def __init__(self, config: Config) -> None:
        gains, error_set = config.gains, config.control.error_set
        self._energy_scale = 2 * gains.eta * gains.k_R
        self._free = psi_bound(theta_max(config, bounded=False), error_set)
        self._bounded = psi_bound(theta_max(config, bounded=True), error_set)

    def holding(self, psi: float, e_omega: float, *, position_mode: bool) -> tuple[str, ...]:
        """The regions that hold Ψ and ‖e_ω‖, widest first.

        ``attitude`` is Proposition 3's and ``attractive`` Proposition 5's. ``exponential`` is Proposition
        4's, and ``exponential_bounded`` its two larger variants that also bound e_x or e_v.
        """
        # Each region is Ψ < ψ and ‖e_ω‖² < 2 η k_R (ψ - Ψ), for its own ψ.
        level = psi + e_omega * e_omega / self._energy_scale
        if not level < 2:
            return ()
        if not position_mode:
            return ("attitude",)
        names = ("attitude", "attractive", "exponential_bounded", "exponential")
        return names[: 2 + (level < self._bounded) + (level < self._free)]
