"""One simulated PX4 under ``ros2 launch``, watched from outside. The PX4 tests and benchmarks fly in it.

``PX4_AUTOPILOT`` names a built PX4-Autopilot folder, and ``PX4_SPEED`` slows the simulation.
"""

from __future__ import annotations

import contextlib
import os
import re
import signal
import subprocess
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from std_srvs.srv import Trigger

from quad_geometric_control.model.rows import Table
from quad_geometric_control.px4.clock import FlightClock
from quad_geometric_control.px4.commands import Command, Requests
from quad_geometric_control.px4.messages import VehicleOdometry, VehicleStatus
from quad_geometric_control.ros import internal, topics
from quad_geometric_control.ros.processes import keep_discovery_local
from quad_geometric_control.ros.px4_topics import Px4Topics
from quad_geometric_control.supervision.messages import TRACKING, Phase, Status

_BOOT_TIME = 240.0  # s of wall time that PX4 may be silent; the first start also compiles


class Simulation:
    """Times are PX4's, in seconds, without its leaps."""

    def __init__(self, launch: subprocess.Popen[bytes], log: Path, namespace: str) -> None:
        self.launch, self.log = launch, log
        self.node = Node("px4_simulation", namespace=namespace, start_parameter_services=False)
        self.executor = SingleThreadedExecutor()
        self.executor.add_node(self.node)
        self.px4 = Px4Topics(self.node, "")
        self.clock = FlightClock(100.0)
        self.samples: list[VehicleOdometry] = []
        self.statuses: list[tuple[float, VehicleStatus]] = []
        self.status: Status | None = None
        self.on_sample: Callable[[], None] = lambda: None
        self._heard_at, self._reports = time.monotonic(), [TRACKING.empty(0)]
        self.px4.advertise("vehicle_command")
        self.px4.subscribe("vehicle_odometry", self._on_odometry)
        self.px4.subscribe("vehicle_status", lambda status: self.statuses.append((self.t, status)))
        topics.STATUS.subscribe(self.node, lambda m: setattr(self, "status", internal.read_status(m)[1]))
        topics.TRACKING.subscribe(self.node, lambda m: self._reports.append(internal.read_rows(TRACKING, m)))

    @property
    def t(self) -> float:
        return self.clock.t

    @property
    def autopilot(self) -> VehicleStatus:
        return self.statuses[-1][1]

    @property
    def tracking(self) -> Table:
        return TRACKING.table(np.concatenate(self._reports))

    def wait(self, condition: Callable[[], Any], seconds: float = 120.0) -> None:
        start = self.t
        while not (self.statuses and condition()):
            start = start or self.t
            if self.t - start > seconds or time.monotonic() - self._heard_at > _BOOT_TIME:
                raise TimeoutError(self.log.read_text()[-3000:])
            if self.launch.poll() is not None or (not self.statuses and "has died" in self.log.read_text()):
                raise RuntimeError(self.log.read_text()[-3000:])
            self.executor.spin_once(timeout_sec=0.05)

    def fly(self, seconds: float) -> None:
        end = self.t + seconds
        self.wait(lambda: self.t >= end, seconds + 1)

    def finish(self) -> Status:
        """Wait for the mission's end and, after a landing, for PX4 to disarm."""
        self.wait(lambda: self.status and self.status.finished)
        assert self.status is not None
        if self.status.phase is Phase.GROUND:
            self.wait(lambda: not self.autopilot.armed, 10)
        return self.status

    def call(self, service: str) -> Any:
        client = self.node.create_client(Trigger, service)
        self.wait(client.service_is_ready)
        future = client.call_async(Trigger.Request())
        self.wait(future.done, 10)
        return future.result()

    def command(self, command: Command, done: Callable[[VehicleStatus], bool]) -> None:
        """Command PX4 as a ground station would."""
        requests = Requests(lambda topic, fields: self.px4.send(topic, {**fields, "source_component": 190}))

        def pursue() -> bool:
            if not done(self.autopilot):
                requests.pursue(command, self.autopilot, self.t / 5)
            return done(self.autopilot)

        self.wait(pursue, 60)

    def pid(self, process: str) -> int:
        return int(
            re.findall(rf"\[{process}-\d+\]: process started with pid \[(\d+)\]", self.log.read_text())[0]
        )

    def flight_log(self, topic: str) -> Any:
        """The columns of a topic in PX4's own log, which has the simulator's truth. Needs pyulog."""
        from pyulog import ULog

        (path,) = Path(f"/proc/{self.pid('px4')}/cwd").glob("log/*/*.ulg")
        return ULog(str(path), [topic]).data_list[0].data

    def _on_odometry(self, sample: VehicleOdometry) -> None:
        self._heard_at = time.monotonic()
        self.clock.advance(sample.timestamp_sample, self._heard_at)
        self.samples.append(sample)
        self.on_sample()


def _own_process_group() -> None:
    os.setpgid(0, 0)  # Not a new session, which would also leave our scheduling group.
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # A shell's background job inherits it ignored.


@contextlib.contextmanager
def started(command: list[str], log: Path, environment: dict[str, str]) -> Iterator[subprocess.Popen[bytes]]:
    """Run `command`, on this machine only, and end it and its children afterwards."""
    keep_discovery_local()
    os.environ.update(
        ROS_DOMAIN_ID=str(40 + os.getpid() % 50), GZ_IP="127.0.0.1", GZ_PARTITION=str(os.getpid())
    )
    with log.open("wb") as output:
        process = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            env={**os.environ, "PYTHONUNBUFFERED": "1", **environment},
            preexec_fn=_own_process_group,
        )
    try:
        yield process
    finally:
        process.send_signal(signal.SIGINT)
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(20)
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)


@contextlib.contextmanager
def launched(launch_file: str, folder: Path, **arguments: Any) -> Iterator[Simulation]:
    command = ["ros2", "launch", "quad_geometric_control", launch_file]
    command += [f"{name}:={value}" for name, value in arguments.items()]
    with started(command, folder / "launch.log", {}) as launch:
        rclpy.init()
        try:
            yield Simulation(launch, folder / "launch.log", arguments.get("namespace", ""))
        finally:
            rclpy.try_shutdown()


def simulated_px4(folder: Path, **arguments: Any) -> contextlib.AbstractContextManager[Simulation]:
    """Run ``px4_sitl.launch.py``, and with it PX4."""
    given = {"px4": os.environ["PX4_AUTOPILOT"], "speed": os.environ.get("PX4_SPEED", "1.0"), **arguments}
    return launched("px4_sitl.launch.py", folder, **given)
