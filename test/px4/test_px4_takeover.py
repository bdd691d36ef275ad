"""Who has the vehicle when a process, the link or a pilot intervenes, against the stand-in autopilot."""

import math

import pytest
from px4_checks import assert_px4_keeps_it
from px4_rig import Rig
from stand_in import HOLD, LAND, OFFBOARD, POSITION, RETURN

from quad_geometric_control.px4.messages import VehicleOdometry
from quad_geometric_control.supervision.messages import Link, Phase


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
