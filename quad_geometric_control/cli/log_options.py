"""``--log`` and ``--overwrite``, for every command that records."""

from __future__ import annotations

import argparse
import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from quad_geometric_control.cli.file_clashes import check_outputs_differ
from quad_geometric_control.cli.output import say
from quad_geometric_control.config import Config
from quad_geometric_control.planning.mission import Mission

if TYPE_CHECKING:
    from quad_geometric_control.ros.flight_log import FlightLog


def add_log_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--log", metavar="FILE.mcap", type=Path, help="record a ROS 2 bag")
    parser.add_argument("--overwrite", action="store_true", help="let --log replace a file that exists")


def check_log(arguments: argparse.Namespace) -> None:
    """Refuse a log that cannot or must not be written, before any work is done."""
    check_outputs_differ(arguments)
    if arguments.log:
        from quad_geometric_control.ros.bag_writer import check_new_log

        check_new_log(arguments.log, arguments.overwrite)


@contextlib.contextmanager
def open_log(
    arguments: argparse.Namespace, mission: Mission, config: Config, source: str
) -> Iterator[FlightLog]:
    """The log that ``--log`` names, closed properly however the block ends."""
    from quad_geometric_control.ros.flight_log import FlightLog

    def warn(text: str) -> None:
        say(f"Warning: {text}.")

    log = FlightLog(
        arguments.log, config, mission, source=source, overwrite=arguments.overwrite, on_failure=warn
    )
    with contextlib.closing(log):
        yield log
