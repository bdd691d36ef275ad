"""Keeps a node off Fast DDS's shared memory.

Opening a newcomer's port there can block every publisher of a process for a third of a second
(eProsima/Fast-DDS#6535), so a mere ``ros2 topic echo`` would freeze a flying vehicle's motors.
"""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path

from rclpy.utilities import get_rmw_implementation_identifier

_TRANSPORTS, _RANGE = "FASTDDS_BUILTIN_TRANSPORTS", "ROS_AUTOMATIC_DISCOVERY_RANGE"
_OLD_PROFILE, _PROFILE = "FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE"


def avoid_shared_memory() -> None:
    """Call it before ``rclpy.init``."""
    if not any(Path().glob("DEFAULT_FAST*_PROFILES.xml")):  # Fast DDS reads such a file unasked.
        os.environ.update(udp_settings(os.environ, get_rmw_implementation_identifier()))


def udp_settings(environment: Mapping[str, str], middleware: str) -> dict[str, str]:
    """What to add to `environment`. A user's own choice of transports stands."""
    given = environment.get
    if not middleware.startswith("rmw_fastrtps") or given(_PROFILE) or given(_OLD_PROFILE):
        return {}
    if given(_TRANSPORTS, "UDPv4") != "UDPv4":
        return {}
    has_peers = given("ROS_STATIC_PEERS") or given("ROS_DISCOVERY_SERVER")
    if given(_RANGE) != "LOCALHOST" or has_peers or given("ROS_LOCALHOST_ONLY") == "1":
        return {_TRANSPORTS: "UDPv4"}
    # For this range ROS adds shared memory whatever it is told, so a profile has to do the range's work.
    variable = _PROFILE if _has_mapped("libfastdds") else _OLD_PROFILE  # Version 3 renamed both.
    return {
        variable: str(Path(__file__).with_name("loopback.xml")),
        _RANGE: "SYSTEM_DEFAULT",
        _TRANSPORTS: "NONE",  # Were the profile not read, the node would reach nobody rather than everybody.
    }


def uses_shared_memory(process: int | str = "self") -> bool:
    """Whether a process has Fast DDS's shared memory open, as far as Linux tells."""
    return _has_mapped("/dev/shm/fast", process)


def _has_mapped(name: str, process: int | str = "self") -> bool:
    maps = Path(f"/proc/{process}/maps")
    return maps.exists() and name.encode() in maps.read_bytes()
