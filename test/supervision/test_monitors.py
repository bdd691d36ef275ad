"""A flight for each monitor: that it trips, and what the vehicle then does."""

import numpy as np
import pytest
from flight_support import fly, hold, is_hovering, simulator, sources, tilt

from quad_geometric_control.supervision.messages import Level, Outcome, Phase

HIGH = {"position": (0, 0, 30)}
LOW = {"position": (0, 0, 3)}
CRUISE = {"goto": {"position": [20, 0, 30], "duration": 10}}
FENCE = {"geofence.min": [-5, -5, 0], "geofence.max": [5, 5, 40]}


def fault(kind, duration=0.5, **more):
    return {"sim.fault": kind, "sim.fault_time": 4, "sim.fault_duration": duration, **more}


def ends(flight, phase, *tripped):
    assert (flight.status.outcome, flight.status.phase) == (Outcome.FAILED, phase)
    assert sources(flight, Level.ERROR) == [tripped[0], "mission", *tripped[1:]]
    assert np.isfinite(flight.tracking["moment"]).all()
    if phase is Phase.HOVER:
        assert is_hovering(flight)
    if phase is Phase.GROUND:
        assert flight.truth["landed"][-1]
        assert not flight.crashed


@pytest.mark.parametrize("kind", ["stale", "nan", "nan_position"])
def test_a_short_outage_is_bridged(kind):
    flight = fly(CRUISE, settings=fault(kind, 0.2), **HIGH)
    assert flight.status.outcome is Outcome.DONE
    assert flight.position_error.max() < 0.02


@pytest.mark.parametrize("kind", ["stale", "nan", "nan_position"])
def test_a_longer_outage_holds(kind):
    flight = fly(CRUISE, settings=fault(kind), **HIGH)
    ends(flight, Phase.HOVER, "outage")
    assert flight.truth["position"][-1, 0] < 15


def test_lost_odometry_lands():
    ends(fly(hold(20), settings=fault("stale", 2), **LOW), Phase.GROUND, "outage", "lost")


def test_a_position_that_never_returns_lands_by_dead_reckoning():
    flight = fly(hold(20), settings=fault("nan_position", 1000, **{"sim.wind": [3, 0, 0]}), **LOW)
    ends(flight, Phase.GROUND, "outage", "lost")


def test_flying_blind_ends_with_the_motors_off():
    flight = fly(hold(20), settings=fault("nan", 1000), **HIGH)
    ends(flight, Phase.KILLED, "outage", "lost", "blind")
    assert flight.truth["t"][-1] == pytest.approx(9, abs=0.05)


def test_a_jump_holds_without_a_lurch():
    flight = fly(hold(20), settings=fault("jump"), **HIGH)
    ends(flight, Phase.HOVER, "jump")
    assert tilt(flight).max() < 0.1


def test_a_response_can_be_chosen():
    flight = fly(CRUISE, settings=fault("jump", **{"safety.jump_response": "warn"}), **HIGH)
    assert (flight.status.outcome, sources(flight, Level.WARN)) == (Outcome.DONE, ["jump"])
    assert flight.position_error.max() < 0.02
    ends(
        fly(hold(20), settings=fault("time_back", **{"safety.clock_response": "land"}), **LOW),
        Phase.GROUND,
        "clock",
    )


@pytest.mark.parametrize(
    ("settings", "monitor"),
    [
        (fault("out_of_order"), "disorder"),
        (fault("time_back"), "clock"),
        (fault("time_back", **{"sim.fault_size": -3600}), "clock"),
    ],
)
def test_bad_stamps_warn_and_the_flight_goes_on(settings, monitor):
    flight = fly(CRUISE, settings=settings, **HIGH)
    assert (flight.status.outcome, set(sources(flight, Level.WARN))) == (Outcome.DONE, {monitor})
    assert flight.truth["t"][-1] == pytest.approx(10, abs=0.05)
    assert flight.truth["position"][-1] == pytest.approx([20, 0, 30], abs=0.01)


def test_a_gust_that_carries_the_vehicle_off_holds():
    gust = {"sim.gust": [80, 0, 0], "sim.gust_duration": 5, "control.max_tilt_deg": 15}
    flight = fly(hold(30), settings=gust, **HIGH)
    assert sources(flight, Level.ERROR)[0] == "divergence"
    assert flight.status.outcome is Outcome.FAILED
    assert not flight.crashed


def test_a_vehicle_that_cannot_hover_any_more_lands():
    flight = fly(hold(200), settings={"sim.battery_sag": 0.4, "sim.crash_speed": 100}, position=(0, 0, 300))
    ends(flight, Phase.GROUND, "divergence", "divergence")


def test_the_geofence_stops_a_setpoint_beyond_it():
    run = simulator({"setpoint": {"position": [0, 0, 30], "duration": 30}}, settings=FENCE, **HIGH)
    run.run(1)
    run.tracker.plan.segments["coefficients"][0, 0, 0] = 50  # The generator itself refuses such a plan.
    run.run()
    flight = run.flight()
    ends(flight, Phase.HOVER, "geofence")
    assert 5 < flight.truth["position"][-1, 0] < 11


def test_far_outside_the_geofence_it_lands():
    flight = fly(hold(30), settings={**FENCE, "geofence.margin": 1}, position=(4, 0, 5), velocity=(6, 0, 0))
    assert (flight.status.phase, flight.crashed) == (Phase.GROUND, False)
    assert sources(flight, Level.ERROR).count("geofence") == 2


def test_a_fence_from_the_ground_up_allows_take_off_and_landing():
    flight = fly({"takeoff": {}}, {"land": {}}, settings={**FENCE, "sim.position_noise": 0.02})
    assert flight.status.outcome is Outcome.DONE


def test_attitude_mode_that_lasts_too_long_is_ended():
    flight = fly({"attitude": {"rpy_deg": [5, 0, 0], "duration": 60}}, **HIGH)
    ends(flight, Phase.HOVER, "acm")
    assert flight.truth["t"][-1] < 12


def test_attitude_mode_that_loses_too_much_height_is_ended():
    flight = fly({"attitude": {"rpy_deg": [120, 0, 0], "duration": 4}}, position=(0, 0, 100))
    ends(flight, Phase.HOVER, "acm")
    assert flight.truth["position"][:, 2].min() > 40


def test_a_switch_outside_proposition_3_is_found():
    run = simulator(
        {"attitude": {"rpy_deg": [0, 0, 0], "duration": 0.01}},
        {"attitude": {"rpy_deg": [153, 0, 0], "duration": 1}},
        settings={"safety.switch_response": "hold"},
        angular_velocity=(-8, 0, 0),
        **HIGH,
    )
    run.run(8)
    ends(run.flight(), Phase.HOVER, "switch")


def test_a_vehicle_too_heavy_to_lift_off_is_shut_down():
    ends(
        fly({"takeoff": {}}, hold(30), settings={"sim.mass_scale": 2.5, "sim.position_noise": 0.04}),
        Phase.GROUND,
        "lift_off",
    )


def test_a_recovery_that_does_not_end_lands():
    flight = fly(hold(5), settings={"safety.recovery_time": 0.5}, rpy_deg=(180, 0, 0), **HIGH)
    ends(flight, Phase.GROUND, "recovery")


def test_an_upset_is_recovered_from_and_the_mission_goes_on():
    run = simulator(CRUISE, **HIGH)
    run.run(3)
    run.plant.box[0].rigid.state.angular_velocity[:] = (40.0, 0.0, 0.0)
    run.run()
    flight = run.flight()
    assert (flight.status.outcome, sources(flight, Level.WARN)) == (Outcome.DONE, ["upset"])
    assert tilt(flight).max() > 90
    assert flight.truth["position"][-1] == pytest.approx([20, 0, 30], abs=0.02)


def test_a_landing_that_finds_no_ground_fails_the_mission():
    run = simulator({"land": {}}, **LOW)
    run.plant.box[0].rigid.has_ground = False
    run.run(70)
    ends(run.flight(), Phase.LANDING, "landing")
