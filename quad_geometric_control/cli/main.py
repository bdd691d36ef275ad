"""``quadctl``: finds the command, and turns errors into exit statuses."""

from __future__ import annotations

import argparse
import importlib
import os
import sys
from collections.abc import Sequence

from quad_geometric_control import __version__
from quad_geometric_control.cli.output import INTERRUPTED
from quad_geometric_control.errors import InputError, NotFlyable

# Each is a module here with `add_arguments` and `run`. Only the one that is asked for is imported.
COMMANDS = {
    "fly": "fly a mission with the ROS 2 nodes, each in its own process, on the simulated plant",
    "sim": "fly the same flight in one process; needs no ROS",
    "plan": "plan the reference alone, and say whether the vehicle can fly it",
    "report": "make one offline page from a log, or compare two logs",
    "campaign": "fly a mission many times, over mass, inertia, delay, wind, noise and start state",
    "doctor": "check a live PX4 set-up, and say what to change",
    "paper": "run the paper's experiments, draw its figures, and print its numbers beside ours",
    "gains": "check a vehicle's gains and margins, or tune them",
}


def build_parser(command: str | None) -> argparse.ArgumentParser:
    """The parser, with the arguments of `command` alone."""
    parser = argparse.ArgumentParser(
        prog="quadctl",
        description="Fly quadrotors with the geometric surface-based controller.",
        epilog="Exit status: 0 done; 1 the flight failed, or the plan cannot be flown; 2 bad input.",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        # No abbreviations: they would turn every new option into a break of someone's script.
        subparser = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if name == command:
            module = importlib.import_module(f"{__package__}.{name}")
            module.add_arguments(subparser)
            subparser.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Our matrices are tiny, so more would only spin.
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # Ψ and ω must not end a run in an ASCII terminal.
    try:
        arguments = build_parser(words[0] if words else None).parse_args(words)
        return int(arguments.run(arguments))
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (InputError, NotFlyable, OSError) as error:
        print(f"quadctl: {error}", file=sys.stderr)
        return 1 if isinstance(error, NotFlyable) else 2
    except KeyboardInterrupt:
        print("quadctl: interrupted", file=sys.stderr)
        return INTERRUPTED
