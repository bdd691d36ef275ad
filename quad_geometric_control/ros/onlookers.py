"""The nodes that only watch a described graph. A flight goes on without them. Needs no ROS."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from pathlib import Path

import yaml

from quad_geometric_control.ros.bag_writer import check_new_log
from quad_geometric_control.ros.graph import NodeDescription


def describe_recorder(nodes: Sequence[NodeDescription], log: Path, overwrite: bool) -> NodeDescription:
    """The recorder of one vehicle's `nodes`. A log that must not be written is refused before they fly."""
    check_new_log(log, overwrite)
    files = nodes[0].parameter_files
    own = files[0].with_name("recorder.yaml")
    options = {"log": str(log.absolute()), "overwrite": overwrite}
    text = yaml.safe_dump({"/**": {"ros__parameters": options}}, allow_unicode=True)
    own.write_text(text, encoding="utf-8")
    return dataclasses.replace(nodes[0], name="recorder", parameter_files=(*files, own))


def describe_visualizer(nodes: Sequence[NodeDescription]) -> NodeDescription:
    """The visualizer of one vehicle's `nodes`."""
    return dataclasses.replace(nodes[0], name="visualizer")
