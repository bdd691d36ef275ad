"""The arguments that choose a mission and its vehicle, for every command that plans or flies one."""

from __future__ import annotations

import argparse
import sys

from quad_geometric_control.config import Config, load_config, parse_override
from quad_geometric_control.errors import NotFlyable
from quad_geometric_control.planning.feasibility import Reading
from quad_geometric_control.planning.mission import Mission, load_mission
from quad_geometric_control.planning.preview import Fit, Preview, fit, preview

DEFAULT_VEHICLE = "x500"
_MOST_REASONS = 8


def add_mission_arguments(parser: argparse.ArgumentParser) -> None:
    """Add MISSION and the options that go with it."""
    parser.add_argument(
        "mission", metavar="MISSION", help="a built-in name, a mission file or a trajectory file"
    )
    parser.add_argument(
        "--vehicle", metavar="NAME|FILE", help=f"default: the mission's, or {DEFAULT_VEHICLE}"
    )
    parser.add_argument("--set", metavar="KEY=VALUE", action="append", default=[], help="set a parameter")
    parser.add_argument(
        "--fit", action="store_true", help="slow the mission down until the vehicle can fly it"
    )
    parser.add_argument("--columns", metavar="NAMES", help="name a trajectory file's columns, as in t,x,y,z")
    parser.add_argument("--id", metavar="ID", help="the vehicle to take from a file that holds several")


def read_mission(arguments: argparse.Namespace) -> tuple[Mission, Config]:
    """The mission as it is written, and the parameters that the arguments ask for."""
    mission = load_mission(arguments.mission, columns=arguments.columns, vehicle_id=arguments.id)
    overrides = {**mission.parameters, **dict(map(parse_override, arguments.set))}
    return mission, load_config(arguments.vehicle or mission.vehicle or DEFAULT_VEHICLE, overrides)


def resolve_mission(arguments: argparse.Namespace) -> tuple[Mission, Config]:
    """The mission, slowed down if ``--fit`` asks for that and it helps, and its parameters."""
    mission, config = read_mission(arguments)
    if arguments.fit and (fitted := fit(mission, config, preview(mission, config).violations)):
        print(f"note: --fit applies {slowdown_text(fitted)}", file=sys.stderr)
        return fitted.mission, config
    return mission, config


def require_flyable(mission: Mission, config: Config) -> None:
    """Raise `NotFlyable` unless the vehicle can fly the mission, and print the notes on how it was read."""
    flight = preview(mission, config)
    for note in flight.notes:
        print(f"note: {note}", file=sys.stderr)
    if not flight.feasible:
        raise NotFlyable(refusal_text(mission, flight, fit(mission, config, flight.violations)))


def refusal_text(mission: Mission, flight: Preview, fitted: Fit | None) -> str:
    """What is exceeded, when and by how much, and the slow-down that would fit."""
    reasons = [reading_text(mission, flight, violation) for violation in flight.violations[:_MOST_REASONS]]
    if (more := len(flight.violations) - _MOST_REASONS) > 0:
        reasons.append(f"and {more} more")
    advice = f"It fits with {slowdown_text(fitted)}: add --fit." if fitted else "No slow-down makes it fit."
    return "\n  ".join([f"the vehicle cannot fly {mission.name}:", *reasons]) + "\n" + advice


def reading_text(mission: Mission, flight: Preview, reading: Reading) -> str:
    """A reading with its step or, for a trajectory file, in the file's own time."""
    if not mission.bare:
        return f"step {reading.step + 1} ({mission.steps[reading.step].kind}): {reading}"
    own = flight.file_leg
    if -1e-6 <= reading.time - own.start <= own.leg.path.duration + 1e-6:
        return str(reading.placed(-own.start, reading.step))
    return f"on the way {'to' if reading.time < own.start else 'from'} the file's path: {reading}"


def slowdown_text(fitted: Fit) -> str:
    text = f"a slow-down of {fitted.slowdown:g}"
    if fitted.mission.bare:
        return text
    return f"{text} in step{'s' * (len(fitted.steps) > 1)} " + ", ".join(
        str(step + 1) for step in fitted.steps
    )
