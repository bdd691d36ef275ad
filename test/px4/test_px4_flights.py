"""Whole flights against the stand-in autopilot: one for each way that PX4 can drop a vehicle."""

import math
import random

import numpy as np
import pytest
from px4_rig import Rig
from stand_in import HOLD, LAND, OFFBOARD, POSITION, RETURN

from quad_geometric_control.px4 import commands
from quad_geometric_control.px4.commands import Requests
from quad_geometric_control.px4.messages import FailsafeFlags, VehicleOdometry
from quad_geometric_control.supervision.messages import Link, Outcome, Phase

TAKEOFF, LANDING = ("takeoff", {"height": 1.0}), ("land", {})
GOTO = ("goto", {"position": [2, 1, 1.5], "yaw_deg": 90})
ARM = (400, 1, 0, 0)


def fly_mission(rig):
    assert rig.ready().supervisor.command_start().accepted
    rig.run_until(lambda: rig.supervisor.finished and not rig.px4.armed, 60)
    assert rig.supervisor.outcome is Outcome.DONE
    assert not (rig.px4.crashed or rig.px4.disarmed_in_air or rig.px4.motor_stopped or rig.px4.intrusions)


def assert_px4_keeps_it(rig, mode, seconds=1.5):
    """PX4 flies in `mode`, and nothing of ours reaches it any more."""
    rig.run_until(lambda: rig.px4.mode == mode and rig.supervisor.phase is Phase.RELEASED, 1.0)
    rig.run(0.25)
    rig.px4.last.clear()
    rig.run(seconds)
    assert (rig.px4.mode, rig.link, rig.px4.last) == (mode, Link.RELEASED, {})
    assert not (rig.px4.crashed or rig.px4.disarmed_in_air)


@pytest.mark.parametrize("output", ["motors", "thrust_torque", "body_rates"])
def test_a_mission_arms_flies_lands_and_disarms(output):
    rig = Rig([TAKEOFF, GOTO, LANDING], {"px4.output": output})
    rig.px4.system_id = 7
    fly_mission(rig)
    state = rig.px4.state
    assert state.position == pytest.approx([2, 1, 0], abs=0.05)
    assert state.rotation[:, 0] == pytest.approx([0, 1, 0], abs=0.05)
    assert "vehicle_thrust_setpoint" in rig.px4.last


def test_nothing_is_sent_until_someone_asks_to_fly():
    rig = Rig([TAKEOFF]).ready()
    rig.run(2)
    assert set(rig.px4.last) == {"message_format_request"}


def test_commands_are_repeated_over_a_link_that_loses_a_third_of_everything():
    rig, chance = Rig([TAKEOFF, LANDING]), random.Random(1)
    rig.loses = lambda message: not isinstance(message, VehicleOdometry) and chance.random() < 1 / 3
    fly_mission(rig)


def test_a_mission_may_land_on_its_way_and_be_flown_again():
    rig = Rig([TAKEOFF, LANDING, TAKEOFF, LANDING])
    fly_mission(rig)
    fly_mission(rig)
    assert rig.px4.commands.count(ARM) == 2


@pytest.mark.parametrize("speed", [0.02, 5.0])
def test_timeouts_hold_at_any_speed_of_the_simulation(speed):
    rig = Rig(speed=speed).hover()
    assert rig.states[-1][0] == pytest.approx(1e9 * rig.px4.t, abs=1e3)
    rig.controller_runs = False
    assert 0.1 <= rig.run_until(lambda: rig.px4.intention == HOLD) <= 0.14


@pytest.mark.parametrize("with_thrust_setpoint", [True, False])
def test_the_thrust_setpoint_keeps_the_land_detector_from_disarming_a_still_hover(with_thrust_setpoint):
    rig = Rig()
    rig.loses = lambda message: not with_thrust_setpoint and message == "vehicle_thrust_setpoint"
    rig.hover().run(4)
    assert rig.px4.disarmed_in_air != with_thrust_setpoint


@pytest.mark.parametrize(("fallback", "mode"), [("hold", HOLD), ("position", POSITION), ("return", RETURN)])
def test_a_silent_controller_does_not_leave_the_motors_frozen(fallback, mode):
    rig = Rig(overrides={"px4.fallback": fallback}).hover()
    rig.px4.offboard_loss_time = 1.0
    rig.controller_runs = False
    assert rig.run_until(lambda: rig.px4.mode == mode) < 0.15
    rig.controller_runs = True
    assert_px4_keeps_it(rig, mode)
    assert "controller fell silent" in rig.reason


@pytest.mark.parametrize("wrench", [(math.nan, (0, 0, 0)), (20.0, (0, math.inf, 0)), (1e300, (0, 0, 0))])
def test_a_wrench_that_is_not_finite_brings_no_heartbeat(wrench):
    rig = Rig().hover()
    rig.corrupt = lambda *_: wrench
    rig.px4.last.clear()
    rig.run(0.15)
    assert set(rig.px4.last) == {"vehicle_command"}
    assert_px4_keeps_it(rig, HOLD)


@pytest.mark.parametrize("stamp_of", [lambda states, first: first, lambda states, first: states[-20][0]])
def test_a_repeated_or_late_wrench_counts_as_silence(stamp_of):
    rig = Rig().hover()
    rig.controller_runs, first = False, rig.states[-1][0]
    rig.px4.last.clear()
    for _ in range(14):
        rig.run(0.001)
        rig.bridge.on_wrench(stamp_of(rig.states, first), 20.0, (0.0, 0.0, 0.0))
    assert (set(rig.px4.last), rig.px4.mode) == ({"vehicle_command"}, HOLD)


def test_a_refused_fallback_becomes_a_landing():
    rig = Rig().hover()
    rig.px4.refused_modes, rig.controller_runs = {HOLD}, False
    assert rig.run_until(lambda: rig.px4.mode == LAND) < 0.2


def test_a_saturated_motor_idles_and_never_stops():
    rig = Rig().hover()
    rig.corrupt = lambda *_: (-5.0, (9.0, 0.0, 0.0))
    rig.run(0.03)
    assert min(rig.px4.last["actuator_motors"]["control"][:4]) == pytest.approx(0)
    assert not rig.px4.motor_stopped


@pytest.mark.parametrize(("mode", "status_interval"), [(HOLD, 0.0), (POSITION, 0.2), (LAND, 0.0)])
def test_a_pilot_keeps_the_vehicle(mode, status_interval):
    rig = Rig().hover()
    rig.px4.intention, rig.px4.status_interval, asked = mode, status_interval, len(rig.px4.commands)
    assert_px4_keeps_it(rig, mode)
    assert not rig.supervisor.command_takeoff().accepted
    assert len(rig.px4.commands) == asked
    assert rig.px4.intrusions <= 2 * 100 * status_interval


def test_switching_back_to_offboard_does_not_wake_us_but_a_landing_does():
    rig = Rig().hover()
    rig.px4.intention = HOLD
    rig.run(0.5)
    rig.px4.intention = OFFBOARD
    assert_px4_keeps_it(rig, HOLD)
    rig.px4.intention = LAND
    rig.run_until(lambda: rig.supervisor.phase is Phase.GROUND)
    rig.run(1)
    assert not rig.px4.armed
    assert rig.hover().px4.mode == OFFBOARD


@pytest.mark.parametrize("outage", [0.3, 4.0])
def test_a_link_that_returns_does_not_take_the_vehicle_back_from_the_failsafe(outage):
    rig = Rig().hover()
    rig.loses = lambda message: True
    rig.run(outage)
    assert rig.px4.failsafe
    rig.loses = lambda message: not isinstance(message, (str, VehicleOdometry))  # The status comes late.
    rig.px4.last.clear()
    rig.run(0.2)
    assert "offboard_control_mode" not in rig.px4.last
    rig.loses = lambda message: False
    rig.run(0.6)
    assert_px4_keeps_it(rig, HOLD)


def test_a_pilot_who_took_over_during_an_outage_is_not_overruled():
    rig = Rig().hover()
    rig.loses = lambda message: True
    rig.px4.intention = POSITION
    rig.run(0.3)
    rig.loses = lambda message: False
    assert_px4_keeps_it(rig, POSITION)


def test_after_an_outage_px4_is_asked_to_fly_if_its_own_timeout_is_long():
    rig = Rig().hover()
    rig.px4.offboard_loss_time, rig.loses = 1.0, lambda message: True
    rig.run(0.3)
    rig.loses = lambda message: False
    assert rig.run_until(lambda: rig.px4.intention == HOLD) < 0.06


def test_a_short_outage_is_flown_through():
    rig = Rig().hover()
    rig.loses = lambda message: True
    rig.run(0.15)
    rig.loses = lambda message: False
    assert rig.largest_move(1) < 0.05
    assert rig.link is Link.ENGAGED


def test_stamps_that_fall_to_boot_time_and_back_do_not_disturb_a_mission():
    rig = Rig([TAKEOFF, GOTO])
    rig.px4.stamp_offset_us = epoch = 1_790_000_000_000_000
    rig.ready().supervisor.command_start()
    rig.run_until(lambda: rig.px4.state.velocity[0] > 0.5)
    for rig.px4.stamp_offset_us in (0, epoch, epoch + 150_000):
        rig.run(0.6)
    rig.run_until(lambda: rig.supervisor.finished)
    steps = np.diff([stamp for stamp, _ in rig.states])
    assert (steps.min(), steps.max()) == (8e6, 16e6)
    assert (rig.supervisor.outcome, rig.bridge.clock.jumps) == (Outcome.DONE, 3)


@pytest.mark.parametrize("jump", [(0.3, 0, 0), (40, -25, 6)])
def test_a_position_reset_does_not_move_the_vehicle(jump):
    rig = Rig().hover()
    rig.px4.position_error_ned += jump
    rig.px4.reset_counter += 2  # which wraps
    assert rig.largest_move(2) < 0.02
    assert rig.supervisor.report.position_jumps == 0


def test_a_heading_reset_neither_jerks_the_vehicle_nor_turns_the_mission():
    rig = Rig([("goto", {"position": [3, 0, 1.5]})])
    rig.px4.heading_error, rig.px4.position_error_ned = 0.4, np.array([50.0, 20.0, 0.0])
    rig.hover()
    rig.px4.heading_error = 0.0
    rig.px4.reset_counter += 1
    rates = []
    rig.run_until(lambda: rates.append(abs(rig.px4.state.angular_velocity).max()), 3, must=False)
    assert max(rates) < 0.3
    rig.supervisor.command_start()
    rig.run_until(lambda: rig.supervisor.finished)
    assert rig.px4.state.position == pytest.approx([3, 0, 1.5], abs=0.05)


def test_finite_odometry_that_px4_calls_invalid_is_not_flown_on():
    rig = Rig()
    rig.px4.flags = FailsafeFlags(local_position_invalid=True)
    rig.run(1)
    _, odometry = rig.states[-1]
    assert np.isnan(odometry).tolist() == [True] * 3 + [False] * 10
    assert (rig.supervisor, rig.reason) == (None, "no valid estimate")


@pytest.mark.parametrize(("flag", "within"), [("local_position_invalid", 1.1), ("attitude_invalid", 0.25)])
def test_a_lost_estimate_ends_offboard_though_px4_would_not(flag, within):
    rig = Rig().hover()
    rig.px4.flags = FailsafeFlags(**{flag: True})
    assert rig.run_until(lambda: rig.px4.mode == LAND) < within
    assert_px4_keeps_it(rig, LAND, 0.5)


def test_a_refusal_to_arm_gives_px4s_reason_and_is_not_retried_unasked():
    rig = Rig().ready()
    rig.px4.checks_pass = False
    for _ in range(2):
        assert rig.supervisor.command_takeoff().accepted
        rig.run_until(lambda: rig.supervisor.phase is Phase.GROUND, 3.5)
        assert "did not arm (temporarily rejected): its preflight checks fail" in rig.supervisor.reason
        assert "NAV_DLL_ACT" in rig.supervisor.reason
        rig.run(1)
    rig.px4.checks_pass = True
    rig.run(2)
    assert not rig.px4.armed
    assert rig.hover().px4.armed


def test_commands_that_get_no_answer_are_reported():
    rig = Rig().ready()
    rig.loses = lambda message: message == "vehicle_command"
    rig.supervisor.command_takeoff()
    rig.run_until(lambda: rig.supervisor.phase is Phase.GROUND, 3.5)
    assert rig.supervisor.reason == "PX4 does not answer the request to enter Offboard"


def test_an_arming_that_is_called_off_too_late_is_undone():
    rig = Rig().ready()
    rig.supervisor.command_takeoff()
    rig.run_until(lambda: rig.px4.armed)
    rig.supervisor.command_land()
    rig.run_until(lambda: not rig.px4.armed, 0.5)


def test_a_pilot_who_leaves_offboard_stops_the_arming():
    rig = Rig().ready()
    rig.px4.checks_pass = False
    rig.supervisor.command_takeoff()
    rig.run(1)
    rig.px4.intention, rig.px4.checks_pass = POSITION, True
    rig.run(2)
    assert (rig.px4.armed, rig.px4.mode, rig.supervisor.reason) == (
        False,
        POSITION,
        "PX4 was switched to Position",
    )


def test_a_vehicle_that_a_pilot_armed_is_left_alone():
    rig = Rig().ready()
    Requests(rig.px4.receive).pursue(commands.ARM, rig.bridge.offboard.status, rig.wall)
    rig.run(0.1)
    assert "armed from elsewhere" in rig.supervisor.command_takeoff().reason
    rig.supervisor.command_kill()
    rig.run(0.5)
    assert rig.px4.commands == [ARM]


def test_messages_of_another_release_keep_the_vehicle_disarmed():
    rig = Rig()
    rig.px4.hashes["vehicle_status"] += 1
    rig.run(1)
    rig.supervisor.command_takeoff()
    rig.run_until(lambda: rig.supervisor.phase is Phase.GROUND, 3.5)
    assert "px4_msgs does not match the firmware in vehicle_status" in rig.supervisor.reason
    assert set(rig.px4.last) == {"message_format_request"}


def test_kill_disarms_in_the_air():
    rig = Rig().hover()
    rig.supervisor.command_kill()
    rig.run_until(lambda: rig.px4.disarmed_in_air, 0.03)


def test_a_kill_that_never_arrived_does_not_hit_a_pilot_later():
    rig = Rig().hover()
    rig.loses = lambda message: True
    rig.supervisor.command_kill()
    rig.px4.intention = POSITION
    rig.run(4)
    rig.loses = lambda message: False
    rig.run(1)
    assert (rig.px4.armed, rig.link) == (True, Link.RELEASED)


def test_a_landing_that_px4_does_not_see_is_left_to_px4_and_never_forced():
    rig = Rig().hover()
    rig.px4.lands = False
    rig.supervisor.command_land()
    rig.run_until(lambda: rig.px4.mode == LAND)
    assert rig.px4.armed


def test_a_disarm_from_outside_ends_the_flight():
    rig = Rig().hover()
    rig.px4.disarm()
    rig.run(0.5)
    assert (rig.px4.armed, rig.link) == (False, Link.STANDBY)
    assert rig.supervisor.phase in (Phase.RELEASED, Phase.GROUND)


def test_a_dead_or_confused_supervisor_does_not_end_the_flight():
    rig = Rig().hover()
    rig.supervisor_runs = False
    rig.bridge.on_phase(Phase.GROUND, rig.wall)
    assert rig.largest_move(3) < 0.05
    assert rig.link is Link.ENGAGED


def test_a_bridge_that_is_stopped_hands_over_first():
    rig = Rig().hover()
    rig.bridge.leave(rig.wall)
    assert rig.px4.mode == HOLD
    rig.run_until(lambda: rig.bridge.has_left, 0.05)


def test_a_restarted_bridge_does_not_take_a_flying_vehicle():
    rig = Rig().hover()
    rig.restart_bridge()
    assert_px4_keeps_it(rig, HOLD)


def test_a_restarted_bridge_does_not_arm_on_an_old_request():
    rig = Rig().ready()
    rig.supervisor.command_takeoff()
    rig.restart_bridge()
    rig.bridge.on_phase(Phase.ARMING, rig.wall)
    rig.run(2)
    assert (rig.px4.commands, rig.supervisor.phase) == ([], Phase.GROUND)


@pytest.mark.parametrize(("bandwidth", "least", "most"), [(0.0, 0.1, 0.3), (3.0, 0.0, 0.01)])
def test_a_position_that_drifts_apart_from_the_velocity_leaves_no_lasting_error(bandwidth, least, most):
    rig = Rig(overrides={"px4.drift_bandwidth": bandwidth}).hover()
    start = rig.px4.t
    rig.run_until(lambda: rig.px4.position_error_ned.put(0, 0.2 * (rig.px4.t - start)), 5, must=False)
    report = rig.supervisor.report
    assert least <= math.dist(report.position, report.position_d) <= most
