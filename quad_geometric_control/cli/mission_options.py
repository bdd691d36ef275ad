"""The arguments that choose a mission and its vehicle, for every command that plans or flies one."""

from __future__ import annotations

import argparse

from quad_geometric_control.cli.output import say
from quad_geometric_control.config import Config, parse_override
from quad_geometric_control.planning import verdict
from quad_geometric_control.planning.mission import DEFAULT_VEHICLE, Mission, mission_and_config
from quad_geometric_control.planning.preview import fit, preview


def add_mission_arguments(parser: argparse.ArgumentParser, *, positional: bool = True) -> None:
    """Add the options that go with MISSION, and unless the caller has its own, that `positional` too."""
    add = parser.add_argument
    if positional:
        add("mission", metavar="MISSION", help="a built-in name, a mission file or a trajectory file")
    add("--vehicle", metavar="NAME|FILE", help=f"default: the mission's, or {DEFAULT_VEHICLE}")
    add("--set", metavar="KEY=VALUE", action="append", default=[], help="set a parameter; repeatable")
    add("--fit", action="store_true", help="slow the mission down until the vehicle can fly it")
    add("--columns", metavar="NAMES", help="name a trajectory file's columns, as in t,x,y,z")
    add("--id", metavar="ID", help="the vehicle to take from a file that holds several")


def read_mission(arguments: argparse.Namespace) -> tuple[Mission, Config]:
    """The mission as it is written, and the parameters that the arguments ask for."""
    overrides = dict(map(parse_override, arguments.set))
    return mission_and_config(
        arguments.mission, arguments.vehicle, overrides, columns=arguments.columns, vehicle_id=arguments.id
    )


def resolve_mission(arguments: argparse.Namespace) -> tuple[Mission, Config]:
    """The mission, slowed down if ``--fit`` asks for that and it helps, and its parameters."""
    mission, config = read_mission(arguments)
    if arguments.fit and (fitted := fit(mission, config, preview(mission, config).violations)):
        say(f"Note: --fit applies {verdict.slowdown_text(fitted)}.")
        return fitted.mission, config
    return mission, config


def require_flyable(mission: Mission, config: Config) -> None:
    """Raise `NotFlyable` unless the vehicle can fly the mission, and print the check's notes and warnings."""
    for line in verdict.remarks(mission, verdict.require_flyable(mission, config)):
        say(line)
