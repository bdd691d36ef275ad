"""The ``px4`` parameters: the link to the autopilot."""

from __future__ import annotations

from dataclasses import dataclass

from quad_geometric_control.config.section import Section, parameter


@dataclass(frozen=True)
class Px4Config(Section):
    """How `px4_bridge` talks to PX4."""

    output: str = parameter(
        "motors", "", "What PX4 is sent.", choices=("motors", "thrust_torque", "body_rates")
    )
