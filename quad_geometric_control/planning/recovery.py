"""Whether there is the height to recover from attitude mode. In flight it is too late to ask."""

from __future__ import annotations

import math

from quad_geometric_control.config import Config
from quad_geometric_control.model.vectors import ZERO, norm
from quad_geometric_control.planning.attitude_steps import final_attitude
from quad_geometric_control.planning.drafting import Draft
from quad_geometric_control.planning.drift import lowest_of_catch
from quad_geometric_control.planning.feasibility import ACM_LIMITS, GROUND, Reading
from quad_geometric_control.planning.legs import Rotating

_TUMBLING = 3.0  # rad/s


def is_too_wild(tilt_deg: float, body_rate: float, config: Config) -> bool:
    """Whether a vehicle should be stopped before anything is planned from its state."""
    limit = config.safety.upset_tilt_deg
    return limit > 0 and (tilt_deg > limit or body_rate > _TUMBLING)


def recovery_violations(part: Draft, following: Draft | None, config: Config) -> list[Reading]:
    """Where the vehicle meets the ground after the `rotate` or `attitude` that ends `part`, if one does.

    `following` is the plan that takes over. Without one, or from a wild state, the fall is caught first.
    """
    last = part.legs[-1]
    if last.leg.turn is None or not last.leg.timed or not config.sim.ground:
        return []
    if part.violations or any(warning.limit in ACM_LIMITS for warning in part.warnings):
        return []  # The flight does not get that far.
    body = last.leg.body or Rotating(final_attitude(last.leg.turn), ZERO, (config.vehicle.weight, 0, 0, 0))
    tilt_deg = math.degrees(math.acos(max(min(body.rotation[2][2], 1.0), -1.0)))
    if following and not is_too_wild(tilt_deg, norm(body.angular_velocity), config):
        first = following.legs[0].step
        return [warning for warning in following.warnings if (warning.limit, warning.step) == (GROUND, first)]
    height, time = lowest_of_catch(part.state, body, config)
    reading = Reading(GROUND, "z in the recovery", height, 0.0, "m", part.end + time, True, last.step)
    return [reading] if reading.excess > 0 else []
