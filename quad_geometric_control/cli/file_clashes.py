"""Keeps a command's output files off its inputs, and off each other."""

from __future__ import annotations

import argparse
import itertools
import os
from pathlib import Path

from quad_geometric_control.errors import InputError
from quad_geometric_control.inputs.built_in import locate
from quad_geometric_control.planning.mission import DEFAULT_VEHICLE, Mission

_OUTPUTS = ("csv", "crazyswarm", "plot", "log")


def check_outputs_differ(arguments: argparse.Namespace) -> None:
    """Refuse one file for two outputs."""
    for (option, path), (_, other) in itertools.combinations(_outputs(arguments).items(), 2):
        if _is_same(path, other):
            raise InputError(f"is the {option} file too; give each output a name of its own", str(other))


def protect_inputs(arguments: argparse.Namespace, mission: Mission) -> None:
    """Refuse an output that is the mission's file, its vehicle's, or one that it follows."""
    inputs = [
        locate("mission", arguments.mission),
        *(
            locate("vehicle", name)
            for name in (arguments.vehicle, mission.vehicle or DEFAULT_VEHICLE)
            if name
        ),
        *map(Path, mission.files),
    ]
    for output, source in itertools.product(_outputs(arguments).values(), inputs):
        if _is_same(output, source):
            raise InputError("is an input, and would be overwritten; choose another name", str(output))


def _outputs(arguments: argparse.Namespace) -> dict[str, Path]:
    return {option: path for option in _OUTPUTS if (path := getattr(arguments, option, None))}


def _is_same(one: Path, other: Path) -> bool:
    if one.exists() and other.exists():
        return one.samefile(other)
    return os.path.realpath(one) == os.path.realpath(other)  # Path.resolve raises on a loop of links.
