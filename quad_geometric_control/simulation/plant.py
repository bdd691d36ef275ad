"""All that the ``plant`` node does, without ROS: a wrench in, odometry out."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from transforms3d.euler import euler2quat

from quad_geometric_control.compilation import Box, Record, assign, compiled, jitable, new_box, store
from quad_geometric_control.config import Config
from quad_geometric_control.model.motion import load_motion
from quad_geometric_control.model.odometry import Odometry
from quad_geometric_control.model.rows import RowLayout, Table
from quad_geometric_control.model.vectors import ZERO, Array, Vec3, Vec4, vector, vector4
from quad_geometric_control.planning.mission import Start
from quad_geometric_control.simulation.motors import (
    Motors,
    configure_motors,
    last_command,
    next_arrival,
    send,
    spin,
)
from quad_geometric_control.simulation.rigid_body import RigidBody, configure_rigid_body, integrate
from quad_geometric_control.simulation.sensors import (
    SENSOR_NORMALS,
    Sensors,
    configure_sensors,
    next_sample_ns,
    sense,
)
from quad_geometric_control.simulation.wind import Wind, configure_wind, stir, wind_at

CRASH_REASON = "the vehicle crashed"
BLOCK = 1000  # steps whose random numbers are drawn at once
_JITTER, _DROPOUT, _TURBULENCE = SENSOR_NORMALS, SENSOR_NORMALS + 1, SENSOR_NORMALS + 2
_NORMALS = _TURBULENCE + 3


class Truth(NamedTuple):
    """The world at one sample."""

    t: float  # s
    position: Vec3
    velocity: Vec3
    quaternion: Vec4
    angular_velocity: Vec3
    rotor_thrusts: Vec4  # N: the answer to this sample, after the mixer's saturation
    wind: Vec3
    landed: float
    crashed: float


TRUTH = RowLayout(Truth)


class Sample(NamedTuple):
    """What the plant's sensors give."""

    t_ns: int  # true time
    stamp_ns: int
    odometry: Odometry
    delivered: bool  # False while odometry is stale


class World(Record):
    rigid: RigidBody
    motors: Motors
    sensors: Sensors
    wind: Wind
    longest_step: float
    t_ns: int


class Plant:
    """The simulated vehicle. Equal configurations and wrenches give equal flights."""

    def __init__(self, config: Config, start: Start) -> None:
        self.box = new_box(World)
        world, sim = self.box[0], config.sim
        configure_rigid_body(world.rigid, config)
        configure_motors(world.motors, config, running=starts_airborne(start, config))
        configure_sensors(world.sensors, config)
        configure_wind(world.wind, sim)
        world.longest_step = sim.step
        quaternion = euler2quat(*np.radians(start.rpy_deg))
        assign(world.rigid.state, position=start.position, velocity=start.velocity, quaternion=quaternion)
        assign(world.rigid.state, angular_velocity=start.angular_velocity)

        noises = (sim.position_noise, sim.velocity_noise, sim.attitude_noise, sim.rate_noise)
        random = any((*noises, sim.jitter, sim.dropout, sim.turbulence))
        self._generator = np.random.default_rng(sim.seed) if random else None
        self.normals = np.zeros((BLOCK, _NORMALS))
        self.rows = TRUTH.empty(BLOCK)
        self.table = TRUTH.table(self.rows)
        self.used = self._taken = 0  # steps of this block that are flown, and that `take_truth` has given
        self._finished_rows: list[Array] = []
        self._draw()
        self.sample = Sample(*_first_sample(self.box, self.normals[0]))
        self._draw()

    def step(self, thrust: float, moment: Vec3) -> Sample:
        """Answer the last sample with a wrench, or with NaN for none, and run on to the next sample."""
        self.sample = Sample(*step_plant(self.box, self.normals, self.table, self.used, thrust, moment))
        self.count_steps(1)
        return self.sample

    def count_steps(self, steps: int) -> None:
        """Account for steps that were flown on `box`, at most to the end of the block."""
        self.used += steps
        if self.used == BLOCK:
            self._finished_rows.append(self.rows[self._taken :].copy())
            self.used = self._taken = 0
            self._draw()

    def take_truth(self) -> Array:
        """A row of `TRUTH` for each step since the last call."""
        rows = np.concatenate([*self._finished_rows, self.rows[self._taken : self.used]])
        self._finished_rows, self._taken = [], self.used
        return rows

    def _draw(self) -> None:
        if self._generator is not None:
            self._generator.standard_normal(out=self.normals)


def starts_airborne(start: Start, config: Config) -> bool:
    return not (start.landed and config.sim.ground)


def warm_up_plant(config: Config, start: Start) -> None:
    """Compile or load all that a step needs, so that no step of a flight has to."""
    Plant(config, start).step(0.0, ZERO)


@compiled
def step_plant(
    box: Box[World], block: Array, rows: Table, index: int, thrust: float, moment: Vec3
) -> tuple[int, int, Odometry, bool]:
    """Step `index` of a block of random numbers and of rows. Returns the next `Sample`."""
    world, normals, row = box[0], block[index], rows[index]
    t = world.t_ns / 1e9
    send(world.motors, t, thrust, moment, float(normals[_JITTER]))
    _write_row(row, world, t)
    world.t_ns = next_sample_ns(world.sensors, float(normals[_DROPOUT]))
    end = world.t_ns / 1e9
    stir(world.wind, end - t, vector(normals, _TURBULENCE))
    while end - t > 1e-9:
        # Steps end where a command arrives, so that the delay is exact whatever its length.
        span = min(end, next_arrival(world.motors, t)) - t
        h = span / max(math.ceil(span / world.longest_step - 1e-6), 1)
        integrate(world.rigid, spin(world.motors, t, h), wind_at(world.wind, t + 0.5 * h), h)
        t += h
    row["crashed"] = world.rigid.crashed
    return _sample(world, normals)


@jitable
def _sample(world: World, normals: Array) -> tuple[int, int, Odometry, bool]:
    stamp_ns, odometry, delivered = sense(world.sensors, world.t_ns, load_motion(world.rigid.state), normals)
    return world.t_ns, stamp_ns, odometry, delivered


@jitable
def _write_row(row: Any, world: World, t: float) -> None:
    state = world.rigid.state
    row["t"], row["landed"] = t, world.rigid.landed
    store(row["position"], vector(state.position))
    store(row["velocity"], vector(state.velocity))
    store(row["quaternion"], vector4(state.quaternion))
    store(row["angular_velocity"], vector(state.angular_velocity))
    store(row["rotor_thrusts"], last_command(world.motors))
    store(row["wind"], wind_at(world.wind, t))


@compiled
def _first_sample(box: Box[World], normals: Array) -> tuple[int, int, Odometry, bool]:
    return _sample(box[0], normals)
