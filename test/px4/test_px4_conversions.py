"""Frames, stamps, thrust curves, motor order and message versions."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from stand_in import ALLOCATION, FLIP, NED_FROM_ENU

from quad_geometric_control import InputError, load_config
from quad_geometric_control.px4.clock import FlightClock
from quad_geometric_control.px4.estimate import OdomFrame
from quad_geometric_control.px4.frames import to_odometry
from quad_geometric_control.px4.messages import VehicleOdometry
from quad_geometric_control.px4.outputs import Outputs, allocator_mix, control_for, rotors_by_motor
from quad_geometric_control.px4.versions import layout_hash, topic_name

LEVEL = VehicleOdometry(0, 1, [1, 2, -3], [1, 0, 0, 0], 1, [4, 0, 0], [0.1, 0.2, 0.3], 0)


def sent(config, thrust, moment, rates=(0.0, 0.0, 0.0)):
    topics = {}
    Outputs(config, topics.__setitem__).send(thrust, moment, rates, 0)
    return topics


def test_a_vehicle_that_faces_and_flies_north():
    half = math.sqrt(0.5)
    assert to_odometry(LEVEL) == pytest.approx((2, 1, 3, 0, 0, half, half, 4, 0, 0, 0.1, -0.2, -0.3))


@pytest.mark.parametrize(("pose_frame", "velocity_frame"), [(1, 1), (1, 3), (2, 2), (2, 3)])
def test_every_known_frame_gives_the_same_motion(pose_frame, velocity_frame):
    random, world = np.random.default_rng(0), NED_FROM_ENU if pose_frame == 1 else FLIP
    for _ in range(50):
        rotation = Rotation.from_quat(random.normal(size=4)).as_matrix()
        position, velocity, rates = random.normal(size=(3, 3))
        q = np.roll(Rotation.from_matrix(world @ rotation @ FLIP).as_quat(), 1)
        given = (FLIP if velocity_frame == 3 else world @ rotation) @ velocity
        odometry = to_odometry(
            VehicleOdometry(0, pose_frame, world @ position, q, velocity_frame, given, FLIP @ rates, 0)
        )
        assert odometry[:3] + odometry[7:] == pytest.approx([*position, *velocity, *rates])
        assert Rotation.from_quat(odometry[3:7]).as_matrix() == pytest.approx(rotation)


@pytest.mark.parametrize(
    ("change", "unknown"),
    [
        ({"pose_frame": 0}, range(10)),
        ({"velocity_frame": 0}, range(7, 10)),
        ({"velocity_frame": 2}, range(7, 10)),
        ({"q": [math.nan, 0, 0, 0]}, range(3, 10)),
        ({"q": [0, 0, 0, 0], "velocity_frame": 3}, range(3, 7)),
        ({"position": [math.nan] * 3}, range(3)),
    ],
)
def test_what_a_sample_leaves_unknown_is_nan(change, unknown):
    assert np.flatnonzero(np.isnan(to_odometry(LEVEL._replace(**change)))).tolist() == list(unknown)


@pytest.mark.parametrize(("flying", "north"), [(True, 1.04), (False, 9.0)])
def test_a_reset_is_absorbed_in_flight_only(flying, north):
    frame = OdomFrame()
    frame.convert(LEVEL, 0.01, flying=flying)
    after = frame.convert(LEVEL._replace(position=[9, 2, -3], reset_counter=1), 0.01, flying=flying)
    assert after[:3] == pytest.approx((2, north, 3))


def test_the_clock_believes_a_burst_after_a_stall_and_drops_a_repeat():
    clock = FlightClock(100.0)
    arrivals = [(0, 0.0), (10_000, 0.15), (150_000, 0.151), (150_000, 0.152)]
    assert [clock.advance(*arrival) for arrival in arrivals] == [0.01, 0.01, 0.14, 0.0]


def test_the_clock_counts_the_time_that_a_reboot_took():
    clock = FlightClock(100.0)
    clock.advance(90_000_000, 0.0)
    clock.advance(2_000_000, 8.0)
    assert clock.t == 98.0


@pytest.mark.parametrize("curve", [0.0, 0.3, 1.0])
def test_the_control_inverts_the_thrust_curve(curve):
    for u in np.linspace(0, 1, 11):
        assert control_for(curve * u * u + (1 - curve) * u, curve) == pytest.approx(u)
    assert (control_for(-1.0, curve), control_for(2.0, curve)) == (0, 1)


@pytest.mark.parametrize(("vehicle", "hover"), [("x500", 0.728), ("sih", 0.49)])
def test_the_hover_controls_are_those_seen_in_px4(vehicle, hover):
    config = load_config(vehicle)
    topics = sent(config, config.vehicle.weight, (0.0, 0.0, 0.0))
    assert topics["actuator_motors"]["control"] == pytest.approx(
        [hover] * 4 + [math.nan] * 8, abs=1e-3, nan_ok=True
    )
    assert topics["vehicle_thrust_setpoint"]["xyz"] == pytest.approx([0, 0, -hover], abs=1e-3)


def test_the_allocator_is_normalised_as_px4_does_it():
    assert allocator_mix(load_config("x500")) == pytest.approx(np.c_[ALLOCATION, np.ones(4)], abs=1e-3)


def test_unit_setpoints_of_the_sih_quad_and_thrust_goes_before_torque():
    topics = sent(load_config("sih", {"px4.output": "thrust_torque"}), 10.0, (0.283, 0.566, 0.04))
    assert list(topics) == ["vehicle_thrust_setpoint", "vehicle_torque_setpoint", "offboard_control_mode"]
    assert topics["vehicle_thrust_setpoint"]["xyz"] == pytest.approx([0, 0, -0.5])
    assert topics["vehicle_torque_setpoint"]["xyz"] == pytest.approx([0.1, -0.2, -0.1], abs=1e-3)


def test_rotors_may_be_listed_in_any_order():
    x500 = load_config("x500")
    keys = ("vehicle.rotor_x", "vehicle.rotor_y", "vehicle.rotor_spin")
    shuffled = x500.replace({key: [x500[key][i] for i in (2, 0, 3, 1)] for key in keys})
    wrench = (18.0, (0.3, -0.2, 0.05))
    assert Outputs(shuffled, print).controls(*wrench) == pytest.approx(Outputs(x500, print).controls(*wrench))


def test_a_plus_frame_must_name_its_motors():
    with pytest.raises(InputError, match=r"px4\.motor_numbers: must be given"):
        rotors_by_motor(load_config("paper"))
    assert rotors_by_motor(load_config("paper", {"px4.motor_numbers": [3, 1, 4, 2]})) == [1, 3, 0, 2]


@pytest.mark.parametrize(
    "overrides",
    [
        {"px4.motor_numbers": [1, 1, 2, 3]},
        {"px4.namespace": "uav 1"},
        {"px4.link_timeout": 0.05},
        {"px4.allocator_x": [0, 0, 0, 0]},
        {"px4.allocator_x": [-0.1, 0.1, -0.1, 0.1]},
    ],
)
def test_settings_that_cannot_work_are_refused(overrides):
    with pytest.raises(InputError, match=next(iter(overrides))):
        Outputs(load_config("x500", overrides), print)


def test_topic_names_of_each_release():
    assert topic_name("", "vehicle_status") == "fmu/out/vehicle_status"
    assert topic_name("/px4_1", "vehicle_status", 1) == "/px4_1/fmu/out/vehicle_status_v1"
    assert topic_name("/", "vehicle_command_ack", 1) == "/fmu/out/vehicle_command_ack_v1"
    assert topic_name("uav_2/", "actuator_motors") == "uav_2/fmu/in/actuator_motors"


def test_the_layout_hash_is_the_one_compiled_into_px4():
    fields = {"timestamp": "uint64", "timestamp_sample": "uint64", "xyz": "float[3]"}
    assert layout_hash(fields) == 1728613989  # of VehicleThrustSetpoint in PX4 1.16
