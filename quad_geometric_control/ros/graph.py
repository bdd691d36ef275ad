"""The one description of the node graph, which launch files and ``quadctl fly`` both start. Needs no ROS."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from quad_geometric_control.config import Config, vehicle_file_text
from quad_geometric_control.errors import InputError
from quad_geometric_control.planning.mission import Mission, mission_file_text
from quad_geometric_control.ros.node_options import NODE_OPTIONS

PACKAGE = "quad_geometric_control"
_FULL_RATE = ("surface_controller", "plant")


@dataclass(frozen=True)
class NodeDescription:
    """One process. Its name is also that of its executable, and of its module in this package."""

    name: str
    namespace: str
    parameter_files: tuple[Path, ...]

    @property
    def is_vital(self) -> bool:
        """Whether the flight ends with this node. The controller hovers without these."""
        return self.name not in ("mode_supervisor", "trajectory_generator", "recorder", "visualizer")

    @property
    def environment(self) -> dict[str, str]:
        # Our matrices are tiny, so more threads would only spin. Numba costs memory where nothing is hot.
        threads = {"OPENBLAS_NUM_THREADS": "1"}
        return threads if self.name in _FULL_RATE else {**threads, "QUAD_NO_NUMBA": "1"}


def describe_graph(
    config: Config,
    mission: Mission | None,
    folder: Path,
    *,
    vehicle_node: str = "plant",
    namespace: str = "",
    options: Mapping[str, Any] | None = None,
) -> list[NodeDescription]:
    """The four nodes, with their checked parameters written to `folder`. `options` are `NODE_OPTIONS`.

    The nodes read these copies, so that a file edited in flight cannot change one that restarts.
    """
    namespace = absolute_namespace(namespace)
    checked = {key: NODE_OPTIONS[key].field.check(value, key) for key, value in (options or {}).items()}
    if mission is not None:
        checked["mission"] = str(folder / "mission.yaml")
        # The vehicle file holds the mission's parameters already, and what overrides them.
        _write(folder / "mission.yaml", mission_file_text(dataclasses.replace(mission, parameters={})))
    files = (
        _write(folder / "vehicle.yaml", vehicle_file_text(config)),
        _write(
            folder / "options.yaml", yaml.safe_dump({"/**": {"ros__parameters": {"mission": "", **checked}}})
        ),
    )
    names = (vehicle_node, "surface_controller", "trajectory_generator", "mode_supervisor")
    return [NodeDescription(name, namespace, files) for name in names]


def absolute_namespace(namespace: str) -> str:
    """`namespace`, checked, with its leading slash."""
    if not re.fullmatch(r"/?([A-Za-z_]\w*(/[A-Za-z_]\w*)*)?", namespace, re.ASCII):
        raise InputError(
            f"{namespace!r} is no ROS namespace: use letters, digits and _, and no leading digit"
        )
    return "/" + namespace.lstrip("/")


def _write(path: Path, text: str) -> Path:
    path.write_text(text, encoding="utf-8")
    return path
