"""The parameters of a flight on PX4: the vehicle's, with what PX4 calls for."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from quad_geometric_control.config import Config, load_config
from quad_geometric_control.errors import InputError
from quad_geometric_control.px4.outputs import allocator_mix


def px4_config(vehicle: str, overrides: Mapping[str, Any]) -> Config:
    """`vehicle` with `overrides`, checked for the bridge. Missions count from where the vehicle stands."""
    config = load_config(vehicle, {"supervisor.relative": True, **overrides})
    if config.control.allocation == "unlimited":
        raise InputError(
            "`unlimited` is for the simulated plant: real rotors have limits", "control.allocation"
        )
    allocator_mix(config)
    if config.px4.output == "body_rates":
        # Our moments never reach the motors, so there is no torque to observe. PX4's integrator does that.
        return config.replace({"control.torque_observer": 0.0})
    return config
