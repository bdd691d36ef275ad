"""The trajectory generator: from a request to a plan."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from quad_geometric_control.config import Config
from quad_geometric_control.model.mode import Mode
from quad_geometric_control.model.so3 import from_quaternion, to_quaternion, turned
from quad_geometric_control.model.vectors import scale, vector
from quad_geometric_control.planning.curve import Curve, at_rest, constant, is_resting, segment
from quad_geometric_control.planning.plan import SEGMENT, Plan
from quad_geometric_control.planning.request import PlanRequest, Refusal, Step

_ACM = ("rotate", "attitude")


def parts(steps: Sequence[Step]) -> list[tuple[int, tuple[Step, ...]]]:
    """The index of the first step, and the steps, of each part of a mission."""
    found: list[tuple[int, tuple[Step, ...]]] = []
    for index, step in enumerate(steps):
        before = steps[index - 1].kind if index else "land"
        if "land" in (before, step.kind) or (before in _ACM and step.kind not in _ACM):
            found.append((index, (step,)))
        else:
            found[-1] = found[-1][0], (*found[-1][1], step)
    return found


def begins_in_acm(steps: Sequence[Step]) -> bool:
    """Whether the first of `steps` is flown in attitude mode."""
    return bool(steps) and steps[0].kind in _ACM


def generate(
    request: PlanRequest, config: Config, elapsed: Callable[[], float] = lambda: 0.0
) -> Plan | Refusal:
    """The plan that answers `request`, or why there is none."""
    state = np.zeros((5, 4))
    state[:, :3], state[:3, 3] = request.start[:5], request.start.yaw
    half = state[0, 3] / 2
    rotation = from_quaternion(request.attitude or (math.cos(half), 0.0, 0.0, math.sin(half)))
    rows = []

    def add(curve: Curve, mode: Mode, step: int, **fields: object) -> None:
        nonlocal state
        row = np.zeros(len(curve), SEGMENT)
        row["duration"], row["coefficients"], row["mode"], row["step"] = (
            curve.durations,
            curve.coefficients,
            mode,
            step,
        )
        for name, value in fields.items():
            row[name] = value
        rows.append(row)
        if mode != Mode.ACM:
            state = at_rest(curve.end[0]) if is_resting(curve.end) else curve.end

    def go(pose: object, index: int, duration: float | None = None, velocity: object = 0.0) -> None:
        end = at_rest(pose)
        end[1, :3] = velocity
        add(
            segment(state, end, duration or 2.0 + 0.6 * float(np.linalg.norm(end[0] - state[0]))),
            Mode.PCM,
            index,
        )

    if request.landed:
        add(constant(state[0], 1.0), Mode.SPOOL, request.first_step)
        if request.steps[0].kind != "takeoff":
            go(state[0] + [0, 0, config.planning.takeoff_height, 0], request.first_step)
    for index, step in enumerate(request.steps, request.first_step):
        options, pose = step.options, state[0].copy()
        if "position" in options:
            pose[:3] = np.add(options["position"], request.origin)
        if "yaw_deg" in options:
            pose[3] += math.remainder(math.radians(options["yaw_deg"]) - pose[3], math.tau)
        if step.kind in ("takeoff", "land"):
            pose[2] = request.ground + options.get("height", config.planning.takeoff_height) * (
                step.kind == "takeoff"
            )
        if step.kind in ("goto", "takeoff", "land", "hold"):
            go(pose, index, options.get("duration"), options.get("velocity", 0.0))
        elif step.kind == "setpoint":
            add(constant(pose, options["duration"]), Mode.PCM, index)
        elif step.kind in _ACM:
            angle, axis = (
                math.radians(options.get("angle_deg", 0.0)),
                np.array(options.get("axis", [0.0, 0.0, 1.0])),
            )
            axis /= np.linalg.norm(axis)
            if step.kind == "attitude":
                rotation = from_quaternion((1.0, 0.0, 0.0, 0.0))
                for turn in np.diag(np.radians(options["rpy_deg"]))[::-1]:
                    rotation = turned(rotation, vector(turn))
            curve = segment(at_rest(0.0), at_rest([angle, 0, 0, 0]), options["duration"])
            add(
                curve,
                Mode.ACM,
                index,
                base=to_quaternion(rotation),
                axis=axis,
                thrust=options.get("thrust", math.nan),
            )
            rotation = turned(rotation, scale(angle, vector(axis)))
        else:
            return Refusal(request.serial, f"{step.kind} steps are not planned yet")
    if rows[-1]["mode"][-1] == Mode.PCM and not is_resting(state):
        go(state[0] + state[1], index)
    segments = np.concatenate(rows)
    segments["start"] = request.time + np.cumsum(segments["duration"]) - segments["duration"]
    return Plan(segments, request.serial)
