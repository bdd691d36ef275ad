"""The real bridge, controller, generator and supervisor, wired to the stand-in over a link that can fail."""

import math

from stand_in import StandIn

from quad_geometric_control import load_config
from quad_geometric_control.planning.mission import make_step
from quad_geometric_control.px4 import messages
from quad_geometric_control.px4.bridge import Bridge
from quad_geometric_control.simulation.simulator import deliver
from quad_geometric_control.supervision.messages import TRACKING, Phase
from quad_geometric_control.supervision.supervisor import Supervisor
from quad_geometric_control.supervision.tracker import Tracker

HASHES = {topic: len(topic) for topic in (*messages.FROM_PX4, *messages.TO_PX4)}


class Rig:
    def __init__(self, steps=(), overrides=None, speed=1.0):
        self.config = load_config("x500", {"supervisor.relative": True, **(overrides or {})})
        self.px4, self.tracker = StandIn(self.config, HASHES), Tracker(self.config)
        self.steps = tuple(make_step(kind, options, kind) for kind, options in steps)
        self.supervisor, self.speed = None, speed
        self.controller_runs = self.supervisor_runs = True
        self.loses = lambda message: False  # a message from PX4, or the topic of one to it
        self.corrupt = lambda thrust, moment: (thrust, moment)
        self.states = []
        self.restart_bridge()

    @property
    def wall(self):
        return self.px4.t / self.speed

    @property
    def link(self):
        return self.bridge.link[0]

    @property
    def reason(self):
        return self.bridge.link[1]

    def restart_bridge(self):
        self.bridge = Bridge(self.config, self._send, HASHES)

    def run(self, seconds):
        self.run_until(lambda: False, seconds, must=False)

    def run_until(self, condition, seconds=30.0, must=True):
        """Returns how long it took."""
        start = self.px4.t
        while not condition() and self.px4.t - start < seconds:
            self._step()
        assert condition() or not must, f"{self.bridge.link}, {self.supervisor and self.supervisor.status}"
        return self.px4.t - start

    def ready(self):
        self.run_until(lambda: self.supervisor is not None and not self.bridge.fault)
        return self

    def hover(self):
        assert self.ready().supervisor.command_takeoff().accepted
        self.run_until(lambda: self.supervisor.phase is Phase.HOVER)
        return self

    def _send(self, topic, fields):
        if not self.loses(topic):
            self.px4.receive(topic, fields)

    def _step(self):
        bridge = self.bridge
        handlers = {
            messages.VehicleOdometry: self._on_odometry,
            messages.VehicleStatus: bridge.on_status,
            messages.FailsafeFlags: bridge.on_flags,
            messages.VehicleCommandAck: bridge.on_ack,
            messages.MessageFormatResponse: bridge.on_layout,
        }
        self.px4.step()
        arrived, self.px4.outbox = self.px4.outbox, []
        for message in arrived:
            if not self.loses(message):
                handlers[type(message)](message, self.wall)
        bridge.tick(self.wall)
        if self.supervisor and self.supervisor_runs:
            self.supervisor.set_link(*bridge.link)
            deliver(self.supervisor, self.tracker, self.config)
            bridge.on_phase(self.supervisor.phase, self.wall)

    def _on_odometry(self, sample, wall):
        state = self.bridge.on_odometry(sample, wall)
        self.states.append(state)
        if not self.controller_runs:
            return
        stamp_ns, odometry = state
        reply = self.tracker.step(stamp_ns / 1e9, odometry)
        if reply.commanding:
            self.bridge.on_body_rates(stamp_ns, reply.body_rates)
            self.bridge.on_wrench(stamp_ns, *self.corrupt(reply.thrust, reply.moment))
        if reply.report_rows and self.supervisor_runs:
            report = TRACKING.last(self.tracker.take_report(reply.report_rows))
            if self.supervisor is None:
                self.supervisor = Supervisor(self.config, report, self.steps, link=self.link)
            self.supervisor.update(report)

    def largest_move(self, seconds):
        """How far the vehicle truly gets from where it is, within `seconds`."""
        start, distances = self.px4.state.position, []
        self.run_until(
            lambda: distances.append(math.dist(start, self.px4.state.position)), seconds, must=False
        )
        return max(distances)
