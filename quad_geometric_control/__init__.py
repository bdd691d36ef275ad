"""Geometric surface-based control of a quadrotor, after Ramp and Papadopoulos (2018).

The names in ``__all__`` are the public Python interface. Everything in the subpackages may change.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from quad_geometric_control.config import Config, load_config
    from quad_geometric_control.control.controller import Command, Controller
    from quad_geometric_control.errors import InputError
    from quad_geometric_control.model.state import AttitudeReference, PositionReference, State

__version__ = "1.0.0"
__all__ = [
    "AttitudeReference",
    "Command",
    "Config",
    "Controller",
    "InputError",
    "PositionReference",
    "State",
    "load_config",
]
_HOMES = ("errors", "config", "model.state", "control.controller")


def __getattr__(name: str) -> Any:
    # On demand, so that a process that never runs the law does not pay for importing Numba.
    if name in __all__:
        for home in _HOMES:
            module = importlib.import_module(f"{__name__}.{home}")
            if hasattr(module, name):
                return globals().setdefault(name, getattr(module, name))
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
