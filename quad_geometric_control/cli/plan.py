"""``quadctl plan``: the reference alone, and whether the vehicle can fly it."""

from __future__ import annotations

import argparse
import csv
import dataclasses
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from quad_geometric_control.cli.file_clashes import protect_inputs
from quad_geometric_control.cli.log_options import add_log_arguments, check_log, open_log
from quad_geometric_control.cli.mission_options import add_mission_arguments, read_mission
from quad_geometric_control.cli.output import add_json_argument, output_file, print_result
from quad_geometric_control.errors import InputError
from quad_geometric_control.model.mode import Mode
from quad_geometric_control.planning.curve import YAW, Curve, is_resting, joined
from quad_geometric_control.planning.drafting import Scheduled
from quad_geometric_control.planning.feasibility import Reading
from quad_geometric_control.planning.files.crazyswarm import polynomial_text
from quad_geometric_control.planning.legs import Leg
from quad_geometric_control.planning.mission import Mission
from quad_geometric_control.planning.preview import Preview, fit, preview
from quad_geometric_control.planning.verdict import (
    reading_text,
    refusal_text,
    remarks,
    slowdown_text,
    worst_readings,
)

CSV_RATE = 100  # Hz
_CSV_HEADER = ["t", "mode", "x_d", "y_d", "z_d", "yaw_d", "vx_d", "vy_d", "vz_d", "ax_d", "ay_d", "az_d"]
_CSV_BLOCK = 10_000  # rows


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_mission_arguments(parser)
    add = parser.add_argument
    add("--csv", metavar="FILE", type=output_file, help=f"write the reference at {CSV_RATE} Hz")
    add("--crazyswarm", metavar="FILE", type=output_file, help="write it as Crazyswarm's polynomial CSV")
    add_log_arguments(parser)
    add_json_argument(parser)


def run(arguments: argparse.Namespace) -> int:
    mission, config = read_mission(arguments)
    protect_inputs(arguments, mission)
    check_log(arguments)
    flight = preview(mission, config)
    fitted = fit(mission, config, flight.violations)
    applied = bool(fitted and arguments.fit)
    if fitted and applied:
        mission, flight = fitted.mission, preview(fitted.mission, config)

    legs = _shown_legs(mission, flight)
    curve = joined([scheduled.leg.path for scheduled in legs])
    if arguments.crazyswarm:
        if any(mission.steps[each.step].kind == "setpoint" or each.leg.mode is Mode.ACM for each in legs):
            raise InputError("Crazyswarm's polynomials cannot hold attitude mode or a setpoint", mission.name)
        arguments.crazyswarm.write_text(polynomial_text(curve), encoding="utf-8")
    if arguments.csv:
        _write_csv(arguments.csv, curve, legs)
    if arguments.log:
        from quad_geometric_control.analysis.recording import record_plan

        with open_log(arguments, mission, config, "plan") as log:
            record_plan(log, legs, flight.plan, config)

    def entries(readings: Sequence[Reading]) -> list[dict[str, Any]]:
        return [
            {
                **dataclasses.asdict(reading.placed(-legs[0].start, reading.step + 1)),
                "excess": reading.excess,
                "text": reading_text(mission, flight, reading),
            }
            for reading in readings
        ]

    peaks = _peaks(mission, flight)
    result = {
        "mission": mission.name,
        "feasible": flight.feasible,
        "duration": curve.duration,
        "slowdown": fitted.slowdown if fitted else 1.0 if flight.feasible else None,
        "fitted": applied,
        "peaks": entries(peaks),
        "violations": entries(worst_readings(flight.violations)),
        "warnings": entries(worst_readings(flight.warnings)),
        "notes": flight.notes,
    }
    lines = [f"{mission.name}: {curve.duration:.2f} s", *map(_peak_text, peaks)]
    lines += remarks(mission, flight)
    if not flight.feasible:
        lines.append("Refused: " + refusal_text(mission, flight, fitted))
    else:
        lines.append("The vehicle can fly it" + (f", with {slowdown_text(fitted)}." if fitted else "."))
    print_result(arguments, result, "\n".join(lines))
    return 0 if flight.feasible else 1


def _shown_legs(mission: Mission, flight: Preview) -> Sequence[Scheduled]:
    """The whole mission or, of a trajectory file, its own path without the way there and back."""
    if not mission.bare:
        return flight.legs
    own = flight.file_leg
    return [dataclasses.replace(own, leg=Leg(own.leg.source or own.leg.path))]


def _peaks(mission: Mission, flight: Preview) -> list[Reading]:
    """The worst reading against each limit, over all that is shown."""
    legs = _shown_legs(mission, flight)
    start, end = legs[0].start, legs[-1].start + legs[-1].leg.path.duration
    worst: dict[tuple[str, bool], Reading] = {}
    for reading in sorted(flight.readings, key=lambda reading: reading.excess):
        if start - 1e-6 <= reading.time <= end + 1e-6:
            worst[reading.limit, reading.lower] = reading
    return [worst[key] for key in sorted(worst)]


def _peak_text(reading: Reading) -> str:
    name = ("least " if reading.lower else "most ") + reading.limit.replace("_", " ")
    return f"  {name:<20}{reading.value:>9.4g} {reading.unit:<6} limit {reading.allowed:.4g}"


def _write_csv(path: Path, curve: Curve, legs: Sequence[Scheduled]) -> None:
    # A reference that ends at rest stays there, so its last row may lie just after the end.
    steps = curve.duration * CSV_RATE
    count = 1 + (math.ceil(steps - 1e-6) if is_resting(curve.end) else math.floor(steps + 1e-6))
    switches = np.array([scheduled.start - legs[0].start for scheduled in legs[1:]]) - 1e-9
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(_CSV_HEADER)
        for first in range(0, count, _CSV_BLOCK):
            times = np.arange(first, min(first + _CSV_BLOCK, count)) / CSV_RATE
            states = curve.at(times, 3)
            values = np.hstack([states[:, 0], states[:, 1, :YAW], states[:, 2, :YAW]]).tolist()
            modes = [legs[index].leg.mode.name for index in np.searchsorted(switches, times)]
            writer.writerows(
                [t, mode, *row] for t, mode, row in zip(times.tolist(), modes, values, strict=True)
            )
