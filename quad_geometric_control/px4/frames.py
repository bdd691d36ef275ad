"""PX4's frames to ours: the only place with NED and FRD."""

from __future__ import annotations

import math
from collections.abc import Sequence

from quad_geometric_control.model.odometry import Odometry
from quad_geometric_control.model.so3 import from_quaternion, unrotate
from quad_geometric_control.model.vectors import Vec3, vector
from quad_geometric_control.px4.messages import FRAME_BODY_FRD, FRAME_FRD, FRAME_NED, VehicleOdometry

UNKNOWN: Vec3 = (math.nan, math.nan, math.nan)


def swap_flu_frd(a: Sequence[float]) -> Vec3:
    """A forward-left-up vector as forward-right-down, or the reverse."""
    return a[0], -a[1], -a[2]


def to_odometry(sample: VehicleOdometry) -> Odometry:
    """`sample` in ENU and FLU, with NaN for each part that it leaves unknown.

    A pose frame of arbitrary heading keeps its x axis.
    """
    w, x, y, z = sample.q
    length = math.hypot(w, x, y, z)
    if sample.pose_frame not in (FRAME_NED, FRAME_FRD) or not 0.9 < length < 1.1:
        length = math.nan
    if sample.pose_frame == FRAME_NED:
        north, east, down = sample.position
        position, k = (east, north, -down), math.sqrt(0.5) / length
        xyzw = k * (x + y), k * (x - y), k * (w - z), k * (w + z)
    else:
        position = swap_flu_frd(sample.position) if sample.pose_frame == FRAME_FRD else UNKNOWN
        xyzw = x / length, -y / length, -z / length, w / length

    if sample.velocity_frame == FRAME_BODY_FRD:
        velocity_frd = vector(sample.velocity)
    elif sample.velocity_frame == sample.pose_frame and not math.isnan(length):
        velocity_frd = unrotate(from_quaternion((w, x, y, z)), vector(sample.velocity))
    else:  # Nothing says how the two world frames are turned against each other.
        velocity_frd = UNKNOWN
    return (*position, *xyzw, *swap_flu_frd(velocity_frd), *swap_flu_frd(sample.angular_velocity))
