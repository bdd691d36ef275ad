"""Starting a described graph without launch_ros, and leaving no process behind. Needs no ROS."""

from __future__ import annotations

import ctypes
import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from quad_geometric_control.ros.graph import PACKAGE, NodeDescription

_PRCTL = getattr(ctypes.CDLL(None), "prctl", lambda *_: 0)
_PR_SET_PDEATHSIG = 1
_STANDARD_ERROR = 2  # standard output is kept for the result
_GRACE = 5.0  # s between asking a node to end and killing it

Processes = list[tuple[NodeDescription, "subprocess.Popen[bytes]"]]


def keep_discovery_local() -> None:
    """Make this process and its children invisible to other machines. Call it before ``rclpy.init``."""
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    os.environ.pop("ROS_STATIC_PEERS", None)
    if os.environ.get("ROS_DISTRO") == "humble":  # Later releases warn of this variable.
        os.environ["ROS_LOCALHOST_ONLY"] = "1"


def end_with_parent() -> None:
    """On Linux, have this process sent SIGTERM when its parent ends, however that happens."""
    _PRCTL(_PR_SET_PDEATHSIG, signal.SIGTERM)


def start_node(node: NodeDescription) -> subprocess.Popen[bytes]:
    """Start a node's process, which ends when this one does."""
    command = [
        sys.executable,
        "-m",
        f"{PACKAGE}.ros.{node.name}",
        "--ros-args",
        "-r",
        f"__ns:={node.namespace}",
    ]
    if node.name == "mode_supervisor":  # Whoever starts the graph shows its events.
        command += ["--disable-stdout-logs"]
    for path in node.parameter_files:
        command += ["--params-file", str(path)]
    environment = {**os.environ, **node.environment}
    home = Path(__file__).parents[2]
    if (home / "setup.py").is_file():  # Run from a checkout, which may not be installed.
        environment["PYTHONPATH"] = os.pathsep.join(filter(None, [str(home), os.environ.get("PYTHONPATH")]))
    return subprocess.Popen(
        command,
        env=environment,
        cwd=node.parameter_files[0].parent,
        stdin=subprocess.DEVNULL,
        stdout=_STANDARD_ERROR,
        start_new_session=True,  # Ctrl-C reaches this process alone, which then ends the nodes.
        preexec_fn=end_with_parent,
    )


@contextmanager
def running(nodes: Sequence[NodeDescription]) -> Iterator[Processes]:
    """Run every node for the length of a ``with`` block."""
    processes: Processes = []
    try:
        for node in nodes:
            processes.append((node, start_node(node)))
        yield processes
    finally:
        for _, process in processes:
            process.terminate()
        deadline = time.monotonic() + _GRACE
        for _, process in processes:
            try:
                process.wait(max(deadline - time.monotonic(), 0.0))
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()
