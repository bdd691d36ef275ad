"""Flights on the real PX4 in its simulators, through ``ros2 launch``. docs/px4.md says how to run them."""

import contextlib
import importlib.util
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

pytestmark = [pytest.mark.px4, pytest.mark.timeout(1200)]
if not os.environ.get("PX4_AUTOPILOT"):
    _MISSING = "PX4_AUTOPILOT does not name a built PX4-Autopilot folder"
else:
    _absent = [name for name in ("ros2", "MicroXRCEAgent", "gz") if not shutil.which(name)]
    _absent += [name for name in ("px4_msgs", "pyulog") if not importlib.util.find_spec(name)]
    _MISSING = f"not installed: {', '.join(_absent)}" if _absent else ""
if _MISSING:
    pytestmark.append(pytest.mark.skip(reason=_MISSING))
else:
    from benchmarks.px4 import hover_mission, stock, takeover, tracking
    from benchmarks.px4_session import launched, simulated_px4, started
    from quad_geometric_control import load_config
    from quad_geometric_control.inputs.built_in import locate
    from quad_geometric_control.model.mode import Mode
    from quad_geometric_control.px4.commands import FALLBACKS
    from quad_geometric_control.px4.reasons import mode_name
    from quad_geometric_control.px4.sitl import describe_sitl, find_build
    from quad_geometric_control.ros.processes import keep_discovery_local
    from quad_geometric_control.supervision.messages import Outcome, Phase


@pytest.mark.parametrize(
    ("model", "output"),
    [("gz_x500", "thrust_torque"), ("gz_x500", "body_rates"), ("sihsim_quadx", "motors")],
)
def test_a_figure_of_eight_from_arming_to_disarming(tmp_path, model, output):
    figures = tracking(tmp_path, model=model, output=output)
    print(figures)
    assert (figures["outcome"], figures["disarmed"]) == ("done", True)
    assert figures["rms_cm"] < (10 if model == "gz_x500" else 40)  # SIH has a far noisier estimate.


def test_five_flights_in_a_row_have_at_most_half_the_error_of_px4s_own_controller(tmp_path):
    peer = stock(tmp_path)
    print(peer)
    for _ in range(5):
        figures = tracking(tmp_path)
        print(figures)
        assert (figures["outcome"], figures["disarmed"]) == ("done", True)
        assert figures["top_speed_m_s"] > 2.99
        assert figures["rms_cm"] <= min(6, peer["rms_at_best_shift_cm"] / 2)


def test_a_flip_ends_in_a_hover(tmp_path):
    mission = tmp_path / "flip.yaml"
    mission.write_text("steps: [{takeoff: {height: 3}}, {flip: {}}, {hold: {duration: 3}}]")
    with simulated_px4(tmp_path, mission=mission) as session:
        status = session.finish()
        rows = session.tracking
        assert (status.outcome, status.phase, session.autopilot.offboard) == (Outcome.DONE, Phase.HOVER, True)
    modes = rows["mode"][np.diff(rows["mode"], prepend=-1) != 0]
    assert modes[-3:].tolist() == [Mode.PCM, Mode.ACM, Mode.PCM]
    tilt = 2 * np.degrees(np.arcsin(np.hypot(*rows["quaternion"][:, 1:3].T).clip(max=1)))
    heights = rows["position"][rows["step"] >= 1, 2]
    error = np.linalg.norm(rows["position"][-1] - rows["position_d"][-1])
    print(f"tilt {tilt.max():.0f}°, {heights.min():.2f} to {heights.max():.2f} m high, error {error:.3f} m")
    assert tilt.max() > 170
    assert error < 0.15


def test_a_minute_of_still_hover_is_not_taken_for_a_landing(tmp_path):
    # A range sensor would hide the fault.
    with simulated_px4(tmp_path, mission=hover_mission(tmp_path), px4_set="EKF2_RNG_CTRL=0") as session:
        session.finish()
        start = session.t
        session.fly(60)
        assert all(status.armed and status.offboard for t, status in session.statuses if t > start)
        rows = session.tracking[session.tracking["t"] > start]
    errors = np.linalg.norm(rows["position"] - rows["position_d"], axis=1)
    print(f"RMS {np.sqrt(np.mean(errors**2)):.3f} m, peak {errors.max():.3f} m")
    assert errors.max() < 0.2


@pytest.mark.parametrize(
    ("victim", "within"), [("surface_controller", 0.3), ("px4_bridge", 0.4), ("agent", 0.4)]
)
def test_px4_takes_over_from_a_killed_process(tmp_path, victim, within):
    figures = takeover(tmp_path, victim)
    print(figures)
    assert (figures["mode"], figures["armed"]) == ("Hold", True)
    assert figures["takeover_s"] <= within
    assert figures["largest_move_m"] < 1


def test_hold_and_land_from_outside_stay_obeyed_and_the_vehicle_flies_again_only_when_asked(tmp_path):
    with simulated_px4(tmp_path, mission="figure8") as session:
        session.wait(lambda: session.status and session.status.step == 1)
        session.fly(4)
        session.command(FALLBACKS["hold"], lambda status: not status.offboard)
        first = len(session.statuses) - 1
        session.fly(1)
        assert not session.call("takeoff").success
        session.fly(7)
        assert {mode_name(status) for _, status in session.statuses[first:]} == {"Hold"}
        assert session.status.phase is Phase.RELEASED
        assert np.linalg.norm(session.samples[-1].velocity) < 0.3

        session.command(FALLBACKS["land"], lambda status: not status.armed)
        session.fly(3)
        assert not session.autopilot.armed
        assert session.call("takeoff").success
        session.wait(lambda: session.status.phase is Phase.HOVER)

        session.command(FALLBACKS["land"], lambda status: not status.offboard)
        first = len(session.statuses) - 1
        session.wait(lambda: not session.autopilot.armed, 20)
        assert {mode_name(status) for _, status in session.statuses[first:] if status.armed} == {"Land"}


def doctor(*arguments):
    command = [sys.executable, "-m", "quad_geometric_control", "doctor", "--vehicle", "sih", "--json"]
    result = json.loads(subprocess.run([*command, *arguments], stdout=subprocess.PIPE, check=False).stdout)
    return {check["check"]: check for check in result["checks"]}


def test_doctor_refusal_and_kill_with_a_namespace_and_system_id(tmp_path):
    arguments = {"model": "sihsim_quadx", "namespace": "uav_2", "instance": 2, "autostart": "false"}
    with simulated_px4(tmp_path, **arguments, set="px4.arm_timeout=2", px4_set="NAV_DLL_ACT=2") as session:
        session.wait(lambda: session.status)
        assert session.autopilot.system_id == 3
        assert doctor()["topics"]["advice"] == "Set px4.namespace to /uav_2."
        checks = doctor("--namespace", "uav_2")
        assert [checks[name]["level"] for name in ("topics", "qos", "messages", "estimator")] == ["ok"] * 4
        assert "NAV_DLL_ACT" in checks["arming"]["text"]
        session.wait(lambda heard=session.t: session.t > heard)  # Nobody listened meanwhile.

        assert session.call("takeoff").success
        session.wait(lambda: "NAV_DLL_ACT" in session.status.reason, 20)
        assert "did not arm" in session.status.reason

        parameter = Path(f"/proc/{session.pid('px4')}/exe").resolve().with_name("px4-param")
        subprocess.run([parameter, "--instance", "2", "set", "NAV_DLL_ACT", "0"], check=True)
        session.fly(2)
        assert session.call("takeoff").success
        session.wait(lambda: session.status.phase is Phase.HOVER)
        assert session.call("kill").success
        session.wait(lambda: not session.autopilot.armed, 1)


def test_the_hardware_launch_waits_to_be_asked_and_hands_over_when_stopped(tmp_path):
    keep_discovery_local()
    build = find_build(os.environ["PX4_AUTOPILOT"])
    # Only the bridge can explain a quick hand-over, and stamps are as on hardware.
    parameters = {"COM_OF_LOSS_T": 5, "UXRCE_DDS_SYNCT": 1}
    simulation = describe_sitl(
        build, load_config("sih"), tmp_path, model="sihsim_quadx", parameters=parameters
    )
    with contextlib.ExitStack() as stack:
        for name, command, environment in simulation:
            stack.enter_context(started(command, tmp_path / f"{name}.log", environment))
        arguments = {"vehicle": locate("vehicle", "sih"), "mission": hover_mission(tmp_path)}
        session = stack.enter_context(launched("hardware.launch.py", tmp_path, **arguments))

        def wait(condition):  # PX4's stamps may jump now, so they cannot time a wait.
            end = time.monotonic() + 60
            while not condition():
                assert time.monotonic() < end, session.log.read_text()
                session.executor.spin_once(timeout_sec=0.05)

        wait(lambda: session.status and session.statuses and session.autopilot.pre_flight_checks_pass)
        count = len(session.samples)
        wait(lambda: len(session.samples) > count + 500)
        assert not any(status.armed or status.offboard for _, status in session.statuses)
        assert session.call("start").success
        wait(lambda: session.status.finished)
        assert session.status.phase is Phase.HOVER
        count = len(session.samples)
        session.launch.send_signal(signal.SIGINT)
        wait(lambda: not session.autopilot.offboard)
        assert (mode_name(session.autopilot), session.autopilot.failsafe) == ("Hold", False)
        assert len(session.samples) - count < 200


def test_the_launch_can_end_by_itself_after_disarming(tmp_path):
    mission = tmp_path / "hop.yaml"
    mission.write_text("steps: [{takeoff: {height: 1}}, {land: {}}]")
    with simulated_px4(tmp_path, model="sihsim_quadx", mission=mission, exit_when_done="true") as session:
        assert session.launch.wait(300) == 0
    assert "Disarmed by" in session.log.read_text()
