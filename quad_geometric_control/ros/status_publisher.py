"""The supervisor's status and events, on the topics that people and programs watch."""

from __future__ import annotations

import time

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node
from std_msgs.msg import String

from quad_geometric_control.ros import internal, topics
from quad_geometric_control.supervision.messages import Event, Level, Status

_PERIOD = 1.0  # s between messages while nothing changes


def diagnostics_message(node: Node, level: Level, reason: str, values: dict[str, str]) -> DiagnosticArray:
    """One node's entry on ``/diagnostics``."""
    status = DiagnosticStatus(
        level=bytes([level]),
        name=node.get_fully_qualified_name(),
        message=reason,
        hardware_id=node.get_namespace(),
        values=[KeyValue(key=key, value=value) for key, value in values.items()],
    )
    message = DiagnosticArray(status=[status])
    message.header.stamp = node.get_clock().now().to_msg()
    return message


class StatusPublisher:
    def __init__(self, node: Node) -> None:
        self._node = node
        self._words = [topic.publisher(node) for topic in (topics.MODE, topics.PHASE, topics.REGIONS)]
        self._diagnostics, self._status = topics.DIAGNOSTICS.publisher(node), topics.STATUS.publisher(node)
        self._last: Status | None = None
        self._last_words: tuple[str | None, ...] = (None, None, None)
        self._repeat_at = 0.0

    def publish(self, t: float, status: Status, events: list[Event]) -> None:
        """Send what has changed, and everything once in a while."""
        if status == self._last and not events and time.monotonic() < self._repeat_at:
            return
        self._last = status
        self._status.publish(internal.status_message(t, status, events))
        words = status.mode.name, status.phase.value, ",".join(status.regions) or "none"
        for publisher, word, last in zip(self._words, words, self._last_words, strict=True):
            if word != last:
                publisher.publish(String(data=word))
        self._last_words = words
        for event in events:
            self._log(event)
        values = dict(zip(("mode", "phase", "regions"), words, strict=True))
        self._diagnose(
            status.level, status.reason, outcome=status.outcome.value, step=str(status.step), **values
        )

    def publish_trouble(self, level: Level, reason: str) -> None:
        """Say why there is no status to give."""
        if time.monotonic() >= self._repeat_at:
            self._last = None
            self._diagnose(level, reason)

    def _diagnose(self, level: Level, reason: str, **values: str) -> None:
        self._repeat_at = time.monotonic() + _PERIOD
        self._diagnostics.publish(diagnostics_message(self._node, level, reason, values))

    def _log(self, event: Event) -> None:
        logger, text = self._node.get_logger(), f"{event.t:.2f} s, {event.source}: {event.text}"
        # rclpy ties a severity to each line of source that logs.
        if event.level is Level.ERROR:
            logger.error(text)
        elif event.level is Level.WARN:
            logger.warning(text)
        else:
            logger.info(text)
