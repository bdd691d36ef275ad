"""Planning a request step by step, and checking each step as it is planned."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from quad_geometric_control.config import Config
from quad_geometric_control.errors import NotFlyable
from quad_geometric_control.model.mode import Mode
from quad_geometric_control.model.so3 import Mat3, from_quaternion, heading
from quad_geometric_control.model.vectors import Array
from quad_geometric_control.planning import attitude_steps, path_steps, position_steps, shapes
from quad_geometric_control.planning.curve import YAW, at_rest, constant, is_resting, joined
from quad_geometric_control.planning.feasibility import (
    GROUND,
    Reading,
    Space,
    attitude_mode_violations,
    contact_violations,
    dynamic_readings,
    spatial_violations,
)
from quad_geometric_control.planning.heading import nearest_turn
from quad_geometric_control.planning.legs import Leg, Options, Situation
from quad_geometric_control.planning.limits import limits_of
from quad_geometric_control.planning.moves import brake
from quad_geometric_control.planning.plan import Segments
from quad_geometric_control.planning.request import PlanRequest, Step
from quad_geometric_control.planning.steps import require_bounded

_SPOOL_TIME = 1.0  # s
FLIP_RECOVERY = "flip_recovery"
_WILD = 10.0  # times the pace
_LEAST_BOUND = 1e-9  # of a pace, in m, rad and s

Planner = Callable[[Options, Situation], list[Leg]]
_PLANNERS: dict[str, Planner] = {
    "takeoff": position_steps.takeoff,
    "land": position_steps.land,
    "hold": position_steps.hold,
    "goto": position_steps.goto,
    "setpoint": position_steps.setpoint,
    "rotate": attitude_steps.rotate,
    "attitude": attitude_steps.attitude,
    "flip": attitude_steps.flip,
    FLIP_RECOVERY: attitude_steps.flip_recovery,
    "waypoints": path_steps.waypoints,
    "follow": path_steps.follow,
    "samples": path_steps.samples,
    "circle": shapes.circle,
    "lissajous": shapes.lissajous,
}
# Drag, lag or a wall can fail a motion that the planner has timed. It then tries these slow-downs,
# each with this share of the allowed deviation.
_RETRIES = ((1.0, 0.25), (1.25, 0.25), (1.6, 0.0), (2.5, 0.0), (5.0, 0.0))


@dataclass(frozen=True, eq=False)
class Scheduled:
    """A leg, the time at which it starts, and its mission step."""

    leg: Leg
    start: float
    step: int


@dataclass(eq=False)
class Draft:
    """The legs of a request, whether or not they can be flown."""

    end: float  # s, flight time
    state: Array  # at the end; after attitude mode, as predicted
    rotation: Mat3 | None  # at the end, where the state does not imply it
    legs: list[Scheduled] = field(default_factory=list)
    readings: list[Reading] = field(default_factory=list)  # of position mode, within the limits or not
    violations: list[Reading] = field(default_factory=list)
    warnings: list[Reading] = field(default_factory=list)

    def segments(self) -> Segments:
        """The segments of its plan."""
        rows = []
        for scheduled in self.legs:
            rows.append(segments := scheduled.leg.segments())
            segments["start"] = scheduled.start + np.append(0.0, np.cumsum(segments["duration"])[:-1])
            segments["step"] = scheduled.step
        return np.concatenate(rows)


@dataclass(frozen=True, eq=False)
class _Attempt:
    """One step's legs and their check, with times from the start of the step."""

    legs: list[Leg]
    readings: list[Reading]
    violations: list[Reading]
    warnings: list[Reading]
    curable: bool  # another pace or deviation may help


def draft(request: PlanRequest, config: Config) -> Draft:
    """Plan every step of `request`. Raises `NotFlyable` or `InputError` where there is nothing to check."""
    state = np.zeros((5, 4))
    state[:, :YAW], state[:3, YAW] = request.start[:5], request.start.yaw
    if not np.isfinite([*state.ravel(), *(request.attitude or ()), *request.origin, request.time]).all():
        raise NotFlyable("the state to start from is not finite")
    if not request.steps:
        raise NotFlyable("there are no steps")
    state = _settled(state)
    result = Draft(
        request.time, state, None if request.attitude is None else from_quaternion(request.attitude)
    )
    work = [
        (index, _PLANNERS[step.kind], step) for index, step in enumerate(request.steps, request.first_step)
    ]
    if request.landed:
        result.state, result.rotation = at_rest(state[0]), None
        first = [(request.first_step, _spool, Step("takeoff", {}))]
        if request.steps[0].kind != "takeoff":
            first.append((request.first_step, position_steps.takeoff, Step("takeoff", {})))
        work = first + work
    work.append((work[-1][0], _stop, Step("hold", {})))

    pace, disturbed = limits_of(config).pace, result.rotation is not None
    for name, bound in vars(pace).items():
        if not bound > _LEAST_BOUND:
            raise NotFlyable(f"the vehicle and its limits allow no {name.replace('_', ' ')} to plan with")
    deviation = config.planning.max_deviation
    for index, planner, step in work:
        body = result.legs[-1].leg.body if result.legs else None
        at = Situation(request, config, result.state, result.rotation, pace, deviation, body)
        attempt = _best_attempt(planner, step, at)
        if disturbed and attempt.violations:
            attempt = _excused(attempt, planner, step, at)
        _append(result, attempt, index)
        bounds = _WILD * np.array([pace.speed, pace.acceleration, pace.jerk, pace.snap])
        if attempt.violations and np.any(np.linalg.norm(result.state[1:, :YAW], axis=1) > bounds):
            # Braking from there would take the next steps so far away that their failure hid this one.
            result.state = at_rest(result.state[0])
        disturbed = disturbed and result.rotation is not None
        require_bounded(result.end - request.time)
    _check_attitude_mode(result, config)
    return result


def _check_attitude_mode(result: Draft, config: Config) -> None:
    """Where its monitor would cut attitude mode short: that refuses a flip, and is otherwise a warning."""
    if config.safety.acm_response == "warn":
        return
    for in_acm, group in itertools.groupby(result.legs, lambda each: each.leg.mode is Mode.ACM):
        if in_acm:
            stay = list(group)
            found = attitude_mode_violations(joined([each.leg.path for each in stay]), config)
            readings = result.warnings if stay[-1].leg.timed else result.violations
            readings.extend(reading.placed(stay[0].start, stay[-1].step) for reading in found)


def _settled(state: Array) -> Array:
    """The paper's segment leaves its last snap free. Carried on from a standstill, it would loop."""
    return at_rest(state[0]) if is_resting(state) else state


def _spool(options: Options, at: Situation) -> list[Leg]:
    return [Leg(constant(at.pose, _SPOOL_TIME), checked=False, mode=Mode.SPOOL)]


def _stop(options: Options, at: Situation) -> list[Leg]:
    """The tail that brings a plan to rest, if it ends in position mode and in motion."""
    return [] if at.rotation is not None or is_resting(at.state) else [Leg(brake(at.state, at.pace))]


def _best_attempt(planner: Planner, step: Step, at: Situation) -> _Attempt:
    first = attempt = _checked(planner(step.options, at), step, at)
    retry = at
    for slowdown, share in _RETRIES:
        if not attempt.violations or not (attempt.curable or (slowdown == 1.0 and not is_resting(at.state))):
            break
        # Slowing down does not move a path away from a wall, and straightening it does not spare the rotors.
        walls = [violation.spatial for violation in attempt.violations]
        if all(walls) and retry.cautious and retry.deviation == 0.0:
            break
        retry = dataclasses.replace(
            at,
            pace=retry.pace if all(walls) else at.pace.slowed(slowdown),
            deviation=at.deviation * share if any(walls) else retry.deviation,
            cautious=True,
        )
        attempt = _checked(planner(step.options, retry), step, at)
    # A wall that even straight legs meet is the cause to report. Any other is clearest in the plain plan.
    return first if attempt.curable and not all(each.spatial for each in attempt.violations) else attempt


def _checked(legs: list[Leg], step: Step, at: Situation) -> _Attempt:
    config, speed = at.config, math.hypot(*at.state[1, :YAW])
    space = Space.of(config, at.request.origin, at.request.ground)
    slack = speed * (speed / at.pace.acceleration + at.pace.edge)
    readings, violations, warnings, curable, delay = [], [], [], False, 0.0
    for leg in legs:
        found: list[Reading] = []
        doubts, values = [], []
        if not np.isfinite(leg.path.coefficients).all():
            raise NotFlyable(f"the {step.kind} step has no finite solution")
        if leg.turn is not None:
            doubts = attitude_steps.saturation(leg.turn, config)
            # The drift is only an estimate, so it counts where no monitor would end it in time.
            unguarded = at.pose[2] - space.ground < config.safety.acm_height_loss
            for violation in spatial_violations(leg.path, space, slack):
                certain = not leg.timed or (violation.limit == GROUND and unguarded)
                (found if certain else doubts).append(violation)
        elif leg.checked:
            values = dynamic_readings(leg.path, config)
            found = [reading for reading in values if not reading.excess <= 0]
            found += spatial_violations(leg.path, space, slack) + contact_violations(leg.path, space)
            # A given speed leaves the planner free to straighten the path, though not to slow it down.
            straightens = "speed" in step.options and all(reading.spatial for reading in found)
            curable = curable or (bool(found) and (straightens or not leg.timed))
        elif step.kind == "setpoint":
            nearest = space.nearest(leg.path.start[0, :YAW])
            way = constant([*nearest, 0.0], leg.path.duration)
            way.coefficients[0, :YAW, 1] = leg.path.start[0, :YAW] - nearest
            found = spatial_violations(way, space)
        readings += [reading.placed(delay, 0) for reading in values]
        violations += [reading.placed(delay, 0) for reading in found]
        warnings += [reading.placed(delay, 0) for reading in doubts]
        delay += leg.path.duration
    return _Attempt(legs, readings, violations, warnings, curable)


def _excused(attempt: _Attempt, planner: Planner, step: Step, at: Situation) -> _Attempt:
    """`attempt` with only warnings, if the same step could be flown from a hover at the measured position."""
    space = Space.of(at.config, at.request.origin, at.request.ground)
    hover = at_rest([*space.nearest(at.pose[:YAW]), at.pose[YAW]])
    from_hover = _best_attempt(planner, step, dataclasses.replace(at, state=hover, rotation=None, body=None))
    if from_hover.violations and step.kind != FLIP_RECOVERY:
        return attempt
    return dataclasses.replace(attempt, violations=[], warnings=attempt.warnings + attempt.violations)


def _append(result: Draft, attempt: _Attempt, step: int) -> None:
    result.readings += [reading.placed(result.end, step) for reading in attempt.readings]
    result.violations += [reading.placed(result.end, step) for reading in attempt.violations]
    result.warnings += [reading.placed(result.end, step) for reading in attempt.warnings]
    for leg in attempt.legs:
        result.legs.append(Scheduled(leg, result.end, step))
        result.end += leg.path.duration
        state = leg.path.end
        if leg.turn is None:
            result.state, result.rotation = _settled(state), None
        else:
            result.state, result.rotation = (
                attitude_steps.measured(state),
                attitude_steps.final_attitude(leg.turn),
            )
            result.state[0, YAW] = nearest_turn(heading(result.rotation), state[0, YAW])
