"""What ``quadctl doctor`` makes of a few seconds of listening to PX4."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from quad_geometric_control.config import Config
from quad_geometric_control.control.margins import Margins, describe_delay_range
from quad_geometric_control.px4 import reasons
from quad_geometric_control.px4.clock import FlightClock
from quad_geometric_control.px4.estimate import is_complete
from quad_geometric_control.px4.frames import to_odometry
from quad_geometric_control.px4.messages import FailsafeFlags, VehicleOdometry, VehicleStatus
from quad_geometric_control.px4.outputs import rotors_by_motor
from quad_geometric_control.px4.sitl import recommended_parameters
from quad_geometric_control.supervision.messages import Level

_FEWEST_SAMPLES = 10
_LEAST_SPARE_DELAY = 0.01  # s


class Finding(NamedTuple):
    check: str
    level: Level
    text: str
    advice: str = ""


@dataclass
class Survey:
    """What was seen. Topics go by their full ROS names."""

    expected: list[str]  # what the bridge would use, vehicle_odometry first
    offered: list[str] = field(default_factory=list)  # what the agent writes or reads, in any namespace
    deaf_readers: list[str] = field(default_factory=list)  # "node on topic"
    rival_writers: list[str] = field(default_factory=list)
    unanswered: list[str] = field(default_factory=list)  # of the layout check, by plain name
    mismatched: list[str] = field(default_factory=list)
    round_trips: list[float] = field(default_factory=list)  # s
    samples: list[tuple[float, VehicleOdometry]] = field(default_factory=list)  # with arrival times, s
    status: VehicleStatus | None = None
    flags: FailsafeFlags | None = None


def examine_link(survey: Survey, config: Config) -> Iterator[Finding]:
    """The findings on a live PX4. Those that depend on a failed one are left out."""
    yield _topics(survey)
    if survey.expected[0] not in survey.offered:
        return
    yield _quality_of_service(survey)
    yield _layouts(survey)
    if len(survey.samples) < _FEWEST_SAMPLES:
        text = f"only {len(survey.samples)} samples came"
        yield Finding("odometry", Level.ERROR, text, "Is EKF2 running, and the simulation not paused?")
        return
    yield from _timing(survey, config)
    if survey.status and survey.flags:
        yield from _readiness(survey.status, survey.flags, survey.samples[-1][1])
    elif not survey.mismatched and not survey.unanswered:
        yield Finding("estimator", Level.ERROR, "no status or flags came", "Listen longer, with --duration.")


def examine_vehicle(config: Config, round_trips: list[float]) -> Iterator[Finding]:
    """The findings on the vehicle file. `round_trips` (s) are the link's, if any were measured."""
    yield _delay_margin(config, float(np.median(round_trips)) if round_trips else None)
    vehicle, places = config.vehicle, []
    for number, rotor in enumerate(rotors_by_motor(config), 1):
        x, y = vehicle.rotor_x[rotor], vehicle.rotor_y[rotor]
        sides = ["front"] * (x > 0) + ["rear"] * (x < 0) + ["left"] * (y > 0) + ["right"] * (y < 0)
        places.append(" ".join([str(number), *sides, "CW" if vehicle.rotor_spin[rotor] > 0 else "CCW"]))
    yield Finding("motors", Level.OK, ", ".join(places), "Confirm this with the propellers off.")
    wanted = recommended_parameters(config) | ({"THR_MDL_FAC": 0} if config.px4.thrust_curve else {})
    text = ", ".join(f"{name} = {value:g}" for name, value in wanted.items())
    yield Finding("parameters", Level.OK, text, "Confirm these in PX4: no topic reads its parameters.")


def _topics(survey: Survey) -> Finding:
    def plain(topic: str) -> str:
        return re.sub(r"_v\d+$", "", topic)

    missing = [topic for topic in survey.expected if topic not in survey.offered]
    if not missing:
        return Finding("topics", Level.OK, f"the agent offers all {len(survey.expected)} topics")
    if not survey.offered:
        advice = "Start MicroXRCEAgent, set UXRCE_DDS_CFG, and make ROS_DOMAIN_ID equal UXRCE_DDS_DOM_ID."
        return Finding("topics", Level.ERROR, "no PX4 topics were found", advice)
    found = sorted({topic.partition("/fmu/")[0] or "/" for topic in survey.offered})
    if (survey.expected[0].partition("/fmu/")[0] or "/") not in found:
        text = f"there is no {survey.expected[0]}, but a PX4 is in {', '.join(found)}"
        return Finding("topics", Level.ERROR, text, f"Set px4.namespace to {found[0]}.")
    if others := [topic for topic in survey.offered if plain(topic) in map(plain, missing)]:
        text = f"the firmware has {', '.join(others)}, but px4_msgs expects {', '.join(missing)}"
        return Finding("topics", Level.ERROR, text, "Build the px4_msgs branch of the firmware's release.")
    advice = "Use PX4 1.15 or later, with these in its dds_topics.yaml."
    return Finding("topics", Level.ERROR, f"missing: {', '.join(missing)}", advice)


def _quality_of_service(survey: Survey) -> Finding:
    if survey.rival_writers:
        text = f"setpoints also come from {', '.join(survey.rival_writers)}"
        return Finding("qos", Level.WARN, text, "Stop it before a flight: PX4 obeys every writer.")
    if survey.deaf_readers:
        text = f"reliable readers hear nothing from PX4: {', '.join(survey.deaf_readers)}"
        return Finding("qos", Level.WARN, text, "Subscribe with best effort.")
    return Finding("qos", Level.OK, "every reader can hear PX4, and no other node writes setpoints")


def _layouts(survey: Survey) -> Finding:
    if survey.mismatched:
        text = f"px4_msgs differs from the firmware in {', '.join(survey.mismatched)}"
        return Finding("messages", Level.ERROR, text, "Build the px4_msgs branch of the firmware's release.")
    if survey.unanswered:
        advice = "Check the line to PX4's receiver, and that the firmware bridges message_format_request."
        return Finding("messages", Level.ERROR, "PX4 does not say which layouts it has", advice)
    return Finding("messages", Level.OK, "px4_msgs matches the firmware")


def _timing(survey: Survey, config: Config) -> Iterator[Finding]:
    clock, wanted = FlightClock(config.control.rate), config.control.rate
    steps = np.array([clock.advance(sample.timestamp_sample, wall) for wall, sample in survey.samples][1:])
    waits = np.diff([wall for wall, _ in survey.samples])
    if not steps.any():
        yield Finding("stamps", Level.ERROR, "PX4's stamps stand still", "Restart PX4.")
        return
    rate, pace = 1 / steps.mean(), steps.sum() / waits.sum()
    waits *= pace
    text = (
        f"{rate:.1f} Hz, jitter {1e3 * (waits - steps).std():.1f} ms, longest gap {1e3 * waits.max():.0f} ms"
    )
    text += f", at {pace:.2f} of real time" if abs(pace - 1) > 0.05 else ""
    if rate < 0.8 * wanted or waits.max() > config.px4.command_timeout:
        level = Level.ERROR if rate < 0.5 * wanted or waits.max() > config.px4.link_timeout else Level.WARN
        advice = (
            f"control.rate is {wanted:g} Hz. Use a faster link, bridge fewer topics, or free the processor."
        )
        yield Finding("odometry", level, text, advice)
    elif rate > 1.25 * wanted:
        yield Finding("odometry", Level.WARN, text, f"Set control.rate to {rate:.0f}.")
    else:
        yield Finding("odometry", Level.OK, text)
    if clock.jumps:
        advice = "The bridge copes, but other readers may not. In a simulation, set UXRCE_DDS_SYNCT to 0."
        yield Finding("stamps", Level.WARN, f"PX4's stamps jumped {clock.jumps} times", advice)


def _readiness(status: VehicleStatus, flags: FailsafeFlags, sample: VehicleOdometry) -> Iterator[Finding]:
    advice = "Give EKF2 a position source, such as GNSS or motion capture, and let it settle."
    if invalid := reasons.invalid_estimates(flags):
        yield Finding("estimator", Level.ERROR, f"no valid {', '.join(invalid)}", advice)
    elif not is_complete(to_odometry(sample)):
        yield Finding("estimator", Level.ERROR, "odometry has NaN or an unknown frame", advice)
    else:
        yield Finding("estimator", Level.OK, "position, velocity, attitude and rates are valid")
    state = (
        f"system {status.system_id} is {'' if status.armed else 'dis'}armed in {reasons.mode_name(status)}"
    )
    if status.armed or status.pre_flight_checks_pass:
        yield Finding("arming", Level.OK, state)
    else:
        causes = reasons.objections(flags._replace(offboard_control_signal_lost=status.offboard))
        text = "; ".join([f"{state}, and its preflight checks fail", *causes])
        yield Finding("arming", Level.WARN, text, "`commander check` in PX4's console names each one.")


def _delay_margin(config: Config, round_trip: float | None) -> Finding:
    delays, assumed = Margins(config).delay_range(), config.control.delay
    text = f"{describe_delay_range(delays)}; control.delay is {1e3 * assumed:.0f} ms"
    text += "" if round_trip is None else f", and a request to PX4 and back takes {1e3 * round_trip:.0f} ms"
    delay = max(assumed, round_trip or 0.0)
    if delays is None or delays[1] < delay + _LEAST_SPARE_DELAY:
        level = Level.ERROR if delays is None or delays[1] < delay else Level.WARN
        return Finding(
            "delay", level, text, "Set control.delay to the true delay, and run `quadctl gains tune`."
        )
    return Finding("delay", Level.OK, text)
