"""The gains in force, and their smooth change in flight."""

from __future__ import annotations

from typing import Annotated, NamedTuple

from quad_geometric_control.compilation import Record, assign, jitable
from quad_geometric_control.config import Config
from quad_geometric_control.model.vectors import Vec3, vector

BLEND_TIME = 1.0  # s
_COUNT = 13


class Gains(NamedTuple):
    """Both laws' thrust vectors are U = m g E₃ + m ẍ_d - stiffness e_x - damping e_v."""

    k_R: float
    k_omega: float
    eta: float
    k_x: float
    k_v: float
    stiffness: float  # N/m; the surface law's is a k_x
    damping: float  # N s/m; the surface law's is m k_x / k_v + a k_v
    lee_k_R: Vec3
    lee_k_omega: Vec3


class GainBlend(Record):
    """Flattened `Gains` on their way to new values."""

    now: Annotated[list[float], (_COUNT,)]
    goal: Annotated[list[float], (_COUNT,)]
    time_left: float


def gains_of(config: Config) -> Gains:
    """The gains that `config` asks for."""
    g, lee, inertia = config.gains, config.lee, config.vehicle.inertia
    stiffness, damping = g.a * g.k_x, config.vehicle.mass * g.k_x / g.k_v + g.a * g.k_v
    if config.control.law == "lee":
        stiffness, damping = lee.k_x or stiffness, lee.k_v or damping
    slope = 1.0 / config.control.error_set  # of e_R against the angle, at small errors
    rate_gain = slope * g.k_R / g.k_omega + g.eta * g.k_omega
    k_R = vector([given or J * g.eta * g.k_R for given, J in zip(lee.k_R, inertia, strict=True)])
    k_omega = vector([given or J * rate_gain for given, J in zip(lee.k_omega, inertia, strict=True)])
    return Gains(g.k_R, g.k_omega, g.eta, g.k_x, g.k_v, stiffness, damping, k_R, k_omega)


def set_gains(blend: GainBlend, config: Config, *, gradually: bool) -> None:
    gains = gains_of(config)
    flat = (*gains[:7], *gains.lee_k_R, *gains.lee_k_omega)
    assign(blend, goal=flat, time_left=BLEND_TIME if gradually else 0.0)
    if not gradually:
        assign(blend, now=flat)


@jitable
def blended_gains(blend: GainBlend, elapsed: float) -> Gains:
    """The gains after another `elapsed` seconds."""
    g = blend.now
    if blend.time_left > 0.0:
        # Geometrically, because the law depends on products of gains: those then move monotonically too.
        part = min(elapsed / blend.time_left, 1.0)
        for index in range(_COUNT):
            g[index] *= (blend.goal[index] / g[index]) ** part
        blend.time_left -= elapsed
    return Gains(g[0], g[1], g[2], g[3], g[4], g[5], g[6], vector(g, 7), vector(g, 10))
