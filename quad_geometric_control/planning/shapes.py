"""Circles and Lissajous figures. The vehicle speeds up and slows down on the figure itself."""

from __future__ import annotations

import math

import numpy as np
from numpy.polynomial import Polynomial

from quad_geometric_control.errors import NotFlyable
from quad_geometric_control.model.vectors import Array
from quad_geometric_control.planning.curve import YAW, Curve, at_rest
from quad_geometric_control.planning.heading import along_path
from quad_geometric_control.planning.legs import Leg, Options, Situation
from quad_geometric_control.planning.limits import Pace
from quad_geometric_control.planning.moves import with_snap
from quad_geometric_control.planning.position_steps import approach
from quad_geometric_control.planning.splines import minimum_snap
from quad_geometric_control.planning.steps import require_bounded

_PIECES_PER_CYCLE = 16
_PIECES_PER_RAMP = 8
_MOST_PIECES = 200_000
_LAPS_SEARCHED = 50
# The share of a ramp's time that is made good, while the speed rises as a step of degree 7.
_RAMP = Polynomial([0, 0, 0, 0, 35, -84, 70, -20]).integ()
_RAMP_SLOPE = 2.1875
_RAMP_SHARE = 0.6  # of the pace's acceleration, since the figure's own comes on top


def circle(options: Options, at: Situation) -> list[Leg]:
    radius, sense = options["radius"], -1.0 if options.get("clockwise") else 1.0
    if "center" in options:
        east, north = (at.pose[:YAW] - at.located(options["center"]))[:2]
        angle = math.atan2(north, east)
    else:  # It sets off straight ahead.
        angle = float(at.pose[YAW]) - sense * math.pi / 2
    amplitudes, phases = np.array([radius, radius, 0.0]), np.array([angle + math.pi / 2, angle, 0.0])
    return _figure(amplitudes, np.array([sense, sense, 0.0]), phases, options, at)


def lissajous(options: Options, at: Situation) -> list[Leg]:
    cycles, phases = (
        np.array(options.get("cycles", (1.0, 2.0, 1.0))),
        np.radians(options.get("phase_deg", (0, 0, 0))),
    )
    return _figure(np.array(options["amplitude"]), cycles, phases, options, at)


def _figure(amplitudes: Array, cycles: Array, phases: Array, options: Options, at: Situation) -> list[Leg]:
    """The legs that fly ``center + amplitudes * sin(cycles * angle + phases)``, with 2π of angle per lap."""
    cycles = np.where(amplitudes == 0.0, 0.0, cycles)
    center = (
        at.located(options["center"]) if "center" in options else at.pose[:YAW] - amplitudes * np.sin(phases)
    )
    # Where the cycles are not whole, the laps differ, and the first need not hold the peaks.
    laps = min(math.ceil(options.get("laps", 1.0)), _LAPS_SEARCHED)
    swept = np.outer(np.linspace(0.0, math.tau * laps, 720 * laps + 1), cycles) + phases
    peaks = [
        float(np.linalg.norm(amplitudes * cycles**order * np.sin(swept + order * math.pi / 2), axis=1).max())
        for order in range(1, 5)
    ]
    pace, timed = at.pace, "period" in options or "speed" in options
    if "period" in options:
        rate = math.tau / options["period"]
    elif "speed" in options:
        rate = options["speed"] / peaks[0]
    else:
        bounds = (pace.speed, pace.acceleration, pace.jerk, pace.snap)
        rate = min(
            (bound / peak) ** (1 / order)
            for order, (bound, peak) in enumerate(zip(bounds, peaks, strict=True), 1)
        )

    if "period" not in options and (sinking := abs(float(amplitudes[2] * cycles[2]))):
        rate = min(rate, pace.descent_speed / sinking)

    times, angles = _angles(
        rate, math.tau * options.get("laps", 1.0), rate * peaks[0], float(np.abs(cycles).max()), pace
    )
    points = center + amplitudes * np.sin(np.outer(angles, cycles) + phases)
    curve: Curve = minimum_snap(times, np.column_stack([points, np.full(len(times), at.yaw(options))]))
    curve = with_snap(curve, at_rest(0.0), at_rest(0.0))
    if options.get("heading") == "path":
        curve = along_path(curve, pace, at.yaw(options))
    return [*approach(curve, at), Leg(curve if timed else pace.quickest(curve), timed)]


def _angles(rate: float, total: float, speed: float, cycles: float, pace: Pace) -> tuple[Array, Array]:
    """Even times, and the angle at each, from rest up to `rate` and down to rest at `total`."""
    spacing = math.tau / (_PIECES_PER_CYCLE * max(cycles, 1.0) * rate)
    speeding_up = _RAMP_SLOPE * speed / (_RAMP_SHARE * pace.acceleration)
    ramp = min(max(speeding_up, 3.0 * pace.edge, 0.25 * spacing), total / rate)
    require_bounded(duration := total / rate + ramp)
    count = math.ceil(duration / min(spacing, ramp / _PIECES_PER_RAMP))
    if count > _MOST_PIECES:
        raise NotFlyable(f"the figure needs {count:,} pieces, and may have {_MOST_PIECES:,}: fly fewer laps")
    times = np.linspace(0.0, duration, count + 1)
    rising, falling = _RAMP((times / ramp).clip(0, 1)), _RAMP(((duration - times) / ramp).clip(0, 1))
    return times, rate * (ramp * (rising + 0.5 - falling) + times.clip(ramp, duration - ramp) - ramp)
