"""In lockstep the plant stays within reach of the nodes that keep its rows, so that none is lost at speed."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from rclpy.node import Node

from quad_geometric_control.ros import topics, wire

_WINDOW = 3.0  # s of flight, well within what the topics' histories hold
_ANNOUNCE_EVERY = 0.5  # s of flight
_PATIENCE = 10.0  # s of waiting, after which the flight goes on without that watcher


def _topic(name: str) -> topics.Topic:
    return replace(topics.WATCHED, name=f"{topics.WATCHED.name}/{name}")


class Progress:
    """A watcher's side: tells the plant up to when it has both kinds of row."""

    def __init__(self, node: Node) -> None:
        self._publisher = _topic(node.get_name()).publisher(node)
        self._due = 0.0

    def announce(self, t: float) -> None:
        if t >= self._due:
            self._due = t + _ANNOUNCE_EVERY
            self._publisher.publish(wire.pack_clock(int(t * 1e9)))


class Watchers:
    """The plant's side. `names` are those of the watching nodes."""

    def __init__(self, node: Node, names: Sequence[str]) -> None:
        self._times = dict.fromkeys(names, 0.0)
        self._give_up_at = math.inf
        for name in names:
            _topic(name).subscribe(node, partial(self._on_time, name), raw=True)

    def allow(self, t_ns: int) -> bool:
        """Whether a plant at `t_ns` may take another step."""
        if not self._times or t_ns / 1e9 <= min(self._times.values()) + _WINDOW:
            self._give_up_at = math.inf
            return True
        now = time.monotonic()
        self._give_up_at = min(self._give_up_at, now + _PATIENCE)
        if now > self._give_up_at:
            del self._times[min(self._times, key=self._times.__getitem__)]
        return False

    def _on_time(self, name: str, data: bytes) -> None:
        if name in self._times:
            self._times[name] = wire.unpack_clock(data) / 1e9
