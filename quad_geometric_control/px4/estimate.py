"""PX4's estimate as odometry: continuous across the estimator's resets, and NaN where it is invalid."""

from __future__ import annotations

import math

from quad_geometric_control.model.odometry import MISSING, Odometry, odometry_motion
from quad_geometric_control.model.so3 import turned
from quad_geometric_control.model.vectors import (
    ZERO,
    Vec3,
    add,
    add_scaled,
    clamp,
    combine,
    is_usable,
    sub,
    vector,
)
from quad_geometric_control.px4.frames import UNKNOWN, to_odometry
from quad_geometric_control.px4.messages import FailsafeFlags, VehicleOdometry

# A heading reset corrects the attitude, not the map. Kept for good, it would turn the mission and the fence.
_REALIGNMENT_RATE = math.radians(10.0)  # per second


class OdomFrame:
    """The ``odom`` frame: PX4's local frame, moved by the resets that came in flight."""

    def __init__(self) -> None:
        self.resets = 0  # absorbed so far
        self._yaw, self._offset = 0.0, ZERO
        self._last = MISSING
        self._epoch: tuple[int, int] | None = None

    def convert(self, sample: VehicleOdometry, elapsed: float, *, flying: bool) -> Odometry:
        """`sample`, which came `elapsed` seconds after the last, in this frame."""
        local, epoch = to_odometry(sample), (sample.reset_counter, sample.pose_frame)
        position = vector(local)
        if epoch != self._epoch and flying:
            self._absorb(local, elapsed)
        elif self._yaw and is_usable(position):
            turn = _REALIGNMENT_RATE * elapsed
            self._pin(position, self._place(position), self._yaw - clamp(self._yaw, -turn, turn))
        self._epoch = epoch
        x, y, z, w = local[3:7]
        c, s = math.cos(0.5 * self._yaw), math.sin(0.5 * self._yaw)
        xyzw = c * x - s * y, c * y + s * x, c * z + s * w, c * w - s * z
        self._last = (*self._place(position), *xyzw, *local[7:])
        return self._last

    def _absorb(self, local: Odometry, elapsed: float) -> None:
        """Move the frame so that the new pose is where the last sample's motion leads."""
        before, now = odometry_motion(self._last), odometry_motion(local)
        half = 0.5 * elapsed
        expected = turned(before.rotation, combine(half, before.angular_velocity, half, now.angular_velocity))
        # The turn about the vertical that best lays the new body axes on the expected ones.
        axes = list(zip(now.rotation, expected, strict=True))
        yaw = math.atan2(
            sum(a[0] * b[1] - a[1] * b[0] for a, b in axes), sum(a[0] * b[0] + a[1] * b[1] for a, b in axes)
        )
        place = add_scaled(before.position, elapsed, before.velocity)
        if is_usable(place) and is_usable(now.position) and math.isfinite(yaw):
            self._pin(now.position, place, yaw)
            self.resets += 1

    def _pin(self, position: Vec3, place: Vec3, yaw: float) -> None:
        self._yaw = yaw
        self._offset = add(self._offset, sub(place, self._place(position)))

    def _place(self, position: Vec3) -> Vec3:
        c, s = math.cos(self._yaw), math.sin(self._yaw)
        x, y, z = position
        return add((c * x - s * y, s * x + c * y, z), self._offset)


def valid_parts(odometry: Odometry, flags: FailsafeFlags | None) -> Odometry:
    """`odometry` with NaN for what PX4 does not vouch for: its estimator sends numbers regardless."""
    if flags is None:
        return MISSING
    return (
        *(UNKNOWN if flags.local_position_invalid or flags.local_altitude_invalid else odometry[:3]),
        *(MISSING[3:7] if flags.attitude_invalid else odometry[3:7]),
        *(UNKNOWN if flags.local_velocity_invalid or flags.attitude_invalid else odometry[7:10]),
        *(UNKNOWN if flags.angular_velocity_invalid else odometry[10:]),
    )


def has_attitude(odometry: Odometry) -> bool:
    return math.isfinite(sum(odometry[3:7]) + sum(odometry[10:]))


def is_complete(odometry: Odometry) -> bool:
    return math.isfinite(sum(odometry))
