"""The parts of PX4's messages that we use, under the field names of ``px4_msgs``."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

# Publishes to PX4: a topic's plain name, and its fields. `timestamp` stays 0, which means "on arrival".
Send = Callable[[str, dict[str, Any]], None]

# Topics by their plain names. Each carries the message of the same name.
FROM_PX4 = ("vehicle_odometry", "vehicle_status", "failsafe_flags", "vehicle_command_ack")
SETPOINTS = (
    "actuator_motors",
    "vehicle_thrust_setpoint",
    "vehicle_torque_setpoint",
    "vehicle_rates_setpoint",
)
TO_PX4 = ("vehicle_command", "offboard_control_mode", *SETPOINTS)

FRAME_NED, FRAME_FRD, FRAME_BODY_FRD = 1, 2, 3
ARMED = 2
OFFBOARD = 14
ACCEPTED, IN_PROGRESS = 0, 5


class VehicleOdometry(NamedTuple):
    timestamp_sample: int  # µs
    pose_frame: int
    position: Sequence[float]
    q: Sequence[float]  # w, x, y, z: from the FRD body to the pose frame
    velocity_frame: int
    velocity: Sequence[float]
    angular_velocity: Sequence[float]  # FRD body
    reset_counter: int


class VehicleStatus(NamedTuple):
    arming_state: int
    nav_state: int
    failsafe: bool
    pre_flight_checks_pass: bool
    system_id: int
    component_id: int

    @property
    def armed(self) -> bool:
        return self.arming_state == ARMED

    @property
    def offboard(self) -> bool:
        return self.nav_state == OFFBOARD


class FailsafeFlags(NamedTuple):
    angular_velocity_invalid: bool = False
    attitude_invalid: bool = False
    local_altitude_invalid: bool = False
    local_position_invalid: bool = False
    local_velocity_invalid: bool = False
    offboard_control_signal_lost: bool = False
    manual_control_signal_lost: bool = False
    gcs_connection_lost: bool = False
    battery_warning: int = 0
    battery_unhealthy: bool = False
    fd_critical_failure: bool = False


class VehicleCommandAck(NamedTuple):
    command: int
    result: int
    target_system: int
    target_component: int


class MessageFormatResponse(NamedTuple):
    topic_name: Sequence[int]  # ASCII, padded with zeros
    success: bool
    message_hash: int
