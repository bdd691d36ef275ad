"""Run on a companion computer: ``ros2 launch quad_geometric_control hardware.launch.py vehicle:=FILE``.

Nothing arms until the ``takeoff`` or ``start`` service is called.
"""

from __future__ import annotations

from launch import LaunchDescription

from quad_geometric_control.ros.launching import WATCHING_ARGUMENTS, launch_actions
from quad_geometric_control.ros.px4_launching import hardware_actions

ARGUMENTS: dict[str, tuple[str | None, str]] = {
    "vehicle": (None, "The vehicle file, with your own vehicle's measurements."),
    "mission": ("", "The mission that the `start` service flies, if any."),
    "set": ("", "Parameters on top of the vehicle's, as 'KEY=VALUE KEY=VALUE'."),
    "namespace": ("", "The vehicle's namespace."),
    **{name: WATCHING_ARGUMENTS[name] for name in ("log", "overwrite", "visualizer")},
}


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(launch_actions(ARGUMENTS, hardware_actions))
