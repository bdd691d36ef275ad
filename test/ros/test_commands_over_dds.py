"""Services, goals and parameters, with every node in its own process."""

import itertools
import math

import numpy as np
import pytest
from builtin_interfaces.msg import Duration
from flight_support import hold, mission_of
from geometry_msgs.msg import PoseStamped, Transform, Twist
from nav_msgs.msg import Path
from rcl_interfaces.srv import GetParameters, SetParameters
from rclpy.parameter import Parameter
from ros_support import xyz
from trajectory_msgs.msg import MultiDOFJointTrajectory, MultiDOFJointTrajectoryPoint

HOVERING = mission_of(hold(0.1), position=(0, 0, 3))


def pose(x, y, z, frame="odom"):
    message = PoseStamped()
    message.header.frame_id = frame
    message.pose.position.x, message.pose.position.y, message.pose.position.z = float(x), float(y), float(z)
    return message


def point(t, position, velocity=None):
    transform, twist = Transform(), Twist()
    transform.translation.x, transform.translation.y, transform.translation.z = map(float, position)
    message = MultiDOFJointTrajectoryPoint(transforms=[transform])
    message.time_from_start = Duration(sec=int(t), nanosec=int(t % 1 * 1e9))
    if velocity is not None:
        twist.linear.x, twist.linear.y, twist.linear.z = map(float, velocity)
        message.velocities = [twist]
    return message


def arrives(rig, position):
    rig.until(
        lambda: rig.is_hovering and np.allclose(rig.position, position, atol=0.03), f"arrival at {position}"
    )


@pytest.mark.parametrize("reverse", [False, True])
def test_the_nodes_start_in_any_order(rig, reverse):
    rig.describe(mission_of({"goto": {"position": [1, 0, 5], "duration": 2}}, position=(0, 0, 5)))
    for name in list(rig.descriptions)[:: -1 if reverse else 1]:
        assert rig.t <= 0, "the flight must wait for every node"
        rig.start(name)
        rig.until(lambda name=name: name in rig.node.get_node_names(), name)
    rig.until(lambda: rig.t > 2, "the mission's end")
    arrives(rig, [1, 0, 5])
    assert min(message.pose.pose.position.z for message in rig.odometry) > 4.99


def test_the_services_take_a_vehicle_from_the_ground_to_the_ground(rig):
    rig.launch(mission_of({"goto": {"position": [30, 0, 1.5]}}), autostart=False)
    rig.fly_for(1)
    assert rig.modes == ["OFF"]
    refusal = rig.call("hold")
    assert (refusal.success, refusal.message) == (False, "not flying: on the ground")

    assert rig.call("takeoff").success
    rig.until_phase("hover")
    arrives(rig, [0, 0, 1.5])
    assert "not on the ground" in rig.call("takeoff").message
    assert rig.call("start").success
    rig.until(lambda: rig.position[0] > 3, "the mission")
    assert rig.call("hold").success
    rig.until(lambda: rig.is_hovering, "the stop")
    assert rig.position[0] < 25
    assert rig.call("land").success
    rig.until_phase("ground")

    assert rig.call("takeoff").success
    rig.until_phase("hover")
    assert rig.call("kill").success
    rig.until(lambda: rig.position[2] == 0, "the fall")
    assert not rig.wrench_values[-1].any()


def test_goals_are_flown_and_bad_ones_refused(rig):
    rig.launch(HOVERING)
    goals, paths = rig.publisher(PoseStamped, "goal_pose"), rig.publisher(Path, "waypoints")
    goals.publish(pose(4, 0, 0))
    rig.until(lambda: rig.position[0] > 1, "the start of the way")
    for goal, reason in [
        (pose(1, 1, 3, frame="camera"), "unknown frame 'camera'"),
        (pose(math.nan, 1, 3), "finite"),
        (pose(1, 1, -5), "ground"),
    ]:
        goals.publish(goal)
        rig.until_reason(reason)
    arrives(rig, [4, 0, 3])

    first = len(rig.odometry)
    paths.publish(Path(poses=[pose(4, 3, 4), pose(0, 3, 2)]))
    rig.until(lambda: rig.position[0] < 3, "the second leg")
    goals.publish(pose(-2, 0, 3))
    arrives(rig, [-2, 0, 3])
    flown = np.array([xyz(message.pose.pose.position) for message in rig.odometry[first:]])
    assert np.linalg.norm(flown - [4, 3, 4], axis=1).min() < 0.1


def test_a_trajectory_is_flown_whole_or_as_a_stream(rig):
    rig.launch(HOVERING)
    trajectories = rig.publisher(MultiDOFJointTrajectory, "command/trajectory")
    too_quick = [point(t, [20 * (1 - math.cos(math.pi * t)), 0, 3]) for t in np.linspace(0, 1, 11)]
    trajectories.publish(MultiDOFJointTrajectory(points=too_quick))
    rig.until_reason("refused")
    smooth = [point(3 * s, [2 * s**3 * (10 - 15 * s + 6 * s * s), 0, 3]) for s in np.linspace(0, 1, 31)]
    trajectories.publish(MultiDOFJointTrajectory(points=smooth))
    arrives(rig, [2, 0, 3])

    began, errors = rig.t, []
    for _ in itertools.takewhile(lambda _: rig.t < began + 5, itertools.count()):
        t = rig.t - began
        y = t - math.sin(t)
        trajectories.publish(MultiDOFJointTrajectory(points=[point(t, [2, y, 3], [0, 1 - math.cos(t), 0])]))
        errors.append(abs(rig.position[1] - y))
        rig.fly_for(0.04)
    assert max(errors) < 0.3
    rig.until(lambda: rig.is_hovering, "a hover after the stream stops")
    assert rig.position[1] < y + 2


def test_gains_change_in_flight_without_a_jolt_or_are_refused(rig):
    def set_parameter(name, value):
        request = SetParameters.Request(parameters=[Parameter(name, value=value).to_parameter_msg()])
        return rig.request(SetParameters, "surface_controller/set_parameters", request).results[0]

    # Without observers a payload hangs low by m g / (a k_x), which shows the gain in force.
    settings = {"sim.mass_scale": 1.1, "control.force_observer": 0, "control.aerodynamics": "none"}
    rig.launch(HOVERING, settings={**settings, "control.prediction": False, "gains.a": 1.5, "gains.k_x": 6})
    rig.fly_for(6)
    assert rig.position[2] == pytest.approx(3 - 2.023 / 9, abs=0.002)
    first = len(rig.wrenches)
    assert set_parameter("gains.k_x", 8).successful
    assert set_parameter("gains.a", "2e0").successful
    rig.fly_for(6)
    assert rig.position[2] == pytest.approx(3 - 2.023 / 16, abs=0.002)
    assert np.abs(np.diff(rig.wrench_values[first:, 2])).max() < 0.05

    for name, value, reason in [
        ("gains.k_x", -1.0, "must be at least 1e-09"),
        ("gains.k_v", math.nan, "finite"),
        ("gains.eta", 0.1, "k_R / k_omega²"),
        ("gains.eta", 5.0, "unstable"),
        ("vehicle.mass", 3.0, "read-only"),
    ]:
        result = set_parameter(name, value)
        assert not result.successful
        assert reason in result.reason
    values = rig.request(
        GetParameters, "surface_controller/get_parameters", GetParameters.Request(names=["gains.eta"])
    )
    assert values.values[0].double_value == 0.35
    rig.fly_for(1)
    assert rig.is_hovering
