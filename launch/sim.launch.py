"""Fly on the simulated plant: ``ros2 launch quad_geometric_control sim.launch.py mission:=flip``."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from launch import LaunchDescription
from quad_geometric_control.config import load_config
from quad_geometric_control.planning.mission import load_mission
from quad_geometric_control.ros.graph import describe_graph
from quad_geometric_control.ros.launching import (
    WATCHING_ARGUMENTS,
    Arguments,
    launch_actions,
    node_actions,
    option_argument,
    options_of,
    overrides_of,
    watching_actions,
)
from quad_geometric_control.simulation.simulator import check_simulable

ARGUMENTS: dict[str, tuple[str | None, str]] = {
    "mission": option_argument("mission", "flip"),
    "vehicle": ("", "A built-in vehicle or a vehicle file. Default: the mission's."),
    "set": ("", "Parameters on top of the vehicle's, as 'KEY=VALUE KEY=VALUE'."),
    "namespace": ("", "The vehicle's namespace."),
    "autostart": option_argument("autostart", "true"),
    "exit_when_done": option_argument("exit_when_done", "true"),
    "lockstep": option_argument("lockstep", "true"),
    "speed": option_argument("speed", "1.0"),
    **WATCHING_ARGUMENTS,
}


def _build(arguments: Arguments, folder: Path) -> list[Any]:
    mission = load_mission(arguments["mission"])
    config = load_config(
        arguments["vehicle"] or mission.vehicle or "x500", {**mission.parameters, **overrides_of(arguments)}
    )
    check_simulable(mission, config)
    options = options_of(arguments, "autostart", "exit_when_done", "lockstep", "speed")
    nodes = describe_graph(config, mission, folder, namespace=arguments["namespace"], options=options)
    last = ["mode_supervisor"] if options["exit_when_done"] else []
    flying = node_actions(nodes, ends_with=[*last, *(node.name for node in nodes if node.is_vital)])
    return [*watching_actions(arguments, nodes), *flying]


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(launch_actions(ARGUMENTS, _build))
