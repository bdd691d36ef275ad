"""The check before a flight, and its outcome in words."""

from __future__ import annotations

from collections.abc import Iterable

from quad_geometric_control.config import Config
from quad_geometric_control.errors import NotFlyable
from quad_geometric_control.planning.feasibility import Reading
from quad_geometric_control.planning.mission import Mission
from quad_geometric_control.planning.preview import Fit, Preview, fit, preview

_MOST_REASONS = 8


def require_flyable(mission: Mission, config: Config) -> Preview:
    """The mission's preview, if the vehicle can fly it. Otherwise `NotFlyable` says why not."""
    flight = preview(mission, config)
    if not flight.feasible:
        raise NotFlyable(refusal_text(mission, flight, fit(mission, config, flight.violations)))
    return flight


def refusal_text(mission: Mission, flight: Preview, fitted: Fit | None) -> str:
    """What is exceeded, when and by how much, and the slow-down that would fit."""
    worst = worst_readings(flight.violations)
    reasons = [reading_text(mission, flight, violation) for violation in worst[:_MOST_REASONS]]
    if (more := len(worst) - _MOST_REASONS) > 0:
        reasons.append(f"and {more} more")
    advice = f"It fits with {slowdown_text(fitted)}: add --fit." if fitted else "No slow-down makes it fit."
    return "\n  ".join([f"the vehicle cannot fly {mission.name}:", *reasons]) + "\n" + advice


def remarks(mission: Mission, flight: Preview) -> list[str]:
    """A line for each note on how the mission was read, and for each warning."""
    warnings = [reading_text(mission, flight, warning) for warning in worst_readings(flight.warnings)]
    return [*(f"Note: {note}." for note in flight.notes), *(f"Warning: {text}." for text in warnings)]


def worst_readings(readings: Iterable[Reading]) -> list[Reading]:
    """The worst reading against each limit in each step."""
    worst: dict[tuple[int, str, bool], Reading] = {}
    for reading in readings:
        key = reading.step, reading.limit, reading.lower
        if key not in worst or reading.excess > worst[key].excess:
            worst[key] = reading
    return list(worst.values())


def reading_text(mission: Mission, flight: Preview, reading: Reading) -> str:
    """A reading with its step or, for a trajectory file, in the file's own time."""
    if not mission.bare:
        return f"step {reading.step + 1} ({mission.steps[reading.step].kind}): {reading}"
    own = flight.file_leg
    if -1e-6 <= reading.time - own.start <= own.leg.path.duration + 1e-6:
        return str(reading.placed(-own.start, reading.step))
    return f"on the way {'to' if reading.time < own.start else 'from'} the file's path: {reading}"


def slowdown_text(fitted: Fit) -> str:
    text = f"a slow-down of {fitted.slowdown:g}"
    if fitted.mission.bare:
        return text
    return f"{text} in step{'s' * (len(fitted.steps) > 1)} " + ", ".join(
        str(step + 1) for step in fitted.steps
    )
