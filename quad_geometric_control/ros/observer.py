"""Watching one vehicle's simulated flight from outside its nodes."""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np
from rclpy.node import Node

from quad_geometric_control.config import Config
from quad_geometric_control.model.vectors import Array
from quad_geometric_control.planning.mission import Mission
from quad_geometric_control.ros import internal, topics
from quad_geometric_control.ros.watchers import Progress
from quad_geometric_control.simulation.flight import Flight, matched_tables
from quad_geometric_control.simulation.plant import TRUTH
from quad_geometric_control.supervision.messages import TRACKING, Event, Status


class Observer(Node):
    """Collects a `Flight`. With `most_batches`, only that many of the newest reports are kept."""

    def __init__(self, namespace: str, on_event: Callable[[Event], None], most_batches: int | None) -> None:
        super().__init__("quadctl", namespace=namespace, start_parameter_services=False, enable_rosout=False)
        self.status: Status | None = None
        self.status_heard_at = math.inf  # by the monotonic clock
        self.finish_time: float | None = None
        self.t = 0.0  # the flight time up to which both kinds of row have arrived
        self._on_event, self._progress = on_event, Progress(self)
        self._events: list[Event] = []
        self._truth: deque[Array] = deque([TRUTH.empty(0)], most_batches)
        self._tracking: deque[Array] = deque([TRACKING.empty(0)], most_batches)
        topics.STATUS.subscribe(self, self._on_status, history=True)
        topics.TRUTH.subscribe(self, lambda m: self._add(self._truth, internal.read_rows(TRUTH, m)))
        topics.TRACKING.subscribe(
            self, lambda m: self._add(self._tracking, internal.read_rows(TRACKING, m)), history=True
        )

    @property
    def vehicle_count(self) -> int:
        """How many plants or bridges have been discovered under these names."""
        return int(self.count_publishers(topics.LINK.name))

    @property
    def is_complete(self) -> bool:
        """Whether the mission is over, and all its rows have arrived."""
        return self.finish_time is not None and self.t >= self.finish_time

    @property
    def has_crashed(self) -> bool:
        return len(self._truth[-1]) > 0 and bool(TRUTH.last(self._truth[-1]).crashed)

    def flight(self, mission: Mission, config: Config, until: float) -> Flight | None:
        """The flight up to the time `until`, if it has begun."""
        truth = np.concatenate(self._truth)
        truth, tracking = matched_tables(truth[truth[:, 0] <= until + 1e-6], np.concatenate(self._tracking))
        if self.status is None or len(truth) == 0:
            return None
        return Flight(mission, config, truth, tracking, tuple(self._events), self.status)

    def add_event(self, event: Event) -> None:
        self._events.append(event)
        self._on_event(event)

    def _add(self, batches: deque[Array], rows: Array) -> None:
        batches.append(rows)
        if len(self._truth[-1]) and len(self._tracking[-1]):
            self.t = float(min(self._truth[-1][-1, 0], self._tracking[-1][-1, 0]))
            self._progress.announce(self.t)

    def _on_status(self, message: Any) -> None:
        t, self.status, events = internal.read_status(message)
        self.status_heard_at = time.monotonic()
        if self.finish_time is None or not self.status.finished:
            self.finish_time = t if self.status.finished else None
        for event in events:
            self.add_event(event)
