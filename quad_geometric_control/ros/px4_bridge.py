"""The ``px4_bridge`` node: PX4 in the plant's place."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable
from typing import Any

from quad_geometric_control.px4.bridge import Bridge
from quad_geometric_control.px4.messages import TO_PX4, VehicleOdometry
from quad_geometric_control.px4.reasons import mode_name
from quad_geometric_control.ros import internal, topics, wire
from quad_geometric_control.ros.configured_node import ConfiguredNode, run_node
from quad_geometric_control.ros.lean_executor import LeanExecutor
from quad_geometric_control.ros.px4_topics import Px4Topics
from quad_geometric_control.ros.status_publisher import diagnostics_message
from quad_geometric_control.ros.transport import uses_shared_memory
from quad_geometric_control.supervision.messages import Level, Link, LinkStatus, Pace

_TICK = 0.025  # s between runs of the protocol while nothing comes
_ANSWER_TIME = 0.005  # s that it waits for the controller
_DIAGNOSTICS_PERIOD = 1.0  # s
_LEAVING_SILENCE, _LEAVING_TIME = 0.5, 30.0  # s that an exit waits for a silent PX4, and for one that talks


class Px4Bridge(ConfiguredNode):
    def __init__(self) -> None:
        super().__init__("px4_bridge")
        if uses_shared_memory():
            self.get_logger().warning(
                "Fast DDS uses shared memory here, so a node that joins in flight can freeze the motors for "
                "0.3 s: see Transport in docs/hardware.md"
            )
        self._px4 = px4 = Px4Topics(self, self.config.px4.namespace)
        self._bridge = bridge = Bridge(self.config, px4.send, px4.hashes())
        self._packer = wire.Packer(wire.body_frame(self.get_namespace()))
        self._reported: tuple[Link, str] | None = None
        self._diagnose_at = 0.0
        self._reads_status = False

        px4.advertise(*TO_PX4, "message_format_request")
        self._odometry, self._link = topics.ODOMETRY.publisher(self), topics.LINK.publisher(self)
        self._diagnostics = topics.DIAGNOSTICS.publisher(self)
        if self.config.px4.output == "body_rates":
            topics.BODY_RATES.subscribe(
                self, lambda data: bridge.on_body_rates(*wire.unpack_body_rates(data)), raw=True
            )
        topics.WRENCH.subscribe(self, lambda data: bridge.on_wrench(*wire.unpack_wrench(data)), raw=True)
        topics.STATUS.subscribe(
            self, lambda message: bridge.on_phase(internal.read_status(message)[1].phase, time.monotonic())
        )
        px4.subscribe("vehicle_odometry", self._on_odometry)
        self._listen("message_format_response", bridge.on_layout)

    def run_once(self, executor: LeanExecutor) -> None:
        executor.spin_for_messages(_TICK)
        if self._bridge.awaits_answer:  # The protocol would only hold up the answer.
            executor.read_once(_ANSWER_TIME)
        self._run_protocol()
        if self.exit_status is not None:
            self._leave(executor)

    def _listen(self, topic: str, handler: Callable[[Any, float], None]) -> None:
        self._px4.subscribe(topic, lambda message: handler(message, time.monotonic()))

    def _on_odometry(self, sample: VehicleOdometry) -> None:
        if state := self._bridge.on_odometry(sample, time.monotonic()):
            self._odometry.publish(self._packer.odometry(*state))

    def _run_protocol(self) -> None:
        bridge, now = self._bridge, time.monotonic()
        bridge.tick(now)
        if not self._reads_status and not bridge.layouts.problem:
            # Only now, because these layouts differ by release, and a wrong one cannot even be read.
            self._reads_status = True
            self._listen("vehicle_status", bridge.on_status)
            self._listen("failsafe_flags", bridge.on_flags)
            self._listen("vehicle_command_ack", bridge.on_ack)
        if (link := bridge.link) != self._reported:
            self._reported, self._diagnose_at = link, now
            self._link.publish(internal.link_message(LinkStatus(*link, Pace.AUTOPILOT)))
            self.get_logger().info(f"{bridge.clock.t:.2f} s, {link[0].value}: {link[1]}")
        if now >= self._diagnose_at:
            self._diagnose_at = now + _DIAGNOSTICS_PERIOD
            self._diagnose(*link)

    def _leave(self, executor: LeanExecutor) -> None:
        """See a hand-over or a disarming through, before the process ends."""
        bridge, start = self._bridge, time.monotonic()
        bridge.leave(start)
        while not bridge.has_left and (now := time.monotonic()) < start + _LEAVING_TIME:
            if now > max(start, bridge.last_heard) + _LEAVING_SILENCE:
                break
            executor.spin_once(timeout_sec=_TICK)
            self._run_protocol()

    def _diagnose(self, link: Link, reason: str) -> None:
        bridge, status = self._bridge, self._bridge.offboard.status
        failed = link in (Link.REFUSED, Link.RELEASED) or bridge.layouts.mismatched
        values = {
            "link": link.value,
            "px4_mode": mode_name(status) if status else "unknown",
            "armed": str(status.armed).lower() if status else "unknown",
            "estimator_resets": str(bridge.frame.resets),
            "stamp_jumps": str(bridge.clock.jumps),
        }
        level = Level.ERROR if failed else Level.WARN if bridge.fault else Level.OK
        self._diagnostics.publish(diagnostics_message(self, level, reason, values))


def main() -> int:
    return run_node(Px4Bridge)


if __name__ == "__main__":
    sys.exit(main())
