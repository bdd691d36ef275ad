"""What a stream's earlier points say about its newest one."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from quad_geometric_control.planning.request import Step

_WINDOW = 0.15  # s over which velocities are differenced; shorter would magnify the jitter of their times
_OLDEST = 0.5  # s
_MOST_ACCELERATION = 15.0  # m/s²; more is a step in the velocity, not a motion


class Stream:
    """Fills in the acceleration of streamed points that give only a velocity. Without it, bends go wide."""

    def __init__(self) -> None:
        self._earlier: deque[tuple[float, list[float]]] = deque(maxlen=1000)

    def completed(self, step: Step, now: float) -> Step:
        """The ``samples`` step that arrived at the time `now`, with an acceleration if it lacks one."""
        options, earlier = step.options, self._earlier
        if (
            len(options["times"]) > 1
            or "velocities" not in options
            or np.any(options.get("accelerations", 0))
        ):
            earlier.clear()
            return step
        earlier.append((now, options["velocities"][0]))
        while not 0.0 <= now - earlier[0][0] <= _OLDEST or (
            len(earlier) > 1 and now - earlier[1][0] >= _WINDOW
        ):
            earlier.popleft()
        then, before = earlier[0]
        if now - then < _WINDOW:
            return step
        acceleration = np.subtract(options["velocities"][0], before) / (now - then)
        if math.hypot(*acceleration) > _MOST_ACCELERATION:
            return step
        return Step(step.kind, {**options, "accelerations": [acceleration.tolist()]})
