"""Resets, leaping stamps and invalid estimates in flight, against the stand-in autopilot."""

import math

import numpy as np
import pytest
from px4_checks import GOTO, TAKEOFF, assert_px4_keeps_it
from px4_rig import Rig
from stand_in import LAND

from quad_geometric_control.px4.messages import FailsafeFlags
from quad_geometric_control.supervision.messages import Outcome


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


@pytest.mark.parametrize(("bandwidth", "least", "most"), [(0.0, 0.1, 0.3), (3.0, 0.0, 0.01)])
def test_a_position_that_drifts_apart_from_the_velocity_leaves_no_lasting_error(bandwidth, least, most):
    rig = Rig(overrides={"px4.drift_bandwidth": bandwidth}).hover()
    start = rig.px4.t
    rig.run_until(lambda: rig.px4.position_error_ned.put(0, 0.2 * (rig.px4.t - start)), 5, must=False)
    report = rig.supervisor.report
    assert least <= math.dist(report.position, report.position_d) <= most
