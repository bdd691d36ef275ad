"""What ``fly`` and ``sim`` leave behind: the summary, the CSV file, the picture and the log."""

from __future__ import annotations

import argparse
from pathlib import Path

from quad_geometric_control.analysis.flight_csv import write_flight_csv
from quad_geometric_control.analysis.summary import has_failed, summarize, summary_text
from quad_geometric_control.cli.file_clashes import protect_inputs
from quad_geometric_control.cli.log_options import add_log_arguments, check_log
from quad_geometric_control.cli.output import add_json_argument, output_file, print_result, say
from quad_geometric_control.planning.mission import Mission
from quad_geometric_control.simulation.flight import Flight
from quad_geometric_control.supervision.messages import Event, Level


def add_output_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--csv", metavar="FILE", type=output_file, help="write a row per control step")
    parser.add_argument(
        "--plot", metavar="FILE", type=_picture_file, help="draw the flight: .png, .svg or .pdf"
    )
    add_log_arguments(parser)
    add_json_argument(parser)


def check_outputs(arguments: argparse.Namespace, mission: Mission) -> None:
    """Refuse to write over the files that the flight is made from, or unasked over a log."""
    protect_inputs(arguments, mission)
    check_log(arguments)


def event_text(event: Event) -> str:
    mark = "" if event.level is Level.OK else f"{event.level.name}: "
    return f"{event.t:7.2f} s  {mark}{event.source}: {event.text}"


def report_flight(flight: Flight, arguments: argparse.Namespace) -> int:
    """Write what was asked for, and return the exit status."""
    summary = summarize(flight)
    print_result(arguments, summary, summary_text(summary))
    write_files(flight, arguments)
    return int(has_failed(flight))


def write_files(flight: Flight, arguments: argparse.Namespace) -> None:
    if arguments.csv:
        with arguments.csv.open("w", encoding="utf-8", newline="") as file:
            write_flight_csv(flight, file)
    if arguments.plot:
        from quad_geometric_control.analysis.picture import draw_flight  # Matplotlib is slow to import.

        draw_flight(flight, arguments.plot)
        say(f"The picture is in {arguments.plot}")


def _picture_file(name: str) -> Path:
    if Path(name).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise argparse.ArgumentTypeError(f"{name} must end in .png, .svg or .pdf")
    return output_file(name)
