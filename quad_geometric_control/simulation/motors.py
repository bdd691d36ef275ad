"""From a wrench to true thrust: the mixer, the delay, the lag, weak rotors and a sagging battery."""

from __future__ import annotations

import math
from typing import Annotated

from quad_geometric_control.compilation import Record, assign, jitable, store
from quad_geometric_control.config import Config
from quad_geometric_control.model.dynamics import lagged
from quad_geometric_control.model.mixer import Mixer, allocate, configure_mixer, wrench_of
from quad_geometric_control.model.vectors import ZERO, Vec3, Vec4, is_usable, vector4

_CAPACITY = 2048  # commands on their way: a second of delay and jitter at 2 kHz


class Motors(Record):
    mixer: Mixer
    lag: float
    delay: float
    jitter: float
    strength: Vec4
    sag: float  # share of thrust lost per second
    thrusts: Vec4  # N, after the lag
    # A ring of allocated thrusts, each with the time when it arrives. The oldest is in force.
    arrivals: Annotated[list[float], (_CAPACITY,)]
    commands: Annotated[list[Vec4], (_CAPACITY, 4)]
    oldest: int
    newest: int


def configure_motors(motors: Motors, config: Config, *, running: bool) -> None:
    sim = config.sim
    configure_mixer(motors.mixer, config)
    assign(motors, lag=config.vehicle.motor_lag, delay=sim.delay, jitter=sim.jitter)
    assign(motors, strength=sim.rotor_scale, sag=sim.battery_sag / 60.0)
    if running:
        hover = allocate(motors.mixer, config.vehicle.weight, ZERO)
        assign(motors, thrusts=hover)
        store(motors.commands[0], vector4(hover))


@jitable
def send(motors: Motors, t: float, thrust: float, moment: Vec3, normal: float) -> None:
    """Queue a wrench. A zero wrench stops the rotors, and one that is not finite is ignored."""
    if not (is_usable(moment) and abs(thrust) < 1e9) or motors.newest - motors.oldest == _CAPACITY - 1:
        return
    stopped = thrust == 0.0 and moment == ZERO
    motors.newest += 1
    slot = motors.newest % _CAPACITY
    store(motors.commands[slot], (0.0, 0.0, 0.0, 0.0) if stopped else allocate(motors.mixer, thrust, moment))
    motors.arrivals[slot] = t + motors.delay + motors.jitter * abs(normal)


@jitable
def last_command(motors: Motors) -> Vec4:
    return vector4(motors.commands[motors.newest % _CAPACITY])


@jitable
def next_arrival(motors: Motors, t: float) -> float:
    """Put in force what has arrived by `t`, in order, and tell when the next command arrives."""
    while motors.oldest < motors.newest:
        arrival = motors.arrivals[(motors.oldest + 1) % _CAPACITY]
        if arrival > t + 1e-9:
            return arrival
        motors.oldest += 1
    return math.inf


@jitable
def spin(motors: Motors, t: float, h: float) -> Vec4:
    """Advance the lag by `h` seconds, and return the mean thrust and moments over them."""
    command = vector4(motors.commands[motors.oldest % _CAPACITY])
    f, thrusts = lagged(vector4(motors.thrusts), command, motors.lag, h)
    store(motors.thrusts, thrusts)
    k, s = max(1.0 - motors.sag * t, 0.0), motors.strength
    return wrench_of(motors.mixer, (k * s[0] * f[0], k * s[1] * f[1], k * s[2] * f[2], k * s[3] * f[3]))
