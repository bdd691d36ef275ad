"""Several vehicles by namespace: how they are named, and their graphs. Needs no ROS."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from quad_geometric_control.config import Config
from quad_geometric_control.errors import InputError
from quad_geometric_control.planning.mission import Mission
from quad_geometric_control.ros.graph import NodeDescription, absolute_namespace, describe_graph
from quad_geometric_control.simulation.simulator import check_simulable


class Member(NamedTuple):
    """One simulated vehicle. A lone one may have an empty name."""

    name: str
    mission: Mission
    config: Config
    nodes: list[NodeDescription]


def named_missions(words: Sequence[str], namespace: str = "") -> dict[str, str]:
    """Each vehicle's mission by its namespace, from one ``MISSION`` or from ``NAME=MISSION`` words."""
    named: dict[str, str] = {}
    for word in words:
        match = None if Path(word).exists() else re.fullmatch(r"(\w+)=(.+)", word)
        if match is None and len(words) > 1:
            raise InputError(f"with several vehicles, write each as NAME=MISSION; got {word!r}")
        name = "/".join(filter(None, (namespace.strip("/"), match and match[1])))
        if name in named:
            raise InputError(f"two vehicles are named {name!r}")
        named[name] = match[2] if match else word
    return named


def own_file(path: Path, name: str, fleet_size: int) -> Path:
    """`path` for a lone vehicle; otherwise with the vehicle's name before the suffix."""
    return path if fleet_size == 1 else path.with_name(f"{path.stem}_{name.replace('/', '_')}{path.suffix}")


def check_pace(lockstep: bool, speed: float, fleet_size: int) -> None:
    if not lockstep and (fleet_size > 1 or speed == 0):
        raise InputError("several vehicles, and a speed of 0, need lockstep")


def describe_fleet(
    flights: Mapping[str, tuple[Mission, Config]], folder: Path, options: Mapping[str, Any]
) -> list[Member]:
    """The nodes of every vehicle on its simulated plant, all on one clock."""
    check_pace(options["lockstep"], options["speed"], len(flights))
    if len(flights) > 1:
        options = {**options, "fleet": ",".join(map(absolute_namespace, flights))}
    members = []
    for index, (name, (mission, config)) in enumerate(flights.items()):
        check_simulable(mission, config)
        own = folder / str(index)
        own.mkdir()
        members.append(
            Member(
                name, mission, config, describe_graph(config, mission, own, namespace=name, options=options)
            )
        )
    return members
