"""Whether ROS 2 can be used, for the commands that need it."""

from __future__ import annotations

import importlib
import sys


def why_ros_does_not_load() -> str:
    """What is wrong with an rclpy that is installed, and after a colon what to do; empty if nothing is."""
    try:
        importlib.import_module("rclpy")
    except ImportError as error:
        cause = str(error).partition("\n")[0]
        advice = "source its setup.bash, and use the Python that it was built for"
        return f"ROS 2 does not load in {sys.executable} ({cause}): {advice}"
    return ""
