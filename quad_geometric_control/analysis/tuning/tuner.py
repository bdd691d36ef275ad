"""Tuning from end to end: read a vehicle without gains, design, fly, and write the vehicle file."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import yaml

from quad_geometric_control.analysis.tuning.design import (
    SLOWEST_PACE,
    designed,
    quickest_pace,
)
from quad_geometric_control.analysis.tuning.trials import Trial, fly_trials
from quad_geometric_control.config import PARAMETERS, Config, load_config
from quad_geometric_control.control.margins import thrust_to_weight
from quad_geometric_control.errors import NotFlyable

_MOST_IDLE_THRUST, _LEAST_FULL_THRUST = 0.45, 1.2  # of the weight
_BACK_OFF = 0.8  # of the pace, after a failed trial
_ALWAYS_WRITTEN = ("vehicle", "gains", "control")


class Tuning(NamedTuple):
    config: Config
    delay_margin: float  # s, as requested
    trials: list[Trial]


def load_untuned(vehicle: str, overrides: Mapping[str, Any]) -> Config:
    """A vehicle whose gains are placeholders, so that its file need have none."""
    return load_config(vehicle, {**overrides, **{key: 1.0 for key in PARAMETERS if key.startswith("gains.")}})


def tune(untuned: Config, delay_margin: float, say: Callable[[str], None] = lambda _: None) -> Tuning:
    """The quickest tuning that withstands a true delay of `delay_margin` (s) and passes every trial."""
    idle, full = thrust_to_weight(untuned.vehicle)
    if idle > _MOST_IDLE_THRUST:
        raise NotFlyable(
            f"idle thrust is {idle:.2f} times the weight, and flight needs at most {_MOST_IDLE_THRUST}; "
            "vehicle.min_thrust is one rotor's, in N"
        )
    if full < _LEAST_FULL_THRUST:
        raise NotFlyable(
            f"full thrust is {full:.2f} times the weight, and flight needs {_LEAST_FULL_THRUST}; "
            "vehicle.max_thrust is one rotor's, in N"
        )
    # The tuned vehicle is to be simulated with its own delay, as the built-in ones are.
    untuned = untuned.replace({"sim.delay": untuned.control.delay})
    pace = quickest_pace(untuned, delay_margin)
    while True:
        config, trials = designed(untuned, pace), []
        for trial in fly_trials(config, delay_margin):
            if trial.failure:
                break
            trials.append(trial)
        else:
            return Tuning(config, delay_margin, trials)
        pace *= _BACK_OFF
        if pace < SLOWEST_PACE:
            raise NotFlyable(f"no gains pass every trial; the softest fail the {trial.name}: {trial.failure}")
        say(f"Trying softer gains after the {trial.name}: {trial.failure}")


def tuned_file_text(tuning: Tuning) -> str:
    """A vehicle file with each value's unit and meaning. It leaves out other sections' defaults."""
    lines = [
        f"# Tuned by `quadctl gains tune` for a delay margin of {1e3 * tuning.delay_margin:.4g} ms.",
        "# After a change to the vehicle, its rate or its delay, tune this file again.",
        "# Only η k_ω, k_R / k_ω, a k_v and k_x / k_v shape the flight; the scale meets the W3 condition.",
        "/**:",
        "  ros__parameters:",
    ]
    section = ""
    for key, value in tuning.config.as_dict().items():
        (prefix, name), field = key.split("."), PARAMETERS[key]
        if prefix in _ALWAYS_WRITTEN or value != field.default:
            if prefix != section:
                section = prefix
                lines.append(f"    {section}:")
            unit = f"[{field.unit}] " if field.unit else ""
            lines += [f"      # {line}" for line in textwrap.wrap(unit + field.description, 100)]
            lines.append(f"      {name}: {_yaml_value(value)}")
    return "\n".join(lines) + "\n"


def _yaml_value(value: Any) -> str:
    # Inside a list, so that PyYAML keeps to one line and adds no end of document.
    return yaml.safe_dump([value], default_flow_style=True, width=10**6).strip()[1:-1]
