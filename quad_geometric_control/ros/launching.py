"""A described graph as launch_ros actions, for the launch files."""

from __future__ import annotations

import atexit
import collections
import functools
import posixpath
import shlex
import shutil
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_packages_with_prefixes
from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction, Shutdown
from launch_ros.actions import Node

from quad_geometric_control.config import Config, parse_override
from quad_geometric_control.errors import InputError
from quad_geometric_control.inputs.built_in import config_folder
from quad_geometric_control.inputs.fields import Field
from quad_geometric_control.inputs.yaml_document import parse_yaml
from quad_geometric_control.planning.mission import Mission
from quad_geometric_control.planning.verdict import remarks, require_flyable
from quad_geometric_control.ros.graph import PACKAGE, NodeDescription
from quad_geometric_control.ros.node_options import NODE_OPTIONS
from quad_geometric_control.ros.onlookers import describe_recorder, describe_visualizer

Arguments = dict[str, str]


def launch_actions(
    arguments: dict[str, tuple[str | None, str]], build: Callable[[Arguments, Path], list[Any]]
) -> list[Any]:
    """Declare `arguments` (default, description), and call `build` with their values and a folder."""

    def perform(context: Any) -> list[Any]:
        folder = Path(tempfile.mkdtemp(prefix="quad_"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        values = {name: context.launch_configurations[name] for name in arguments}
        # Our nodes' namespaces are absolute, which would drop that of a PushRosNamespace around us.
        pushed = context.launch_configurations.get("ros_namespace") or ""
        values["namespace"] = posixpath.join(pushed, values["namespace"]).rstrip("/")
        return build(values, folder)

    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in arguments.items()
    ]
    return [*declarations, OpaqueFunction(function=perform)]


def option_argument(name: str, default: str) -> tuple[str, str]:
    """The declaration of a launch argument that sets the node option `name`."""
    return default, NODE_OPTIONS[name].field.description


def options_of(arguments: Arguments, *names: str) -> dict[str, Any]:
    """The node options that the arguments `names` set."""
    return {name: parse_yaml(arguments[name], name) for name in names}


def overrides_of(arguments: Arguments) -> dict[str, Any]:
    """The parameters of ``set:="KEY=VALUE KEY=VALUE"``."""
    return dict(map(parse_override, shlex.split(arguments["set"])))


def check_before_flight(mission: Mission, config: Config) -> list[Any]:
    """Refuse a mission that the vehicle cannot fly. The actions show the check's notes and warnings."""
    return [LogInfo(msg=line) for line in remarks(mission, require_flyable(mission, config))]


def node_actions(nodes: Sequence[NodeDescription], *, ends_with: Sequence[str] = ()) -> list[Any]:
    """An action for each node. The launch ends with those named in `ends_with`: any vital one, or all."""
    running = collections.Counter(node.name for node in nodes)

    def on_exit(node: NodeDescription, event: Any, context: Any) -> Any:
        running[node.name] -= 1
        ends = node.name in ends_with and (node.is_vital or running[node.name] == 0)
        return Shutdown(reason=f"{node.name} exited") if ends and not context.is_shutdown else None

    return [
        Node(
            package=PACKAGE,
            executable=node.name,
            name=node.name,
            namespace=node.namespace,
            parameters=[str(path) for path in node.parameter_files],
            additional_env=node.environment,
            output="screen",
            on_exit=functools.partial(on_exit, node),
        )
        for node in nodes
    ]


WATCHING_ARGUMENTS: dict[str, tuple[str | None, str]] = {
    "log": option_argument("log", ""),
    "overwrite": option_argument("overwrite", "false"),
    "rviz": ("false", "Show the flight in rviz2."),
    "visualizer": ("false", "Publish what rviz2 shows without starting it, as for one on another machine."),
}


def watching_actions(arguments: Arguments, nodes: Sequence[NodeDescription]) -> list[Any]:
    """What `WATCHING_ARGUMENTS` ask for beside one vehicle's `nodes`. None of it ends the launch."""
    overwrite, rviz, visualizer = (
        Field(bool, "").check(parse_yaml(arguments[name], name), name)
        for name in ("overwrite", "rviz", "visualizer")
    )
    onlookers = [describe_visualizer(nodes)] if rviz or visualizer else []
    if arguments["log"]:
        onlookers.append(describe_recorder(nodes, Path(arguments["log"]).expanduser(), overwrite))
    actions = node_actions(onlookers)
    if rviz:
        if "rviz2" not in get_packages_with_prefixes():
            raise InputError("rviz2 is not installed; visualizer:=true serves one on another machine", "rviz")
        display = ["-d", str(config_folder() / "quad.rviz")]
        actions.append(
            Node(package="rviz2", executable="rviz2", namespace=nodes[0].namespace, arguments=display)
        )
    return actions
