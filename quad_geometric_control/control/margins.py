"""How far the true vehicle may differ from its model before a hover goes unstable."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from quad_geometric_control.config import Config
from quad_geometric_control.config.vehicle import VehicleConfig
from quad_geometric_control.control.hover_loop import Actual, hover_loops
from quad_geometric_control.control.stability import least_eta

LONGEST_DELAY = 1.0  # s; no search goes further
LARGEST_GAIN = 20.0
_FIRST_STRIDE, _STRIDE_GROWTH = 0.004, 1.4  # s
_GAIN_STRIDE = 0.2  # of the gain's logarithm
_PRECISION = 0.02  # of the first stride

Range = tuple[float, float]


class Margins:
    """The margins of the whole sampled loop in a hover, with motor lag, observers and predictor."""

    def __init__(self, config: Config) -> None:
        self._loops = hover_loops(config)
        self._delay, self._rate = config.control.delay, config.control.rate

    def growth(self, actual: Actual) -> float:
        """The growth rate (1/s) of the least stable motion; negative in a stable loop."""
        return max(loop.growth(actual) for loop in self._loops.values())

    def is_stable(self, actual: Actual) -> bool:
        return all(loop.growth(actual) < 0.0 for loop in self._loops.values())

    def delay_range(self) -> Range | None:
        """The shortest and longest true delay (s) of a stable hover, or None if no delay gives one.

        The range is the one around ``control.delay``, or else the first below it.
        """

        def stable(delay: float) -> bool:
            return self.is_stable(Actual(delay))

        inside = next(filter(stable, np.unique(np.linspace(0.0, self._delay, 9))[::-1].tolist()), None)
        if inside is None:
            return None
        return _edge(stable, inside, 0.0, _FIRST_STRIDE), _edge(stable, inside, LONGEST_DELAY, _FIRST_STRIDE)

    def gain_range(self) -> Range | None:
        """The least and greatest factor on the rotors' effect of a stable hover, at ``control.delay``."""

        def stable(log_gain: float) -> bool:
            return self.is_stable(Actual(self._delay, gain=math.exp(log_gain)))

        if not stable(0.0):
            return None
        low, high = (_edge(stable, 0.0, sign * math.log(LARGEST_GAIN), _GAIN_STRIDE) for sign in (-1, 1))
        return math.exp(low), math.exp(high)

    def bandwidth(self, axis: str) -> float | None:
        """Where ``x``, ``y``, ``z`` or ``yaw`` first falls 3 dB below a moving setpoint (rad/s).

        The setpoint comes without derivatives, so this is feedback alone. An unstable loop has none.
        """
        actual = Actual(self._delay)
        if not self.is_stable(actual):
            return None

        def follows(log_frequency: float) -> bool:
            return self._loops[axis].response(actual, math.exp(log_frequency)) ** 2 > 0.5

        nyquist = math.pi * self._rate
        return math.exp(_edge(follows, math.log(1e-3), math.log(nyquist), _GAIN_STRIDE, growth=1.0))


def thrust_to_weight(vehicle: VehicleConfig) -> Range:
    """The least and the most thrust without a moment, over the weight."""
    hover = np.linalg.inv(vehicle.wrench_matrix)[:, 0] * vehicle.weight
    return float(vehicle.min_thrust / hover.min()), float(vehicle.max_thrust / hover.max())


def margin_warning(config: Config) -> str | None:
    """A warning if a hover is unstable at ``control.delay``, or at a ``sim.delay`` that is set."""
    idle, full = thrust_to_weight(config.vehicle)
    if not idle < 1.0 < full and config.control.allocation != "unlimited":
        return f"the vehicle cannot hover: its rotors give {idle:.3g} to {full:.3g} times its weight"
    margins = Margins(config)
    for key in ("control.delay", "sim.delay") if config.sim.delay else ("control.delay",):
        if not margins.is_stable(Actual(config[key])):
            return (
                f"a hover is unstable at {key} = {1e3 * config[key]:.3g} ms: "
                f"{describe_delay_range(margins.delay_range())}; see `quadctl gains tune`"
            )
    return None


def gains_objection(config: Config) -> str | None:
    """Why the gains of `config` must not be taken in flight, if there is a reason."""
    if config.control.law == "surface" and not config.gains.eta > least_eta(config):
        return f"eta must exceed k_R / k_omega² = {least_eta(config):.4g}, but is {config.gains.eta:.4g}"
    if not Margins(config).is_stable(Actual(config.control.delay)):
        return f"a hover would be unstable at control.delay = {1e3 * config.control.delay:.3g} ms"
    return None


def describe_delay_range(delays: Range | None) -> str:
    """The result of `Margins.delay_range` in words."""
    if delays is None:
        return "there is no delay margin, as the loop is unstable even without delay"
    shortest, longest = delays
    least = f", and prediction needs a true delay of at least {1e3 * shortest:.1f} ms" if shortest else ""
    return f"the delay margin is {1e3 * longest:.1f} ms{least}"


def _edge(
    holds: Callable[[float], bool], inside: float, limit: float, stride: float, growth: float = _STRIDE_GROWTH
) -> float:
    """The last value from `inside` towards `limit` that `holds`. It walks, as islands may lie further on."""
    tolerance = _PRECISION * stride
    while True:
        if inside == limit:
            return limit
        outside = min(inside + stride, limit) if limit > inside else max(inside - stride, limit)
        if not holds(outside):
            break
        inside, stride = outside, stride * growth
    while abs(outside - inside) > tolerance:
        middle = 0.5 * (inside + outside)
        inside, outside = (middle, outside) if holds(middle) else (inside, middle)
    return inside
