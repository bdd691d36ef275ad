"""What our nodes share: the parameter table as ROS parameters, and how a node's process runs and ends."""

from __future__ import annotations

import gc
import os
import signal
import sys
from collections.abc import Callable
from typing import Any

import rclpy
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from quad_geometric_control.config import PARAMETERS, Config, load_config
from quad_geometric_control.config.table import build_config
from quad_geometric_control.errors import InputError
from quad_geometric_control.inputs.fields import Field, unknown
from quad_geometric_control.planning.mission import Mission, load_mission
from quad_geometric_control.ros.lean_executor import LeanExecutor
from quad_geometric_control.ros.node_options import NODE_OPTIONS
from quad_geometric_control.ros.transport import avoid_shared_memory

_WAKE_PERIOD = 0.2  # s; bounds how long an idle node takes to notice a signal


class ConfiguredNode(Node):
    """A node with a checked `config`, and the `mission` if it was given one.

    Values come from ``vehicle_file``, then the mission's own parameters, then ROS parameters. Only the keys
    that start with one of `writable` can be set later.
    """

    def __init__(self, name: str, *, writable: tuple[str, ...] = ()) -> None:
        super().__init__(name)
        self.exit_status: int | None = None  # set it to end the process
        # The only view that rclpy gives of parameters that were passed but never declared.
        given = {key: parameter.value for key, parameter in self._parameter_overrides.items()}
        for key in given:
            if key not in PARAMETERS and key not in NODE_OPTIONS and not _is_built_into_ros(key):
                raise unknown("parameter", key, [*PARAMETERS, *NODE_OPTIONS], name)
        self.options: dict[str, Any] = {
            key: option.field.check(given[key], key) if key in given else option.field.default
            for key, option in NODE_OPTIONS.items()
            if not option.nodes or name in option.nodes
        }
        self.mission: Mission | None = (
            load_mission(self.options["mission"]) if self.options["mission"] else None
        )
        self.config = self._load_config({key: plain_value(given[key]) for key in given if key in PARAMETERS})

        for key, value in self.options.items():
            self._declare(key, NODE_OPTIONS[key].field, value, writable=False)
        for key, value in self.config.as_dict().items():
            self._declare(key, PARAMETERS[key], value, writable=key.startswith(writable))

    def _load_config(self, given: dict[str, Any]) -> Config:
        mission = self.mission
        values = {**(mission.parameters if mission else {}), **given}
        vehicle = self.options["vehicle_file"]
        if not vehicle and "vehicle.mass" not in given:
            vehicle = mission.vehicle if mission else None
            if not vehicle:
                raise InputError(
                    "no vehicle: pass --params-file FILE, or -p vehicle_file:=NAME", self.get_name()
                )
        return load_config(vehicle, values) if vehicle else build_config(values, source="the ROS parameters")

    def _declare(self, key: str, field: Field, value: Any, *, writable: bool) -> None:
        # Dynamic typing lets 2 stand for 2.0; `Field.check` is the judge of types and ranges.
        descriptor = ParameterDescriptor(
            description=f"{field.description} [{field.unit}]" if field.unit else field.description,
            additional_constraints=field.allowed,
            read_only=not writable,
            dynamic_typing=True,
        )
        value = list(value) if isinstance(value, tuple) else value
        self.declare_parameter(key, value, descriptor, ignore_override=True)

    def run_once(self, executor: LeanExecutor) -> None:
        """One turn of the node's main loop."""
        executor.spin_once(timeout_sec=_WAKE_PERIOD)


def run_node(create: Callable[[], ConfiguredNode]) -> int:
    """Run a node until a signal or its own `exit_status` ends it. Bad input exits with 2."""
    for number in (signal.SIGINT, signal.SIGTERM):
        # Nothing flies yet. Compiling takes a while, and can swallow an exception.
        signal.signal(number, lambda *_: os._exit(0))
    try:
        _start_ros()
        node = create()
        # A flag rather than an exception, so that no callback is cut short.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: setattr(node, "exit_status", node.exit_status or 0))
        executor = LeanExecutor()
        executor.add_node(node)
        gc.collect()
        gc.freeze()  # Later collections then skip all that start-up made, and stay short.
        while node.exit_status is None:
            node.run_once(executor)
        node.destroy_node()
        return node.exit_status
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    finally:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_IGN)  # A launcher's own signal must not spoil the exit status.
        rclpy.try_shutdown()


def _start_ros() -> None:
    avoid_shared_memory()
    try:
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        hint = "ROS refuses a list that mixes 2 and 2.5; `-p vehicle_file:=FILE` reads such a file"
        raise InputError(f"{error} ({hint})", "ROS arguments") from None


def _is_built_into_ros(key: str) -> bool:
    return key in ("use_sim_time", "start_type_description_service") or key.startswith("qos_overrides.")


def plain_value(value: Any) -> Any:
    """ROS gives lists of numbers as ``array.array``."""
    return value.tolist() if hasattr(value, "tolist") else value
