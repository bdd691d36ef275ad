"""A whole mission before flight: its nominal plan, whether it can be flown, and the slow-down that fits."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np

from quad_geometric_control.config import Config
from quad_geometric_control.errors import NotFlyable
from quad_geometric_control.model.motion import PositionTarget
from quad_geometric_control.model.so3 import heading, to_quaternion
from quad_geometric_control.model.vectors import ZERO, Vec3, vector
from quad_geometric_control.planning.attitude_steps import from_rpy_deg
from quad_geometric_control.planning.curve import YAW, at_rest
from quad_geometric_control.planning.drafting import Draft, Scheduled, draft
from quad_geometric_control.planning.feasibility import GEOFENCE, Reading
from quad_geometric_control.planning.generator import parts
from quad_geometric_control.planning.mission import Mission, Start, check_start
from quad_geometric_control.planning.plan import Plan
from quad_geometric_control.planning.recovery import recovery_violations
from quad_geometric_control.planning.request import PlanRequest, Step
from quad_geometric_control.planning.steps import require_bounded

_MOST_SLOWDOWN = 1024.0
_SLOWDOWN_PRECISION = 1.01
_SLOWED_STEPS = ("takeoff", "goto", "waypoints", "circle", "lissajous", "follow")
# The power of the slow-down with which each option grows.
_TIME_POWERS = {"duration": 1, "period": 1, "times": 1, "speed": -1, "velocity": -1}


@dataclass(frozen=True, eq=False)
class Preview:
    """A mission's nominal flight. The state after attitude mode is predicted, and a landing is a sketch."""

    plan: Plan
    legs: tuple[Scheduled, ...]
    readings: tuple[Reading, ...]  # the worst values of each leg in position mode
    violations: tuple[Reading, ...]  # why it cannot be flown
    warnings: tuple[Reading, ...]  # limits that are exceeded on purpose, or by a state that is given

    @property
    def feasible(self) -> bool:
        return not self.violations

    @property
    def file_leg(self) -> Scheduled:
        """The leg that follows the mission's first trajectory file."""
        return next(scheduled for scheduled in self.legs if scheduled.leg.source is not None)

    @property
    def notes(self) -> list[str]:
        """What the user should know about how the steps were understood."""
        return list(dict.fromkeys(note for scheduled in self.legs for note in scheduled.leg.notes))


@dataclass(frozen=True)
class Fit:
    """A mission that can be flown because some of its steps take `slowdown` times as long."""

    mission: Mission
    slowdown: float
    steps: tuple[int, ...]


def preview(mission: Mission, config: Config) -> Preview:
    """Plan and check all of `mission`. Raises `NotFlyable` if there is not even a plan to check."""
    check_start(mission, config)
    start = mission.start
    origin = (start.position[0], start.position[1], 0.0) if config.supervisor.relative else ZERO
    rotation = from_rpy_deg(start.rpy_deg)
    state = at_rest([*start.position, heading(rotation)])
    state[1, :YAW] = start.velocity
    state[2, :YAW] = config.vehicle.gravity * np.subtract(rotation[2], (0.0, 0.0, 1.0))
    so_far = Draft(0.0, state, rotation)
    drafts, landed, previous_start = [], start.landed and config.sim.ground, start.position
    for first, steps in parts(mission.steps):
        landing = steps[0].kind == "land"
        position, velocity, acceleration, jerk, snap = map(vector, so_far.state)
        request = PlanRequest(
            serial=0,
            steps=steps,
            time=so_far.end,
            start=PositionTarget(position, velocity, acceleration, jerk, snap, vector(so_far.state[:, YAW])),
            attitude=None if so_far.rotation is None else to_quaternion(so_far.rotation),
            first_step=first,
            origin=origin,
            landed=landed and not landing,
            previous_start=previous_start,
        )
        with np.errstate(all="ignore"):
            drafts.append(so_far := draft(request, config))
        require_bounded(so_far.end)
        landed, previous_start = landing, position
    violations = [reading for part in drafts for reading in part.violations]
    for part, following in itertools.zip_longest(drafts, drafts[1:]):
        lands = following and mission.steps[following.legs[0].step].kind == "land"
        violations += recovery_violations(part, None if lands else following, config)
    warnings = [reading for part in drafts for reading in part.warnings if reading not in violations]
    return Preview(
        Plan(np.concatenate([part.segments() for part in drafts])),
        tuple(leg for part in drafts for leg in part.legs),
        tuple(reading for part in drafts for reading in part.readings),
        tuple(violations),
        (*_outside_fence(start, origin, config), *warnings),
    )


def _outside_fence(start: Start, origin: Vec3, config: Config) -> Iterator[Reading]:
    """A plan may lead back into the fence, but the monitor trips before it does. The ground is no breach."""
    for axis, (low, high) in enumerate(config.geofence.bounds):
        value = start.position[axis] - origin[axis]
        if value > high or (value < low and not (axis == 2 and start.landed)):
            bound = low if value < low else high
            yield Reading(GEOFENCE, f"the start's {'xyz'[axis]}", value, bound, "m", 0.0, value < low)


def fit(mission: Mission, config: Config, violations: Collection[Reading]) -> Fit | None:
    """The least slow-down that cures `violations`: of their own steps if that is enough, else of all."""
    if not violations:
        return None
    timed = tuple(index for index, step in enumerate(mission.steps) if _slowed_step(step, 2.0) != step)
    at_fault = {violation.step for violation in violations}
    for steps in dict.fromkeys([tuple(index for index in timed if index in at_fault), timed]):
        if steps and (slowdown := _least_slowdown(mission, config, steps)):
            return Fit(_slowed(mission, steps, slowdown), slowdown, steps)
    return None


def _least_slowdown(mission: Mission, config: Config, steps: tuple[int, ...]) -> float | None:
    low, high = 1.0, 2.0
    try:
        while found := preview(_slowed(mission, steps, high), config).violations:
            if high >= _MOST_SLOWDOWN or (high > 2.0 and all(violation.spatial for violation in found)):
                return None
            low, high = high, 2.0 * high
        while (
            high > low * _SLOWDOWN_PRECISION
            and low < (middle := float(f"{math.sqrt(low * high):.3g}")) < high
        ):
            feasible = preview(_slowed(mission, steps, middle), config).feasible
            low, high = (low, middle) if feasible else (middle, high)
    except NotFlyable:  # It has grown too long.
        return None
    return high


def _slowed(mission: Mission, steps: tuple[int, ...], factor: float) -> Mission:
    chosen = set(steps)
    slowed = (
        _slowed_step(step, factor) if index in chosen else step for index, step in enumerate(mission.steps)
    )
    return dataclasses.replace(mission, steps=tuple(slowed))


def _slowed_step(step: Step, factor: float) -> Step:
    if step.kind not in _SLOWED_STEPS:
        return step
    if step.kind == "follow":
        return Step(step.kind, {**step.options, "slowdown": step.options.get("slowdown", 1.0) * factor})
    changed = {
        key: (np.array(step.options[key]) * factor**power).tolist()
        for key, power in _TIME_POWERS.items()
        if key in step.options
    }
    return Step(step.kind, {**step.options, **changed})
