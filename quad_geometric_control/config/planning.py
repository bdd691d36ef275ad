"""The ``planning`` parameters: what a planned trajectory may ask of the vehicle."""

from __future__ import annotations

from dataclasses import dataclass

from quad_geometric_control.config.section import Section, parameter


@dataclass(frozen=True)
class PlanningConfig(Section):
    """Limits and defaults of the trajectory generator."""

    takeoff_height: float = parameter(1.5, "m", "Height of a take-off that names none.", above=0)
    lead: float = parameter(
        0.1, "s", "How far ahead a new plan joins a moving reference.", at_least=0, at_most=5
    )
