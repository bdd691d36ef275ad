"""One clock for several plants: none runs more than 20 ms ahead of the slowest."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial

from rclpy.node import Node

from quad_geometric_control.errors import InputError
from quad_geometric_control.ros import topics, wire

_PERIOD_NS = 10_000_000  # between announcements
_WINDOW_NS = 2 * _PERIOD_NS


class FleetClock:
    """Announces a plant's time. The first plant of the `fleet`, or a lone one, owns ``/clock``."""

    def __init__(self, node: Node, fleet: Sequence[str]) -> None:
        own = node.get_namespace()
        if fleet and own not in fleet:
            raise InputError(f"must hold this plant's own namespace, {own}", "fleet")
        self._others_ns = {namespace: -math.inf for namespace in fleet if namespace != own}
        self._publishers = [topics.PLANT_TIME.publisher(node)] if fleet else []
        if not fleet or fleet[0] == own:
            self._publishers.append(topics.CLOCK.publisher(node))
        self._due_ns = 0
        for namespace in self._others_ns:
            topics.PLANT_TIME.within(namespace).subscribe(node, partial(self._on_time, namespace), raw=True)

    def announce(self, t_ns: int) -> None:
        if t_ns >= self._due_ns:
            self._due_ns = t_ns + _PERIOD_NS
            for publisher in self._publishers:
                publisher.publish(wire.pack_clock(t_ns))

    def allows(self, t_ns: int) -> bool:
        """Whether a plant at `t_ns` may take another step."""
        return not self._others_ns or t_ns <= min(self._others_ns.values()) + _WINDOW_NS

    def _on_time(self, namespace: str, data: bytes) -> None:
        self._others_ns[namespace] = wire.unpack_clock(data)
