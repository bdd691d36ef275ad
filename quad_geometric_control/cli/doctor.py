"""``quadctl doctor``: check a live PX4 set-up, and say what to change."""

from __future__ import annotations

import argparse
import importlib.util

from quad_geometric_control.cli.output import add_json_argument, print_result
from quad_geometric_control.cli.ros_presence import why_ros_does_not_load
from quad_geometric_control.config import parse_override
from quad_geometric_control.inputs.fields import Field
from quad_geometric_control.planning.mission import DEFAULT_VEHICLE
from quad_geometric_control.px4.checkup import Finding, examine_link, examine_vehicle
from quad_geometric_control.px4.flight_config import px4_config
from quad_geometric_control.px4.versions import NO_PX4_MSGS
from quad_geometric_control.ros.graph import absolute_namespace
from quad_geometric_control.supervision.messages import Level

_DURATION = Field(float, "", unit="s", at_least=1, at_most=3600)
_NEEDED = {"rclpy": "ROS 2 is not sourced: source its setup.bash", "px4_msgs": NO_PX4_MSGS}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--vehicle", metavar="NAME|FILE", default=DEFAULT_VEHICLE, help="default: %(default)s")
    add("--set", metavar="KEY=VALUE", action="append", default=[], help="set a parameter")
    add("--namespace", default="", help="the vehicle's ROS namespace")
    add("--duration", type=float, default=3.0, metavar="SECONDS", help="how long to listen; default: 3")
    add_json_argument(parser)


def run(arguments: argparse.Namespace) -> int:
    config = px4_config(arguments.vehicle, dict(map(parse_override, arguments.set)))
    namespace, duration = (
        absolute_namespace(arguments.namespace),
        _DURATION.check(arguments.duration, "--duration"),
    )
    round_trips: list[float] = []
    missing = (text for module, text in _NEEDED.items() if importlib.util.find_spec(module) is None)
    if trouble := next(missing, "") or why_ros_does_not_load():
        text, _, advice = trouble.rpartition(": ")
        findings = [Finding("install", Level.ERROR, text, f"{advice[0].upper()}{advice[1:]}.")]
    else:
        from quad_geometric_control.ros.px4_survey import survey_px4

        survey = survey_px4(config, namespace, duration)
        findings, round_trips = list(examine_link(survey, config)), survey.round_trips
    findings += examine_vehicle(config, round_trips)

    ready = all(finding.level is not Level.ERROR for finding in findings)
    checks = [{**finding._asdict(), "level": finding.level.name.lower()} for finding in findings]
    print_result(arguments, {"ready": ready, "checks": checks}, "\n".join(map(_lines, findings)))
    return 0 if ready else 1


def _lines(finding: Finding) -> str:
    head = f"{finding.level.name.lower():<6}{finding.check:<11}"
    return head + finding.text + (f"\n{' ' * len(head)}{finding.advice}" if finding.advice else "")
