"""The paper's conditions on the gains, and its regions of attraction."""

from __future__ import annotations

import math

from quad_geometric_control.config import Config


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
