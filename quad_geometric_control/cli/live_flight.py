"""Running a graph of nodes to the end of its flight, with progress on the terminal."""

from __future__ import annotations

import dataclasses
import math
import signal
import sys
import time
from collections.abc import Sequence

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from quad_geometric_control.cli.flight_outputs import event_text
from quad_geometric_control.config import Config
from quad_geometric_control.errors import InputError
from quad_geometric_control.planning.mission import Mission
from quad_geometric_control.ros.graph import NodeDescription
from quad_geometric_control.ros.observer import Observer
from quad_geometric_control.ros.processes import Processes, running
from quad_geometric_control.simulation.flight import Flight
from quad_geometric_control.simulation.plant import CRASH_REASON
from quad_geometric_control.supervision.messages import Level, Outcome

_LOOK_AROUND = 0.5  # s to discover a vehicle that already has our names
_SUPERVISOR_WAIT = 30.0  # s for a supervisor that died to be restarted
_BATCHES_KEPT = 30_000  # ten minutes of reports, for a flight that has no end
INTERRUPTED = 130


class _Ending(Exception):
    """The flight cannot go on."""


def fly_graph(
    nodes: Sequence[NodeDescription], mission: Mission, config: Config, *, stay: bool, whole: bool
) -> tuple[Flight | None, int]:
    """The flight, if it began, and the least exit status. With `stay`, only a signal or a crash ends it."""
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda received, _: signals.append(received))
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    try:
        kept = _BATCHES_KEPT if stay and not whole else None
        observer = Observer(nodes[0].namespace, lambda event: _show(event_text(event)), kept)
        time.sleep(_LOOK_AROUND)
        if observer.is_occupied:
            raise InputError(
                "a vehicle already flies under these names; use --namespace, or another ROS_DOMAIN_ID"
            )
        try:
            with running(nodes) as processes:
                _watch(observer, processes, signals, stay)
        except _Ending as ending:
            _show(f"quadctl: {ending}")
            return _ended(observer.flight(mission, config, math.inf), Outcome.FAILED, str(ending)), 1
        finally:
            _show("", end="")
        if signals:
            flight = observer.flight(mission, config, math.inf)
            return _ended(flight, Outcome.CANCELLED, "interrupted"), 0 if stay else INTERRUPTED
        return observer.flight(mission, config, observer.finish_time or 0.0), 0
    finally:
        rclpy.try_shutdown()


def _watch(observer: Observer, processes: Processes, signals: list[int], stay: bool) -> None:
    executor = SingleThreadedExecutor()
    executor.add_node(observer)
    alive, look_at = list(processes), 0.0
    while not signals:
        executor.spin_once(timeout_sec=0.1)
        status, now = observer.status, time.monotonic()
        if stay and observer.has_crashed:
            raise _Ending(CRASH_REASON)
        if not stay and observer.finish_time is not None and observer.t >= observer.finish_time:
            return
        if now < look_at:
            continue
        look_at = now + 0.1
        for node, process in [pair for pair in alive if pair[1].poll() is not None]:
            alive.remove((node, process))
            if node.is_vital or status is None:
                raise _Ending(f"{node.name} ended with status {process.returncode}")
            _show(f"quadctl: {node.name} ended with status {process.returncode}; the flight goes on")
        if not stay and len(alive) < len(processes) and now - observer.status_heard_at > _SUPERVISOR_WAIT:
            raise _Ending("mode_supervisor ended, and was not restarted")
        _show(f"{observer.t:7.2f} s  {status.phase.value}" if status else "starting the nodes", end="")


def _ended(flight: Flight | None, outcome: Outcome, reason: str) -> Flight | None:
    """`flight`, with the outcome that its supervisor had no chance to give."""
    if flight is None or (outcome is Outcome.CANCELLED and flight.status.outcome is not Outcome.RUNNING):
        return flight
    level = Level.ERROR if outcome is Outcome.FAILED else Level.WARN
    return dataclasses.replace(
        flight, status=flight.status._replace(outcome=outcome, level=level, reason=reason)
    )


def _show(text: str, end: str = "\n") -> None:
    """Print a line. One without an `end` is progress, which the next replaces and only a terminal gets."""
    if sys.stderr.isatty():
        print(f"\r\x1b[K{text}", end=end, file=sys.stderr, flush=True)
    elif end:
        print(text, file=sys.stderr, flush=True)
