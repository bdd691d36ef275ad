"""The figures of docs/px4.md, from PX4 in Gazebo: ``python -m benchmarks.px4 tracking``."""

from __future__ import annotations

import argparse
import json
import math
import os
import signal
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from rclpy.qos import QoSProfile, ReliabilityPolicy

from benchmarks.px4_simulation import Simulation, simulated_px4
from quad_geometric_control import load_config
from quad_geometric_control.model.motion import hover_at
from quad_geometric_control.model.odometry import odometry_motion
from quad_geometric_control.model.so3 import heading
from quad_geometric_control.model.vectors import Array
from quad_geometric_control.planning.generator import generate
from quad_geometric_control.planning.mission import load_mission, make_step
from quad_geometric_control.planning.plan import Plan, position_target
from quad_geometric_control.planning.request import PlanRequest
from quad_geometric_control.px4 import commands
from quad_geometric_control.px4.frames import to_odometry
from quad_geometric_control.px4.reasons import mode_name

Figures = dict[str, Any]


def tracking(folder: Path, **arguments: Any) -> Figures:
    """Our nodes fly the mission `figure8`."""
    with simulated_px4(folder, mission="figure8", **arguments) as sitl:
        status = sitl.finish()
        rows = sitl.tracking[sitl.tracking["step"] == 1]
        return {
            "outcome": status.outcome.value,
            "disarmed": not sitl.autopilot.armed,
            "top_speed_m_s": np.linalg.norm(rows["velocity_d"], axis=1).max(),
            **_errors(sitl, rows["stamp"], rows["position"], rows["position_d"]),
        }


def stock(folder: Path, **arguments: Any) -> Figures:
    """PX4's own position controller flies that path, on position, velocity and acceleration setpoints."""
    with simulated_px4(folder, autostart="false", **arguments) as sitl:
        plan = _fly_on_setpoints(sitl)
        figure = plan.segments[plan.segments["step"] == 2]
        start, end = figure["start"][0], figure["start"][-1] + figure["duration"][-1]
        samples = [sample for sample in sitl.samples if start <= sample.timestamp_sample / 1e6 <= end]
        t = np.array([sample.timestamp_sample / 1e6 for sample in samples])
        position = np.array([to_odometry(sample)[:3] for sample in samples])

        def reference(shift: float) -> Array:
            return np.array([position_target(plan.segment_at(each), each).position for each in t - shift])

        # So that no delay of the setpoints counts against PX4, it is also judged at its best shift in time.
        best = min(_rms(position - reference(shift)) for shift in np.arange(-0.1, 0.1, 0.005))
        return {**_errors(sitl, t, position, reference(0.0)), "rms_at_best_shift_cm": 100 * best}


def takeover(folder: Path, victim: str = "surface_controller", **arguments: Any) -> Figures:
    """A process is killed in a hover. All is read from PX4's log, for the agent may be the one."""
    with simulated_px4(folder, mission=hover_mission(folder, 3.0), **arguments) as sitl:
        sitl.finish()
        sitl.fly(2)
        pid = sitl.pid(victim)
        sitl.fly(0.05)
        killed_at = sitl.t
        os.kill(pid, signal.SIGKILL)
        time.sleep(5)  # Reading the log now would take a core from the take-over.
        truth = true_positions(sitl, np.linspace(killed_at, killed_at + 10, 500))
        status = sitl.flight_log("vehicle_status")
    first = np.flatnonzero((status["timestamp"] / 1e6 > killed_at) & (status["nav_state"] != 14))[0]
    return {
        "takeover_s": status["timestamp"][first] / 1e6 - killed_at,
        "mode": mode_name(sitl.autopilot._replace(nav_state=int(status["nav_state"][-1]))),
        "armed": bool(status["arming_state"][-1] == 2),
        "height_lost_m": truth[0, 2] - truth[:, 2].min(),
        "largest_move_m": np.linalg.norm(truth - truth[0], axis=1).max(),
    }


def latency(folder: Path, **arguments: Any) -> Figures:
    """From the agent's write of VehicleOdometry to our write of the ActuatorMotors that answer it."""
    with simulated_px4(folder, mission=hover_mission(folder), **arguments) as sitl:
        sitl.finish()
        node, px4 = sitl.node, sitl.px4
        for subscription in list(node.subscriptions):
            node.destroy_subscription(subscription)
        # DDS stamps each write. The messages queue up meanwhile, so reading costs the flight nothing.
        qos = QoSProfile(depth=4000, reliability=ReliabilityPolicy.BEST_EFFORT)
        readers = [
            node.create_subscription(px4.kind(name), px4.name(name), print, qos)
            for name in ("vehicle_odometry", "actuator_motors")
        ]
        before = _processor_ticks()
        time.sleep(30)
        ticks = _processor_ticks() - before
        asked, answered = (_writing_times(reader) for reader in readers)
    delays = np.array([(answered[stamp] - asked[stamp]) / 1e6 for stamp in answered if stamp in asked])
    return {
        "samples": len(delays),
        "unanswered": sum(min(answered) < stamp < max(answered) for stamp in asked.keys() - answered),
        "pace": 1000 * (max(asked) - min(asked)) / (asked[max(asked)] - asked[min(asked)]),
        "stolen_share": ticks[-1] / ticks.sum(),
        "median_ms": np.median(delays),
        "p99_ms": np.percentile(delays, 99),
        "longest_ms": delays.max(),
    }


def hover_mission(folder: Path, height: float = 2.0) -> Path:
    path = folder / "stay.yaml"
    path.write_text(f"steps:\n  - takeoff: {{height: {height}}}\n")
    return path


def _fly_on_setpoints(sitl: Simulation) -> Plan:
    px4, (takeoff, figure, _) = sitl.px4, load_mission("figure8").steps
    steps = (takeoff, make_step("hold", {"duration": 10}, "hold"), figure)  # PX4 is given time to settle.
    # These two share their layouts across releases, and follow the naming of every other input.
    px4.advertise("trajectory_setpoint", "offboard_control_mode")
    sitl.wait(lambda: sitl.autopilot.pre_flight_checks_pass and sitl.status)
    state = odometry_motion(to_odometry(sitl.samples[-1]))
    start = hover_at(state.position, heading(state.rotation))
    request = PlanRequest(1, steps, sitl.t + 3, start, origin=state.position, ground=state.position[2])
    plan = generate(request, load_config("x500"))
    assert isinstance(plan, Plan), plan

    def send() -> None:
        t = max(sitl.t + 0.01, plan.start)  # It acts one sample later.
        target = position_target(plan.segment_at(t), t)
        ned = {name: [y, x, -z] for name in target._fields[:3] for x, y, z in [getattr(target, name)]}
        yaw = {"yaw": math.pi / 2 - target.yaw[0], "yawspeed": -target.yaw[1]}
        px4.send("trajectory_setpoint", {**ned, **yaw})
        px4.send("offboard_control_mode", {"position": True})

    sitl.on_sample = send
    sitl.command(commands.ENTER_OFFBOARD, lambda status: status.offboard)
    sitl.command(commands.ARM, lambda status: status.armed)
    sitl.wait(lambda: sitl.t > plan.end + 2)
    assert sitl.autopilot.offboard, "PX4 left Offboard"
    return plan


def _errors(sitl: Simulation, t: Array, estimate: Array, reference: Array) -> Figures:
    """The truth is laid on the estimate where the figure begins."""
    truth = true_positions(sitl, t)
    truth += estimate[0] - truth[0]
    return {
        "rms_cm": 100 * _rms(estimate - reference),
        "peak_cm": 100 * np.linalg.norm(estimate - reference, axis=1).max(),
        "rms_to_truth_cm": 100 * _rms(truth - reference),
        "estimate_to_truth_cm": 100 * _rms(truth - estimate),
    }


def true_positions(sitl: Simulation, t: Array) -> Array:
    """The simulator's ENU position at the times `t`, once PX4's log has got that far."""
    while (log := sitl.flight_log("vehicle_local_position_groundtruth"))["timestamp"][-1] / 1e6 < t[-1]:
        time.sleep(5)
    return np.column_stack(
        [np.interp(t, log["timestamp"] / 1e6, axis) for axis in (log["y"], log["x"], -log["z"])]
    )


def _rms(errors: Array) -> float:
    return math.sqrt((errors**2).sum(axis=1).mean())


def _writing_times(subscription: Any) -> dict[int, int]:
    """When (ns) each waiting message was written, by its ``timestamp_sample``."""
    times = {}
    with subscription.handle:
        while taken := subscription.handle.take_message(subscription.msg_type, False):
            times[taken[0].timestamp_sample] = taken[1]["source_timestamp"]
    return times


def _processor_ticks() -> Array:
    """Linux's count of each use of the processors. The last is what a virtual machine's host took."""
    return np.array(Path("/proc/stat").read_text().split()[1:9], float)


def main() -> None:
    benchmarks = {run.__name__: run for run in (tracking, stock, takeover, latency)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("benchmark", choices=benchmarks)
    parser.add_argument(
        "arguments", nargs="*", metavar="NAME=VALUE", help="launch arguments, or victim=PROCESS"
    )
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        figures = benchmarks[given.benchmark](
            Path(folder), **dict(each.split("=", 1) for each in given.arguments)
        )
    print(json.dumps({name: round(v, 3) if isinstance(v, float) else v for name, v in figures.items()}))


if __name__ == "__main__":
    main()
