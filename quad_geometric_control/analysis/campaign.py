"""Monte Carlo runs of a mission. A run depends only on the campaign and its index, wherever it is flown."""

from __future__ import annotations

import dataclasses
import hashlib
import itertools
import math
from collections.abc import Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Executor, wait
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from quad_geometric_control.analysis.summary import has_failed, summarize
from quad_geometric_control.config import Config
from quad_geometric_control.config.table import build_config
from quad_geometric_control.errors import InputError
from quad_geometric_control.inputs.fields import Field
from quad_geometric_control.model.vectors import add, vector
from quad_geometric_control.planning.mission import Mission, Start
from quad_geometric_control.simulation.simulator import simulate

Result = dict[str, Any]

SPREADS = {
    "mass": Field(float, "Share by which the mass is off, either way.", 0.15, at_least=0, at_most=0.9),
    "inertia": Field(float, "Share by which the inertia is off, either way.", 0.2, at_least=0, at_most=0.9),
    "delay": Field(float, "Seconds by which the delay is off, either way.", 0.01, at_least=0, at_most=0.25),
    "wind": Field(float, "Strongest extra wind, m/s, with 15 % turbulence.", 5.0, at_least=0, at_most=40),
    "noise": Field(
        float, "Most noise, in units of 1 cm, 5 cm/s, 5 mrad, 0.02 rad/s.", 1.0, at_least=0, at_most=100
    ),
    "start": Field(
        float, "Most offset, in units of 0.5 m, 0.5 m/s, 10°, 0.5 rad/s.", 1.0, at_least=0, at_most=18
    ),
}
FIGURES = ("max_position_error_m", "rms_position_error_m", "max_tilt_deg", "saturated_percent", "duration_s")
COLUMNS: dict[str, Any] = {  # of a result, with their types
    "run": int,
    "failed": bool,
    **dict.fromkeys(("mass_scale", "inertia_scale", "delay", "wind", "noise", *FIGURES), (int, float)),
    "reason": str,
}
_UNIT_NOISE = {"position": 0.01, "velocity": 0.05, "attitude": 0.005, "rate": 0.02}
_TURBULENCE_SHARE = 0.15
_MOST_SUBMITTED = 512  # runs; enough to feed a cluster, and few enough to cancel quickly


@dataclass(frozen=True)
class Campaign:
    mission: Mission
    config: Config
    spreads: dict[str, float]  # by the names of `SPREADS`
    seed: int
    digests: dict[str, str]  # of the trajectory files, as `file_digests` gave them at the start

    def __post_init__(self) -> None:
        """Refuse spreads that reach beyond a parameter's range now, rather than at some run."""
        sim, spreads = self.config.sim, self.spreads
        for sign in (-1, 1):
            extremes = {
                "sim.mass_scale": sim.mass_scale * (1 + sign * spreads["mass"]),
                "sim.inertia_scale": sim.inertia_scale * (1 + sign * spreads["inertia"]),
                "sim.delay": sim.delay + spreads["delay"],
                "sim.wind": np.add(sim.wind, sign * spreads["wind"]),
                "sim.turbulence": sim.turbulence + _TURBULENCE_SHARE * spreads["wind"],
            }
            build_config({**self.config.as_dict(), **extremes}, dict.fromkeys(extremes, "with --vary"))

    @property
    def has_idle_wind(self) -> bool:
        """Whether the wind is varied, but has nothing to act through."""
        vehicle = self.config.vehicle
        has_drag = any((*vehicle.rotor_drag, *vehicle.body_drag, vehicle.translational_lift))
        return self.spreads["wind"] > 0 and (self.config.sim.aerodynamics == "never" or not has_drag)

    def draw(self, index: int) -> tuple[Mission, dict[str, float]]:
        """Run `index` as a mission with its own start and parameters, and the draws that made it."""
        random, sim, spreads = np.random.default_rng([self.seed, index]), self.config.sim, self.spreads
        mass, inertia, delay, bearing = random.uniform(-1, 1, 4).tolist()
        wind, noise = (random.uniform(0, 1, 2) * (spreads["wind"], spreads["noise"])).tolist()
        drawn = {
            "mass_scale": sim.mass_scale * (1 + spreads["mass"] * mass),
            "inertia_scale": sim.inertia_scale * (1 + spreads["inertia"] * inertia),
            "delay": max(sim.delay + spreads["delay"] * delay, 0.0),
        }
        world = {
            **drawn,
            "wind": add(
                sim.wind, (wind * math.cos(math.pi * bearing), wind * math.sin(math.pi * bearing), 0.0)
            ),
            "turbulence": sim.turbulence + _TURBULENCE_SHARE * wind,
            **{f"{n}_noise": getattr(sim, f"{n}_noise") + noise * unit for n, unit in _UNIT_NOISE.items()},
            "seed": int(random.integers(2**31)),
        }
        start = _offset(self.mission.start, spreads["start"] * random.uniform(-1, 1, (4, 3)))
        parameters = {f"sim.{name}": value for name, value in world.items()}
        mission = dataclasses.replace(self.mission, start=start, parameters=parameters)
        return mission, {**drawn, "wind": wind, "noise": noise}


def file_digests(mission: Mission) -> dict[str, str]:
    """The SHA-256 of each file that `mission` follows, by its path."""
    return {file: hashlib.sha256(Path(file).read_bytes()).hexdigest() for file in mission.files}


def fly_run(campaign: Campaign, index: int) -> Result:
    """One run's draws and figures, as plain data with `COLUMNS`."""
    for file, digest in file_digests(campaign.mission).items():  # Or it would pass for the vehicle's doing.
        if digest != campaign.digests[file]:
            raise InputError("has changed since the campaign began, or differs on a worker", file)
    mission, drawn = campaign.draw(index)
    flight = simulate(mission, campaign.config.replace(mission.parameters))
    summary, failed = summarize(flight), has_failed(flight)
    figures = {name: summary[name] for name in FIGURES}
    return {"run": index, "failed": failed, **drawn, **figures, "reason": summary["reason"] if failed else ""}


def fly_runs(
    campaign: Campaign, indices: Iterable[int], executor: Executor | None
) -> Generator[Result, None, None]:
    """The results, in the order in which they finish. Without an executor, this process flies them."""
    if executor is None:
        yield from (fly_run(campaign, index) for index in indices)
        return
    submissions = (executor.submit(fly_run, campaign, index) for index in indices)
    pending = set(itertools.islice(submissions, _MOST_SUBMITTED))
    try:
        while pending:
            done, pending = wait(pending, return_when=FIRST_COMPLETED)
            yield from (future.result() for future in done)
            pending.update(itertools.islice(submissions, len(done)))
    finally:
        for future in pending:
            future.cancel()


def _offset(start: Start, units: Any) -> Start:
    """A vehicle on the ground is only moved along it and turned; one in the air keeps half its height."""
    position, velocity, angles, rates = units * np.array([[0.5], [0.5], [10.0], [0.5]])
    position[2] = max(position[2], -0.5 * abs(start.position[2]))
    if start.landed:
        position[2] = velocity[:] = angles[:2] = rates[:] = 0.0
    return Start(
        vector(start.position + position),
        vector(start.velocity + velocity),
        vector(np.fmod(start.rpy_deg + angles, 360)),
        vector(start.angular_velocity + rates),
    )
