"""Our nodes' executor: rclpy's own costs more per message than our work."""

from __future__ import annotations

import time
from typing import Any

from rclpy.context import Context
from rclpy.executors import SingleThreadedExecutor
from rclpy.impl.implementation_singleton import rclpy_implementation

_SERVICE_PERIOD = 0.05  # s


class LeanExecutor(SingleThreadedExecutor):
    """Calls subscriptions back itself, from a wait set that it keeps. Services and timers go the usual way.

    Callbacks take the message alone and are no coroutines. Clients and guard conditions do not wake it.
    """

    def __init__(self, *, context: Context | None = None) -> None:
        super().__init__(context=context)
        self._wait_sets: dict[tuple[int, ...], Any] = {}  # by their sizes
        self._services_due = 0.0

    def spin_once(self, timeout_sec: float | None = None) -> None:
        (node,) = self.get_nodes()
        self._serve(list(node.subscriptions), list(node.timers), list(node.services), timeout_sec)

    def spin_for_messages(self, timeout_sec: float) -> None:
        """`spin_once` for a full-rate node. Waiting on services too delays each message, so most waits don't.

        It may return early with nothing done.
        """
        now = time.monotonic()
        if now < self._services_due:
            self.read_once(min(timeout_sec, self._services_due - now))
        else:
            self._services_due = now + _SERVICE_PERIOD
            self.spin_once(timeout_sec)

    def read_once(self, timeout_sec: float) -> bool:
        """Serve subscriptions alone, which is safe from within a service. Whether there was a message."""
        (node,) = self.get_nodes()
        return self._serve(list(node.subscriptions), [], [], timeout_sec)

    def _serve(
        self, subscriptions: list[Any], timers: list[Any], services: list[Any], timeout_sec: float | None
    ) -> bool:
        sizes = len(subscriptions), 0, len(timers), 0, len(services), 0
        if sizes not in self._wait_sets:
            handle: Any = self.context.handle
            self._wait_sets[sizes] = rclpy_implementation.WaitSet(*sizes, handle)
        wait_set = self._wait_sets[sizes]
        wait_set.clear_entities()
        for subscription in subscriptions:
            wait_set.add_subscription(subscription.handle)
        for timer in timers:
            wait_set.add_timer(timer.handle)
        for service in services:
            wait_set.add_service(service.handle)
        wait_set.wait(-1 if timeout_sec is None else int(1e9 * timeout_sec))

        ready = wait_set.get_ready_entities("subscription")
        for subscription in subscriptions:
            reader = subscription.handle
            if reader.pointer in ready and (
                taken := reader.take_message(subscription.msg_type, subscription.raw)
            ):
                subscription.callback(taken[0])
        if wait_set.get_ready_entities("service") or wait_set.get_ready_entities("timer"):
            self._services_due = 0.0  # This serves one callback, and more may be waiting.
            super().spin_once(timeout_sec=0.0)
        return bool(ready)
