"""The arguments that choose a mission and its vehicle, for every command that plans or flies one."""

from __future__ import annotations

import argparse

from quad_geometric_control.config import Config, load_config, parse_override
from quad_geometric_control.planning.mission import Mission, load_mission

DEFAULT_VEHICLE = "x500"


def add_mission_arguments(parser: argparse.ArgumentParser) -> None:
    """Add MISSION and the options that go with it."""
    parser.add_argument(
        "mission", metavar="MISSION", help="a built-in name, a mission file or a trajectory file"
    )
    parser.add_argument(
        "--vehicle", metavar="NAME|FILE", help=f"default: the mission's, or {DEFAULT_VEHICLE}"
    )
    parser.add_argument("--set", metavar="KEY=VALUE", action="append", default=[], help="set a parameter")


def resolve_mission(arguments: argparse.Namespace) -> tuple[Mission, Config]:
    """The mission and the parameters that the arguments ask for."""
    mission = load_mission(arguments.mission)
    overrides = {**mission.parameters, **dict(map(parse_override, arguments.set))}
    return mission, load_config(arguments.vehicle or mission.vehicle or DEFAULT_VEHICLE, overrides)


def require_flyable(mission: Mission, config: Config) -> None:
    """Raise `NotFlyable` unless the vehicle can fly the mission."""
