"""Running the graphs of simulated vehicles to the end of their flights, without launch_ros."""

from __future__ import annotations

import dataclasses
import math
import signal
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from quad_geometric_control.errors import InputError
from quad_geometric_control.ros.fleet import Member
from quad_geometric_control.ros.observer import Observer
from quad_geometric_control.ros.processes import Processes, running
from quad_geometric_control.simulation.flight import Flight
from quad_geometric_control.simulation.plant import CRASH_REASON
from quad_geometric_control.supervision.messages import Event, Level, Outcome

_LOOK_AROUND = 1.5  # s to discover a vehicle that already has our names
_LOOK_PERIOD = 0.1  # s between looks at the processes
_SUPERVISOR_WAIT = 30.0  # s for a supervisor that died to be restarted
_BATCHES_KEPT = 30_000  # ten minutes of reports, for a flight that has no end


class LiveResult(NamedTuple):
    flights: dict[str, Flight]  # of the vehicles whose flight began
    trouble: str  # why the run could not go on
    interrupted: bool


def fly_fleet(
    members: Sequence[Member],
    on_event: Callable[[str, Event], None],
    on_progress: Callable[[str], None],
    *,
    stay: bool,
    whole: bool,
) -> LiveResult:
    """With `stay`, only a signal or a crash ends the run, and only with `whole` is all of it kept."""
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda received, _: signals.append(received))
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    try:
        kept = _BATCHES_KEPT if stay and not whole else None
        observers = [Observer(m.nodes[0].namespace, partial(on_event, m.name), kept) for m in members]
        time.sleep(_LOOK_AROUND)
        _require_own_names(observers, started=False)
        with running([node for member in members for node in member.nodes]) as processes:
            trouble = _watch(observers, processes, signals, on_progress, stay)
    finally:
        rclpy.try_shutdown()
    flights = {}
    for member, observer in zip(members, observers, strict=True):
        until = math.inf if stay or observer.finish_time is None else observer.finish_time
        if flight := observer.flight(member.mission, member.config, until):
            flights[member.name] = _cut_short(flight, trouble) if until == math.inf else flight
    return LiveResult(flights, trouble, bool(signals))


def _require_own_names(observers: Sequence[Observer], *, started: bool) -> None:
    if any(observer.vehicle_count > started for observer in observers):
        raise InputError("a vehicle already flies under these names; use --namespace or ROS_DOMAIN_ID")


def _watch(
    observers: Sequence[Observer],
    processes: Processes,
    signals: list[int],
    on_progress: Callable[[str], None],
    stay: bool,
) -> str:
    """Returns the trouble that ended the run, if any."""
    executor = SingleThreadedExecutor()
    for observer in observers:
        executor.add_node(observer)
    by_namespace = {observer.get_namespace(): observer for observer in observers}
    alive, look_at = list(processes), 0.0
    while not signals and (stay or not all(observer.is_complete for observer in observers)):
        executor.spin_once(timeout_sec=_LOOK_PERIOD)
        if (now := time.monotonic()) < look_at:
            continue
        look_at = now + _LOOK_PERIOD
        _require_own_names(observers, started=True)  # Discovery may have been slow.
        if stay and all(observer.has_crashed for observer in observers):
            return CRASH_REASON
        for node, process in [pair for pair in alive if pair[1].poll() is not None]:
            alive.remove((node, process))
            observer, ending = (
                by_namespace[node.namespace],
                f"{node.name} ended with status {process.returncode}",
            )
            if node.is_vital or observer.status is None:
                return ending
            observer.add_event(Event(observer.t, Level.WARN, "node", f"{ending}; the flight goes on"))
        silence = now - min(observer.status_heard_at for observer in observers)
        if not stay and len(alive) < len(processes) and silence > _SUPERVISOR_WAIT:
            return "mode_supervisor ended, and was not restarted"
        phases = [observer.status.phase.value if observer.status else "starting" for observer in observers]
        on_progress(f"{observers[0].t:7.2f} s  {', '.join(phases)}")
    return ""


def _cut_short(flight: Flight, trouble: str) -> Flight:
    """`flight`, with the outcome that its supervisor had no chance to give."""
    if trouble:
        status = flight.status._replace(outcome=Outcome.FAILED, level=Level.ERROR, reason=trouble)
    elif flight.status.outcome is Outcome.RUNNING:
        status = flight.status._replace(outcome=Outcome.CANCELLED, level=Level.WARN, reason="interrupted")
    else:
        return flight
    return dataclasses.replace(flight, status=status)
