"""The full-rate messages, packed straight to and from CDR: a tenth of the cost of message objects."""

from __future__ import annotations

import struct

from quad_geometric_control.model.odometry import Odometry
from quad_geometric_control.model.vectors import Vec3

WORLD_FRAME = "odom"
_LITTLE_ENDIAN = b"\x00\x01\x00\x00"
_START = len(_LITTLE_ENDIAN)  # alignment counts from here
_NANOSECONDS = 1_000_000_000


class _Layouts:
    def __init__(self, order: str) -> None:
        self.stamp, self.length = struct.Struct(f"{order}iI"), struct.Struct(f"{order}I")
        self.odometry = struct.Struct(f"{order}7d288x6d")  # skips the pose's covariance
        self.six = struct.Struct(f"{order}6d")


_BY_ENDIANNESS = (_Layouts(">"), _Layouts("<"))
_OURS = _BY_ENDIANNESS[1]


def body_frame(namespace: str) -> str:
    """``base_link``, behind the vehicle's namespace if it has one."""
    return f"{namespace}/base_link".lstrip("/")


class Packer:
    """Packs the messages of one vehicle."""

    def __init__(self, body: str) -> None:
        self._odometry_frames, self._body_frame = _strings(WORLD_FRAME, body), _strings(body)

    def odometry(self, stamp_ns: int, odometry: Odometry) -> bytes:
        """nav_msgs/Odometry, without covariances."""
        return _header(stamp_ns) + self._odometry_frames + _OURS.odometry.pack(*odometry) + bytes(288)

    def wrench(self, stamp_ns: int, thrust: float, moment: Vec3) -> bytes:
        """geometry_msgs/WrenchStamped"""
        return _header(stamp_ns) + self._body_frame + _OURS.six.pack(0.0, 0.0, thrust, *moment)

    def body_rates(self, stamp_ns: int, rates: Vec3) -> bytes:
        """geometry_msgs/TwistStamped, with only its angular part."""
        return self.wrench(stamp_ns, 0.0, rates)


def pack_clock(t_ns: int) -> bytes:
    """rosgraph_msgs/Clock"""
    return _header(t_ns)


def unpack_clock(data: bytes) -> int:
    """The time (ns) of a rosgraph_msgs/Clock."""
    return _read_header(data, strings=0)[1]


def unpack_odometry(data: bytes) -> tuple[int, Odometry]:
    """The stamp (ns) and the state of a nav_msgs/Odometry."""
    layouts, stamp_ns, offset = _read_header(data, strings=2)
    return stamp_ns, layouts.odometry.unpack_from(data, offset)


def unpack_wrench(data: bytes) -> tuple[int, float, Vec3]:
    """The stamp (ns), thrust and moment of a geometry_msgs/WrenchStamped."""
    layouts, stamp_ns, offset = _read_header(data, strings=1)
    _, _, thrust, roll, pitch, yaw = layouts.six.unpack_from(data, offset)
    return stamp_ns, thrust, (roll, pitch, yaw)


def unpack_body_rates(data: bytes) -> tuple[int, Vec3]:
    """The stamp (ns) and the angular part of a geometry_msgs/TwistStamped."""
    stamp_ns, _, rates = unpack_wrench(data)
    return stamp_ns, rates


def _header(stamp_ns: int) -> bytes:
    return _LITTLE_ENDIAN + _OURS.stamp.pack(*divmod(stamp_ns, _NANOSECONDS))


def _strings(*texts: str) -> bytes:
    """What follows a stamp, padded for the doubles after it."""
    packed = b""
    for text in texts:
        encoded = text.encode() + b"\0"
        packed += bytes(-len(packed) % 4) + _OURS.length.pack(len(encoded)) + encoded
    return packed + bytes(-len(packed) % 8)


def _read_header(data: bytes, strings: int) -> tuple[_Layouts, int, int]:
    layouts = _BY_ENDIANNESS[data[1] & 1]
    seconds, nanoseconds = layouts.stamp.unpack_from(data, _START)
    offset = 8
    for _ in range(strings):
        offset += -offset % 4
        offset += 4 + layouts.length.unpack_from(data, _START + offset)[0]
    return layouts, seconds * _NANOSECONDS + nanoseconds, _START + offset + -offset % 8
