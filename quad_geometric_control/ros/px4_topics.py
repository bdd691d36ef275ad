"""PX4's topics, by the installed ``px4_msgs``."""

from __future__ import annotations

import importlib
import struct
from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from quad_geometric_control.errors import InputError
from quad_geometric_control.px4 import messages
from quad_geometric_control.px4.packing import FlatMessage
from quad_geometric_control.px4.versions import NO_PX4_MSGS, layout_hash, topic_name

# The same in every release, so the full-rate message is read straight from CDR. It skips the variances.
_ODOMETRY = [struct.Struct(f"{order}12xQB3x7fB3x6f36xB") for order in "><"]


def _best_effort(depth: int) -> QoSProfile:
    """PX4 offers no more, so a reliable reader would hear nothing. Volatile: old news must not count."""
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)


def _type_name(topic: str) -> str:
    return topic.title().replace("_", "")


def unpack_vehicle_odometry(data: bytes) -> messages.VehicleOdometry:
    values = _ODOMETRY[data[1] & 1].unpack_from(data)
    return messages.VehicleOdometry(
        values[0], values[1], values[2:5], values[5:9], values[9], values[10:13], values[13:16], values[16]
    )


class Px4Topics:
    """One node's ends of the topics. They go by their plain names, such as ``vehicle_status``."""

    def __init__(self, node: Node, namespace: str) -> None:
        try:
            module = importlib.import_module("px4_msgs.msg")
        except ImportError:
            raise InputError(NO_PX4_MSGS) from None
        if not hasattr(module, "MessageFormatRequest"):
            raise InputError("the installed px4_msgs is older than 1.15, the first release that will do")
        self._node, self._namespace, self._module = node, namespace, module
        self._outlets: dict[str, tuple[Any, FlatMessage]] = {}

    def kind(self, topic: str) -> Any:
        return getattr(self._module, _type_name(topic))

    def name(self, topic: str) -> str:
        return topic_name(self._namespace, topic, getattr(self.kind(topic), "MESSAGE_VERSION", 0))

    def hashes(self) -> dict[str, int]:
        """The installed layout of each topic that a flight needs."""
        topics = (*messages.FROM_PX4, *messages.TO_PX4)
        return {topic: layout_hash(self.kind(topic).get_fields_and_field_types()) for topic in topics}

    def subscribe(self, topic: str, callback: Callable[[Any], None]) -> Any:
        """Call back with the tuple of `messages` that has the message's name."""
        kind, name, ours = self.kind(topic), self.name(topic), getattr(messages, _type_name(topic))
        if ours is messages.VehicleOdometry:
            return self._node.create_subscription(
                kind, name, lambda data: callback(unpack_vehicle_odometry(data)), _best_effort(1), raw=True
            )
        # A flag that some release lacks keeps its default.
        fields = [field for field in ours._fields if field in kind.get_fields_and_field_types()]
        return self._node.create_subscription(
            kind,
            name,
            lambda message: callback(ours(**{field: getattr(message, field) for field in fields})),
            _best_effort(5 if ours is messages.VehicleCommandAck else 1),
        )

    def advertise(self, *topics: str) -> None:
        """Do this well before `send`, for discovery takes a while."""
        for topic in topics:
            publisher = self._node.create_publisher(self.kind(topic), self.name(topic), _best_effort(1))
            self._outlets[topic] = publisher, FlatMessage(self.kind(topic).get_fields_and_field_types())

    def send(self, topic: str, fields: dict[str, Any]) -> None:
        """The message is reused, so give the same fields each time."""
        publisher, message = self._outlets[topic]
        publisher.publish(message.pack(fields))
