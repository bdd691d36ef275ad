"""The actions of the two launch files that fly PX4."""

from __future__ import annotations

import dataclasses
import importlib.util
import signal
from pathlib import Path
from typing import Any

from launch.actions import EmitEvent, ExecuteProcess, RegisterEventHandler, Shutdown
from launch.event_handlers import OnProcessExit
from launch.events import matches_action
from launch.events.process import SignalProcess

from quad_geometric_control.config import Config
from quad_geometric_control.errors import InputError
from quad_geometric_control.inputs.fields import Field
from quad_geometric_control.planning.mission import Mission, Start, load_mission
from quad_geometric_control.px4 import sitl
from quad_geometric_control.px4.flight_config import px4_config
from quad_geometric_control.px4.versions import NO_PX4_MSGS
from quad_geometric_control.ros.graph import NodeDescription, describe_graph
from quad_geometric_control.ros.launching import (
    Arguments,
    check_before_flight,
    node_actions,
    options_of,
    overrides_of,
    watching_actions,
)

_ARM_TIMEOUT = 60.0  # s; a simulation that has just booted takes a while to pass its checks
_INSTANCE = Field(int, "", at_least=0, at_most=254)
_SPEED, _FLAG, _NUMBER = Field(float, "", above=0), Field(bool, ""), Field(float, "")


def hardware_actions(arguments: Arguments, folder: Path) -> list[Any]:
    if not Path(arguments["vehicle"]).expanduser().is_file():
        raise InputError("no such file. The built-in vehicles are simulated ones", arguments["vehicle"])
    mission = load_mission(arguments["mission"]) if arguments["mission"] else None
    overrides = {**(mission.parameters if mission else {}), **overrides_of(arguments)}
    config = px4_config(str(Path(arguments["vehicle"]).expanduser()), overrides)
    nodes = _describe(config, mission, folder, arguments, {"autostart": False})
    # The bridge hands the vehicle over before it obeys the shutdown.
    flying = node_actions(nodes, ends_with=[node.name for node in nodes if node.is_vital])
    return [*_check(mission, config), *watching_actions({**arguments, "rviz": "false"}, nodes), *flying]


def sitl_actions(arguments: Arguments, folder: Path) -> list[Any]:
    mission, model = load_mission(arguments["mission"]), arguments["model"]
    vehicle = arguments["vehicle"] or sitl.VEHICLES.get(model)
    if vehicle is None:
        raise InputError(
            f"give vehicle:=FILE for {model!r}, or take one of {', '.join(sitl.VEHICLES)}", "model"
        )
    output = {"px4.output": arguments["output"]} if arguments["output"] else {}
    patience = {"px4.arm_timeout": _ARM_TIMEOUT} if arguments["px4"] else {}
    config = px4_config(vehicle, {**patience, **mission.parameters, **output, **overrides_of(arguments)})
    # What we attach to may be a real vehicle.
    autostart = arguments["autostart"] or str(bool(arguments["px4"]))
    options = options_of({**arguments, "autostart": autostart}, "autostart", "exit_when_done")
    nodes = _describe(config, mission, folder, arguments, options)
    simulation = _simulation(config, arguments, folder) if arguments["px4"] else []
    around = [*_check(mission, config), *simulation, *watching_actions(arguments, nodes)]
    if not options["exit_when_done"]:
        return [*around, *node_actions(nodes)]
    # In turn, so that the bridge sees the disarming through while PX4 still runs.
    actions = dict(
        zip((node.name for node in nodes), node_actions(nodes, ends_with=["px4_bridge"]), strict=True)
    )
    stop = SignalProcess(signal_number=signal.SIGINT, process_matcher=matches_action(actions["px4_bridge"]))
    after = OnProcessExit(target_action=actions["mode_supervisor"], on_exit=[EmitEvent(event=stop)])
    return [*around, *actions.values(), RegisterEventHandler(after)]


def _check(mission: Mission | None, config: Config) -> list[Any]:
    """The generator checks each part when its turn comes, but by then the vehicle is in the air."""
    return check_before_flight(dataclasses.replace(mission, start=Start()), config) if mission else []


def _describe(
    config: Config, mission: Mission | None, folder: Path, arguments: Arguments, options: dict[str, Any]
) -> list[NodeDescription]:
    if importlib.util.find_spec("px4_msgs") is None:
        raise InputError(NO_PX4_MSGS)
    namespace = arguments["namespace"]
    return describe_graph(
        config, mission, folder, vehicle_node="px4_bridge", namespace=namespace, options=options
    )


def _simulation(config: Config, arguments: Arguments, folder: Path) -> list[Any]:
    values = options_of(arguments, "speed", "gui", "instance")
    ours, theirs = arguments["namespace"], config.px4.namespace
    namespace = (theirs if theirs.startswith("/") else f"{ours}/{theirs}").strip("/")
    instance = _INSTANCE.check(values["instance"], "instance")
    if instance and not namespace:
        raise InputError(f"PX4 puts this instance in a namespace: add namespace:=px4_{instance}", "instance")
    processes = sitl.describe_sitl(
        sitl.find_build(arguments["px4"]),
        config,
        folder,
        model=arguments["model"],
        speed=_SPEED.check(values["speed"], "speed"),
        gui=_FLAG.check(values["gui"], "gui"),
        instance=instance,
        namespace=namespace,
        parameters={
            name: _NUMBER.check(value, name)
            for name, value in overrides_of({"set": arguments["px4_set"]}).items()
        },
    )
    return [
        ExecuteProcess(
            cmd=process.command,
            name=process.name,
            additional_env=process.environment,
            output="screen",
            on_exit=Shutdown(reason=f"{process.name} exited") if process.name in ("px4", "gazebo") else None,
        )
        for process in processes
    ]
