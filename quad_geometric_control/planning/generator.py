"""The trajectory generator: from a request to a plan. It keeps no state, so it can restart at any time."""

from __future__ import annotations

import importlib
import math
from collections.abc import Callable, Sequence

import numpy as np

from quad_geometric_control.config import Config
from quad_geometric_control.errors import InputError, NotFlyable
from quad_geometric_control.planning.drafting import FLIP_RECOVERY, draft
from quad_geometric_control.planning.plan import Plan
from quad_geometric_control.planning.request import PlanRequest, Refusal, Step

_ACM_STEPS = ("rotate", "attitude")
_LATEST = 0.1  # s after its start that a plan may still join a moving reference
_RESTING_SPEED, _RESTING_ACCELERATION = 0.05, 0.5  # m/s and m/s²; a measured hover is within these


def parts(steps: Sequence[Step]) -> list[tuple[int, tuple[Step, ...]]]:
    """The index of the first step, and the steps, of each part of a mission.

    A part ends where the measured state is needed: after attitude mode, and around a landing. A flip is a
    part by itself, and its recovery begins the next under the same index.
    """
    found: list[tuple[int, list[Step]]] = []
    for index, step in enumerate(steps):
        before = steps[index - 1].kind if index else "land"
        leaves_acm = before in _ACM_STEPS and step.kind not in _ACM_STEPS
        if "land" in (before, step.kind) or step.kind == "flip" or leaves_acm:
            found.append((index, []))
        found[-1][1].append(step)
        if step.kind == "flip":
            found.append((index, [Step(FLIP_RECOVERY, {})]))
    return [(index, tuple(part)) for index, part in found]


def begins_in_acm(steps: Sequence[Step]) -> bool:
    """Whether the first of `steps` is flown in attitude mode."""
    return bool(steps) and steps[0].kind in _ACM_STEPS


def warm_up() -> None:
    """Load the linear algebra now, which would otherwise delay the first plan through waypoints."""
    importlib.import_module("scipy.linalg")


def generate(
    request: PlanRequest, config: Config, elapsed: Callable[[], float] = lambda: 0.0
) -> Plan | Refusal:
    """The plan that answers `request`, or why there is none. `elapsed` is the time since it was made."""
    try:
        with np.errstate(all="ignore"):
            drafted = draft(request, config)
    except (InputError, NotFlyable) as error:
        return Refusal(request.serial, str(error))
    except Exception as error:  # The vehicle is in the air: whatever went wrong, it keeps its present plan.
        return Refusal(request.serial, f"planning failed: {error!r}")
    if drafted.violations:
        first = drafted.violations[0]
        return Refusal(request.serial, str(first.placed(-request.time, first.step)))

    segments = drafted.segments()
    if (late := elapsed() - request.lead) > 0.0:
        # With a lead, the plan in force may have moved on meanwhile, even from a rest.
        if request.landed or (request.lead == 0.0 and _is_at_rest(request)):
            segments["start"] += late
        elif late > _LATEST:
            return Refusal(request.serial, f"the plan came {late:.2f} s late", late=True)
    return Plan(segments, request.serial)


def _is_at_rest(request: PlanRequest) -> bool:
    start = request.start
    if request.attitude is None:
        return max(map(abs, (*start.velocity, *start.acceleration, *start.jerk, *start.yaw[1:]))) < 1e-6
    return (
        math.hypot(*start.velocity) < _RESTING_SPEED
        and math.hypot(*start.acceleration) < _RESTING_ACCELERATION
    )
