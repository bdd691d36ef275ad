"""Topic names across PX4's versions, and the check that ``px4_msgs`` matches the firmware."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping

from quad_geometric_control.px4.messages import FROM_PX4, MessageFormatResponse, Send

NO_PX4_MSGS = (
    "px4_msgs is not installed: build the branch of your PX4 release in the workspace, and source it"
)
_MSG_TYPES = {"boolean": "bool", "float": "float32", "double": "float64"}
_NAME_LENGTH = 50
_RETRY = 0.25  # s


def topic_name(namespace: str, topic: str, version: int = 0) -> str:
    """The ROS name of a topic, given its plain name and its message's MESSAGE_VERSION."""
    direction = "out" if topic in FROM_PX4 or topic == "message_format_response" else "in"
    prefix = f"{namespace.rstrip('/')}/" if namespace else ""
    return f"{prefix}fmu/{direction}/{topic}" + (f"_v{version}" if version else "")


def layout_hash(fields: Mapping[str, str]) -> int:
    """PX4's hash of a flat message, from each field's name and IDL type: 32-bit FNV-1a of its lines."""
    value = 0x811C9DC5
    for name, kind in fields.items():
        declared = re.sub(r"^\w+", lambda base: _MSG_TYPES.get(base[0], base[0]), kind)
        for byte in f"{declared} {name}\n".encode():
            value = (value ^ byte) * 0x01000193 & 0xFFFFFFFF
    return value


class LayoutCheck:
    """Asks the firmware for each topic's hash. PX4 would misread a wrong layout rather than refuse it."""

    def __init__(self, hashes: Mapping[str, int], send: Send) -> None:
        self._hashes, self._send = hashes, send
        self.restart()

    def restart(self) -> None:
        self.unanswered = list(self._hashes)
        self.mismatched: list[str] = []
        self.round_trips: list[float] = []  # s
        self._asked = -math.inf

    @property
    def problem(self) -> str:
        """Why the messages cannot be trusted; empty once they can."""
        if self.mismatched:
            return (
                f"px4_msgs does not match the firmware in {', '.join(self.mismatched)}: "
                "build the px4_msgs branch of the firmware's release"
            )
        return "PX4 has not confirmed its message layouts" if self.unanswered else ""

    def tick(self, wall: float) -> None:
        # One at a time, because PX4 keeps only the newest request.
        if self.unanswered and wall - self._asked >= _RETRY:
            self._asked = wall
            name = topic_name("/", self.unanswered[0]).encode().ljust(_NAME_LENGTH, b"\0")
            self._send("message_format_request", {"protocol_version": 1, "topic_name": list(name)})

    def receive(self, response: MessageFormatResponse, wall: float) -> None:
        topic = bytes(response.topic_name).partition(b"\0")[0].decode(errors="replace").rpartition("/")[2]
        if self.unanswered[:1] != [topic]:
            return
        del self.unanswered[0]
        if not response.success or response.message_hash != self._hashes[topic]:
            self.mismatched.append(topic)
        self.round_trips.append(wall - self._asked)
        self._asked = -math.inf
        self.tick(wall)
