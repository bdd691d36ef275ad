"""The simulated flights that a tuned vehicle must pass. They find what a linear hover cannot show."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from quad_geometric_control.config import Config
from quad_geometric_control.config.table import build_config
from quad_geometric_control.control.margins import thrust_to_weight
from quad_geometric_control.model.mode import Mode
from quad_geometric_control.planning.mission import Mission, Start, make_step
from quad_geometric_control.simulation.flight import Flight
from quad_geometric_control.simulation.plant import Plant
from quad_geometric_control.simulation.simulator import Simulator
from quad_geometric_control.supervision.messages import Outcome

_ALOFT = (0.0, 0.0, 100.0)  # m
_SETTLING = 10.0  # time constants of the slowest pole
_FIGURE_EIGHT_TIME, _OVERTIME = 60.0, 10.0  # s
_TYPICAL_ROTOR_DRAG = 0.2  # N s/m per kg, for a vehicle whose file gives no drag
_ROUGH_WORLD = {
    "sim.wind": (4.0, 3.0, 0.0),
    "sim.turbulence": 0.5,
    "sim.uneven_steps": True,
    "sim.inertia_scale": 1.2,
    "sim.position_noise": 0.002,
    "sim.velocity_noise": 0.01,
    "sim.attitude_noise": 0.002,
    "sim.rate_noise": 0.01,
}


class Trial(NamedTuple):
    """One flight's verdict."""

    name: str
    measure: str  # which position error `error_m` is
    error_m: float
    limit_m: float
    failure: str  # why it did not pass, or empty


def fly_trials(tuned: Config, delay_margin: float) -> Iterator[Trial]:
    """Fly each trial in turn, in a world of its own whatever the file's ``sim`` and ``geofence`` say."""
    kept = {key: tuned[key] for key in tuned.as_dict() if key.startswith(("vehicle.", "gains.", "control."))}
    config = build_config({**kept, "sim.delay": tuned.control.delay, "sim.step": 0.0025})
    settling = _SETTLING * config.gains.k_v / config.gains.k_x
    nudged = {"position": [0.02, -0.02, _ALOFT[2] + 0.02], "yaw_deg": 1.0, "duration": settling}
    far = {"position": [8.0, -6.0, _ALOFT[2] + 3.0], "yaw_deg": 170.0}
    far["duration"] = settling + 11.0 / config.control.max_speed
    back = {"position": list(_ALOFT), "duration": 2.0 * settling}

    late = config.replace({"sim.delay": delay_margin})
    yield _settles(f"hover with {1e3 * delay_margin:.4g} ms of delay", late, Start(_ALOFT), nudged, 0.005)
    yield _settles("step of 10 m with a half turn", config, Start(_ALOFT), far, 0.1)
    upset = Start(_ALOFT, rpy_deg=(60.0, -30.0, 0.0), angular_velocity=(1.0, -1.0, 0.5))
    # A slow vehicle drifts further and for longer than the monitors' defaults allow, and that is no fault.
    patient = config.replace({"safety.divergence_response": "warn", "safety.recovery_time": 2.0 * settling})
    yield _settles("recovery from 64° of tilt", patient, upset, back, 0.1)
    yield _figure_eight(config)


def fly_within(simulator: Simulator, time_limit: float) -> Flight:
    """Fly while the mission runs. Gains that never let it end are given up on at `time_limit` (s)."""
    for second in range(1, math.ceil(time_limit) + 1):
        simulator.run(until=second)
        if simulator.crashed or simulator.supervisor.outcome is not Outcome.RUNNING:
            break
    return simulator.flight()


def _settles(name: str, config: Config, start: Start, setpoint: dict[str, Any], limit: float) -> Trial:
    simulator = Simulator(Mission(name, (make_step("setpoint", setpoint),), start=start), config)
    flight = fly_within(simulator, 2.0 * setpoint["duration"] + _OVERTIME)
    last_second = flight.truth[flight.truth["t"] > flight.truth["t"][-1] - 1.0]
    error = float(np.linalg.norm(last_second["position"] - setpoint["position"], axis=1).max())
    # A limit cycle in attitude can be quick enough to leave the position alone.
    shaking = np.abs(last_second["angular_velocity"]).max() > 0.1
    return _verdict(name, "final", flight, error, limit, "it keeps shaking" if shaking else "")


def _figure_eight(config: Config) -> Trial:
    """In wind, with noise, more mass and inertia, and a drag that the controller may not know of."""
    vehicle, spare_thrust = config.vehicle, thrust_to_weight(config.vehicle)[1] - 1.0
    shape = {"amplitude": [4.0, 2.0, 0.0], "cycles": [1, 2, 0], "speed": min(1.5 + 3.0 * spare_thrust, 3.0)}
    steps = make_step("takeoff", {"height": 3.0}), make_step("lissajous", shape), make_step("land", {})
    mission = Mission("figure-8 in 5 m/s of wind", steps)
    world = config.replace({**_ROUGH_WORLD, "sim.mass_scale": 1.0 + min(0.1, 0.2 * spare_thrust)})
    simulator = Simulator(mission, world)
    if not any((*vehicle.rotor_drag, *vehicle.body_drag)):
        dragged = world.replace({"vehicle.rotor_drag": (_TYPICAL_ROTOR_DRAG * vehicle.mass, 0.0)})
        simulator.plant = Plant(dragged, mission.start)
    flight = fly_within(simulator, _FIGURE_EIGHT_TIME + _OVERTIME)
    on_shape = (flight.tracking["step"] == 1) & (flight.tracking["mode"] == Mode.PCM)
    error = float(np.sqrt(np.mean(flight.position_error[on_shape] ** 2))) if on_shape.any() else np.inf
    return _verdict(mission.name, "RMS", flight, error, 0.5, "")


def _verdict(name: str, measure: str, flight: Flight, error: float, limit: float, failure: str) -> Trial:
    if flight.crashed:
        failure = "it crashed"
    elif flight.status.outcome is Outcome.RUNNING:
        failure = f"it never leaves the {flight.status.phase.value} phase"
    elif flight.status.outcome is not Outcome.DONE:
        failure = flight.status.reason
    elif not error < limit:
        failure = f"its {measure} error is {error:.2g} m, above {limit:g} m"
    return Trial(name, measure, error, limit, failure)
