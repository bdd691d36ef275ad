"""Making velocity the rate of position, which the law assumes and EKF2 does not promise.

EKF2 corrects its position apart from its velocity. The law would answer a difference between the two with a
lasting position error, about 1 m for each m/s, which no force observer can remove.
"""

from __future__ import annotations

import math

from quad_geometric_control.model.motion import Motion
from quad_geometric_control.model.odometry import Odometry, odometry_motion
from quad_geometric_control.model.so3 import unrotate
from quad_geometric_control.model.vectors import ZERO, add, add_scaled, combine, is_usable, shortened, sub

_FASTEST_DRIFT = 1.0  # m/s; more than this is a jump


class DriftFilter:
    """Adds to the velocity the part of the position's rate that it misses, below `bandwidth` (rad/s)."""

    def __init__(self, bandwidth: float) -> None:
        self._bandwidth = bandwidth
        self._drift = ZERO  # m/s, world
        self._last: Motion | None = None

    def correct(self, odometry: Odometry, elapsed: float) -> Odometry:
        if not self._bandwidth:
            return odometry
        last, now = self._last, odometry_motion(odometry)
        self._last = now
        if last is not None:
            rate = combine(1 / elapsed, now.position, -1 / elapsed, last.position)
            miss = sub(rate, combine(0.5, now.velocity, 0.5, last.velocity))
            miss = shortened(miss, _FASTEST_DRIFT) if is_usable(miss) else ZERO
            self._drift = add_scaled(
                self._drift, -math.expm1(-self._bandwidth * elapsed), sub(miss, self._drift)
            )
        return (*odometry[:7], *unrotate(now.rotation, add(now.velocity, self._drift)), *odometry[10:])
