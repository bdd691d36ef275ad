"""A sample as nav_msgs/Odometry holds it: the only place with its quaternion order and velocity frame."""

from __future__ import annotations

import math

from quad_geometric_control.compilation import jitable
from quad_geometric_control.model.motion import Motion
from quad_geometric_control.model.so3 import from_quaternion, rotate, to_quaternion, unrotate

# Position (world); quaternion x, y, z, w; velocity (body); angular velocity (body). Thirteen floats.
Odometry = tuple[float, ...]

MISSING: Odometry = (math.nan,) * 13
HOVERING: Odometry = (0.0,) * 6 + (1.0,) + (0.0,) * 6


@jitable
def odometry_motion(odometry: Odometry) -> Motion:
    x, y, z, qx, qy, qz, qw, u, v, w, p, q, r = odometry
    R = from_quaternion((qw, qx, qy, qz))
    return Motion((x, y, z), rotate(R, (u, v, w)), R, (p, q, r))


@jitable
def motion_odometry(motion: Motion) -> Odometry:
    (x, y, z), velocity, R, (p, q, r) = motion
    qw, qx, qy, qz = to_quaternion(R)
    u, v, w = unrotate(R, velocity)
    return x, y, z, qx, qy, qz, qw, u, v, w, p, q, r
