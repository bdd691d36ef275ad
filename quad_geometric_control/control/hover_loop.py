"""The whole sampled loop, linearised about a hover in still air.

The controller is the real one, differentiated numerically, so the analysis follows every change to it.
Thrusts and moments are divided by mass and inertia throughout, so that one nudge suits any vehicle.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm

from quad_geometric_control import compilation
from quad_geometric_control.config import Config
from quad_geometric_control.config.vehicle import VehicleConfig
from quad_geometric_control.control.loop import ControlLoop, configure_loop, position_mode, take_sample
from quad_geometric_control.control.predictor import remember_command, restart_commands
from quad_geometric_control.model.mixer import wrench_of
from quad_geometric_control.model.motion import Motion, hover_at, save_motion
from quad_geometric_control.model.so3 import turned
from quad_geometric_control.model.vectors import UP, Array, vector, vector4

_NUDGE = 1e-6
_NO_LAG = 1e-7  # s, in place of zero, so that every plant has the same states
_LEVEL = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), UP)

# A step's inputs in one vector. A sample is position, velocity, angles and rates; a wrench is thrust and
# moments. The commands are wrenches, newest first. The controller's memory begins at `_LAST_SAMPLE`.
_REFERENCE, _SAMPLE, _LAST_SAMPLE, _DISTURBANCE, _WRENCH, _COMMANDS = 0, 4, 16, 28, 34, 38

# In a hover the loop falls apart into four: its part of a sample, of the disturbance and of the wrench.
_AXES = {
    "x": ((0, 3, 7, 10), (0, 4), 2),
    "y": ((1, 4, 6, 9), (1, 3), 1),
    "z": ((2, 5), (2,), 0),
    "yaw": ((8, 11), (5,), 3),
}


@dataclass(frozen=True)
class Actual:
    """How the true vehicle differs from the controller's model."""

    delay: float  # s
    gain: float = 1.0  # true acceleration over the model's, for a change of thrust or moment
    motor_lag: float | None = None  # s; None is the model's


@dataclass(frozen=True, eq=False)
class AxisLoop:
    """One of the four independent loops."""

    period: float
    motor_lag: float
    body: Array  # the rates of the sample, per sample and per wrench (the last column)
    controller: Array  # the next memory, per reference, sample and memory
    commands: int  # how many of the memory's last entries are commands

    def growth(self, actual: Actual) -> float:
        """The growth rate (1/s) of the least stable motion; negative in a stable loop."""
        if not np.isfinite(self.controller).all():  # Absurd parameters overflow.
            return math.inf
        radius = np.abs(np.linalg.eigvals(self._closed(actual)[:, 1:])).max()
        return math.log(radius) / self.period

    def response(self, actual: Actual, frequency: float) -> float:
        """The amplitude of position or heading over that of its reference, at `frequency` (rad/s)."""
        closed = self._closed(actual)
        z = np.exp(1j * self.period * frequency)
        return float(abs(np.linalg.solve(z * np.eye(len(closed)) - closed[:, 1:], closed[:, 0])[0]))

    def _closed(self, actual: Actual) -> Array:
        """The next state per reference (the first column) and state: sample, wrench, memory, commands."""
        whole, part = divmod(actual.delay / self.period, 1.0)
        sampled, memory = len(self.body), len(self.controller)
        plant = sampled + 1
        newest = plant + memory - self.commands
        size = newest + max(self.commands, int(whole) + 1)

        closed = np.zeros((size, 1 + size))
        closed[plant : plant + memory, :plant] = self.controller[:, :plant]
        closed[plant : plant + memory, 1 + plant : 1 + plant + memory] = self.controller[:, plant:]
        older = np.arange(plant + memory, size)
        closed[older, older] = 1.0

        # The older of two commands acts for the first `part` of the period, and the newer for the rest.
        rates = self._plant_rates(actual)
        first, rest = expm(rates * part * self.period), expm(rates * (1.0 - part) * self.period)
        moved = rest[:plant, :plant] @ first[:plant]
        closed[:plant, 1 : 1 + plant] = moved[:, :plant]
        closed[:plant, 1 + newest + int(whole)] += moved[:, plant]
        closed[:plant] += np.outer(rest[:plant, plant], closed[newest + int(whole)])
        return closed

    def _plant_rates(self, actual: Actual) -> Array:
        """The rates of sample, wrench and a held command, per the same."""
        sampled = len(self.body)
        lag = max(self.motor_lag if actual.motor_lag is None else actual.motor_lag, _NO_LAG)
        rates = np.zeros((sampled + 2, sampled + 2))
        rates[:sampled, : sampled + 1] = self.body
        rates[sampled, sampled:] = -1.0 / lag, actual.gain / lag
        return rates


def hover_loops(config: Config) -> dict[str, AxisLoop]:
    """The loops of x, y, z and yaw. The identification is slow beside them, and is taken to have settled."""
    step = _Step(config)
    control = config.control
    # An observer that is off would be an integrator that nothing drives.
    observed = [control.force_observer > 0] * 3 + [control.torque_observer > 0] * 3
    inputs = {
        name: [
            _REFERENCE + index,
            *(start + i for start in (_SAMPLE, _LAST_SAMPLE) for i in sample),
            *(_DISTURBANCE + i for i in disturbance if observed[i]),
            *range(_WRENCH + wrench, step.size, 4),
        ]
        for index, (name, (sample, disturbance, wrench)) in enumerate(_AXES.items())
    }

    # The loops are independent, so one step gives a column of each.
    jacobian, at_rest = np.zeros((step.size, step.size)), step(np.zeros(step.size))
    for column in range(max(map(len, inputs.values()))):
        chosen = [indices[column] for indices in inputs.values() if column < len(indices)]
        nudged = np.zeros(step.size)
        nudged[chosen] = _NUDGE
        jacobian[:, chosen] = ((step(nudged) - at_rest) / _NUDGE)[:, None]

    body, loops = _body_rates(config.vehicle), {}
    for name, (sample, _, wrench) in _AXES.items():
        loops[name] = AxisLoop(
            period=step.period,
            motor_lag=config.vehicle.motor_lag,
            body=body[np.ix_(sample, (*sample, 12 + wrench))],
            controller=jacobian[np.ix_(inputs[name][1 + len(sample) :], inputs[name])],
            commands=step.commands,
        )
    return loops


def _body_rates(vehicle: VehicleConfig) -> Array:
    """The rates of a sample, per sample and wrench. Of the aerodynamics, only rotor drag is linear."""
    in_plane, along_axis = vehicle.rotor_drag
    rates = np.zeros((12, 16))
    rates[0:3, 3:6] = rates[6:9, 9:12] = rates[9:12, 13:16] = np.eye(3)
    rates[3:6, 3:6] = -np.diag([in_plane, in_plane, along_axis]) / vehicle.mass
    rates[3, 7], rates[4, 6], rates[5, 12] = vehicle.gravity, -vehicle.gravity, 1.0
    return rates


class _Step:
    """A control step as a function of one vector of departures from the hover."""

    def __init__(self, config: Config) -> None:
        vehicle, control = config.vehicle, config.control
        self.period = 1.0 / control.rate
        self.commands = math.ceil(control.delay * control.rate) + 1
        self.size = _COMMANDS + 4 * self.commands
        self._hover = np.zeros(self.size)
        self._hover[_WRENCH::4] = vehicle.weight
        self._units = np.ones(self.size)
        self._units[_DISTURBANCE:_WRENCH] = *[vehicle.mass] * 3, *vehicle.inertia
        self._units[_WRENCH:] = np.tile([vehicle.mass, *vehicle.inertia], self.commands + 1)

        # Interpreted: a few dozen steps take less time than loading compiled code.
        self._loop: ControlLoop = compilation.interpreted_zero(ControlLoop)
        aerodynamics = "none" if control.aerodynamics == "none" else "fixed"
        linear = {"allocation": "unlimited", "max_tilt_deg": 0.0, "aerodynamics": aerodynamics}
        configure_loop(self._loop, config.replace({f"control.{key}": to for key, to in linear.items()}))

    def __call__(self, departures: Array) -> Array:
        loop, model = self._loop, self._loop.model
        given = (self._hover + self._units * departures).tolist()
        loop.started, loop.t = True, -self.period
        save_motion(loop.state, _motion(given[_LAST_SAMPLE:]))
        restart_commands(model, vector4(given[-4:]))
        for age in range(self.commands - 1, 0, -1):
            remember_command(model, -age * self.period, vector4(given[_WRENCH + 4 * age :]))
        compilation.store(model.wrench, vector4(given[_WRENCH:]))
        compilation.store(model.force, vector(given, _DISTURBANCE))
        compilation.store(model.torque, vector(given, _DISTURBANCE + 3))

        state, target = _motion(given[_SAMPLE:]), hover_at(vector(given, _REFERENCE), given[_REFERENCE + 3])
        out = position_mode(loop, take_sample(loop, 0.0, state, True), state, target)

        memory = [*given[_SAMPLE:_LAST_SAMPLE], *model.force, *model.torque, *model.wrench]
        commands = [*wrench_of(loop.mixer, out.rotor_thrusts), *given[_COMMANDS:-4]]
        result: Array = (np.array([*given[:_LAST_SAMPLE], *memory, *commands]) - self._hover) / self._units
        return result


def _motion(sample: list[float]) -> Motion:
    return Motion(vector(sample, 0), vector(sample, 3), turned(_LEVEL, vector(sample, 6)), vector(sample, 9))
