"""From a wrench to PX4's unitless setpoints, in each of the three output modes."""

from __future__ import annotations

import math

import numpy as np

from quad_geometric_control.config import Config
from quad_geometric_control.errors import InputError
from quad_geometric_control.model.mixer import allocate, new_mixer
from quad_geometric_control.model.vectors import ZERO, Array, Vec3, clamp
from quad_geometric_control.px4.frames import swap_flu_frd
from quad_geometric_control.px4.messages import Send

# The signs of forward and left, for motors 1 to 4.
_QUAD_X = ((1, -1), (-1, 1), (1, 1), (-1, -1))
_OFFBOARD_FLAG = {
    "motors": "direct_actuator",
    "thrust_torque": "thrust_and_torque",
    "body_rates": "body_rate",
}
_UNUSED_MOTORS = [math.nan] * 8


def rotors_by_motor(config: Config) -> list[int]:
    """The index of the vehicle's rotor that each of PX4's motors 1 to 4 turns."""
    if any(config.px4.motor_numbers):
        return [config.px4.motor_numbers.index(number) for number in (1, 2, 3, 4)]
    corners = list(zip(np.sign(config.vehicle.rotor_x), np.sign(config.vehicle.rotor_y), strict=True))
    if set(corners) != set(_QUAD_X):
        raise InputError("must be given, because the rotors do not form an X", "px4.motor_numbers")
    return [corners.index(corner) for corner in _QUAD_X]


def control_for(share: float, curve: float) -> float:
    """The control u in 0..1 for which curve u² + (1 - curve) u is `share` of a rotor's thrust range."""
    if share <= 0.0:
        return 0.0  # Idle. Anything less would stop the motor.
    return min(2.0 * share / (1.0 - curve + math.sqrt((1.0 - curve) ** 2 + 4.0 * curve * share)), 1.0)


def allocator_mix(config: Config) -> Array:
    """PX4's normalised allocation: from FRD roll, pitch, yaw and upward thrust to motors 1 to 4."""
    vehicle, px4, rotors = config.vehicle, config.px4, rotors_by_motor(config)
    forward, right = np.take(vehicle.rotor_x, rotors), -np.take(vehicle.rotor_y, rotors)
    if any(px4.allocator_x):
        if (np.sign([px4.allocator_x, px4.allocator_y]) != np.sign([forward, right])).any():
            raise InputError("puts a motor on another side than the vehicle has it", "px4.allocator_x, _y")
        forward, right = np.array(px4.allocator_x), np.array(px4.allocator_y)
    mix = np.linalg.pinv(np.array([-right, forward, -np.take(vehicle.rotor_spin, rotors), np.ones(4)]))
    tilt = max(math.sqrt(2 * axis @ axis / np.count_nonzero(abs(axis) > 1e-3)) for axis in mix.T[:2])
    normalised: Array = mix / [tilt, tilt, mix[:, 2].max(), abs(mix[:, 3]).mean()]
    return normalised


class Outputs:
    """Sends one command as the setpoints of ``px4.output``, and the heartbeat with it."""

    def __init__(self, config: Config, send: Send) -> None:
        self._send, self._output, self._curve = send, config.px4.output, config.px4.thrust_curve
        self._mixer, self._rotors = new_mixer(config), rotors_by_motor(config)
        self._idle = config.vehicle.min_thrust
        self._range = config.vehicle.max_thrust - self._idle
        self._unmix = np.linalg.inv(allocator_mix(config))

    def controls(self, thrust: float, moment: Vec3) -> list[float]:
        """The controls of motors 1 to 4 for a thrust (N) and an FLU moment (N m)."""
        thrusts = allocate(self._mixer, thrust, moment)
        return [control_for(float(thrusts[i] - self._idle) / self._range, self._curve) for i in self._rotors]

    def send(self, thrust: float, moment: Vec3, body_rates: Vec3, sample_us: int) -> None:
        """`sample_us` is PX4's stamp of the state answered, from which it counts its control latency."""
        send, answered = self._send, {"timestamp_sample": sample_us}
        controls = self.controls(thrust, ZERO if self._output == "body_rates" else moment)
        if self._output == "thrust_torque":
            # PX4's allocator undoes this, so the rotors get what our mixer and thrust curve chose.
            *torque_frd, collective = (self._unmix @ controls).tolist()
            send("vehicle_thrust_setpoint", {"xyz": [0.0, 0.0, -clamp(collective, 0.0, 1.0)]})
            # Last, for it triggers the allocation.
            send("vehicle_torque_setpoint", {**answered, "xyz": torque_frd})
        else:
            thrust_frd = [0.0, 0.0, -sum(controls) / 4]
            if self._output == "motors":
                send("actuator_motors", {**answered, "control": controls + _UNUSED_MOTORS})
            else:
                roll, pitch, yaw = swap_flu_frd(body_rates)
                rates = {"roll": roll, "pitch": pitch, "yaw": yaw}
                send("vehicle_rates_setpoint", {**rates, "thrust_body": thrust_frd})
            # Without it, PX4's land detector takes a still hover for a landing, and disarms.
            send("vehicle_thrust_setpoint", {"xyz": thrust_frd})
        send("offboard_control_mode", {_OFFBOARD_FLAG[self._output]: True})
