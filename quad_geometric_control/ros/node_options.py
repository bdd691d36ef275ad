"""The ROS parameters that set up a node, as opposed to describing the vehicle. Needs no ROS."""

from __future__ import annotations

from typing import NamedTuple

from quad_geometric_control.inputs.fields import Field


class NodeOption(NamedTuple):
    field: Field
    nodes: tuple[str, ...] = ()  # empty for all


_SUPERVISOR, _PLANT, _RECORDER = ("mode_supervisor",), ("plant",), ("recorder",)

NODE_OPTIONS = {
    "vehicle_file": NodeOption(Field(str, "A built-in vehicle or a vehicle file, below ROS parameters.", "")),
    "mission": NodeOption(Field(str, "A built-in mission, a mission file or a trajectory file.", "")),
    "autostart": NodeOption(
        Field(bool, "Start the mission without a call to `start`. Default: only with the simulated plant."),
        _SUPERVISOR,
    ),
    "exit_when_done": NodeOption(
        Field(bool, "Exit at the mission's end: with 0 if it was flown, otherwise with 1.", False),
        _SUPERVISOR,
    ),
    "goal_frames": NodeOption(
        Field(str, "Frames taken to be the odometry frame, separated by commas.", "odom,map,world"),
        _SUPERVISOR,
    ),
    "lockstep": NodeOption(Field(bool, "Wait for the answer to each sample.", True), _PLANT),
    "speed": NodeOption(
        Field(float, "Simulated seconds per second, at most; 0 is no limit, in lockstep.", 1.0, at_least=0),
        _PLANT,
    ),
    "fleet": NodeOption(
        Field(str, "Namespaces of all plants on one clock, such as `/a,/b`. The first owns `/clock`.", ""),
        _PLANT,
    ),
    "watchers": NodeOption(
        Field(str, "Nodes that a flight in lockstep must not outrun, such as `recorder`.", ""), _PLANT
    ),
    "log": NodeOption(Field(str, "Record the flight to this ROS 2 bag, FILE.mcap.", ""), _RECORDER),
    "overwrite": NodeOption(Field(bool, "Let the log replace a file that exists.", False), _RECORDER),
}

SERVICES = {
    "start": "Fly the mission from its first step, from the ground or a hover.",
    "takeoff": "Climb to `planning.takeoff_height` and hover.",
    "hold": "Give up the mission, brake and hover.",
    "land": "Give up the mission, land here and stop the motors.",
    "kill": "Stop the motors at once, also in the air.",
}
