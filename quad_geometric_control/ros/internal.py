"""Our nodes' messages to each other, in standard types and without loss: JSON, and arrays of doubles."""

from __future__ import annotations

import array
import dataclasses
import json
import time
from typing import Any

import numpy as np
from std_msgs.msg import Float64MultiArray, MultiArrayDimension, String

from quad_geometric_control.model.mode import Mode
from quad_geometric_control.model.motion import PositionTarget
from quad_geometric_control.model.rows import RowLayout
from quad_geometric_control.model.vectors import Array, vector
from quad_geometric_control.planning.plan import SEGMENT, Plan
from quad_geometric_control.planning.request import PlanRequest, Refusal, Step
from quad_geometric_control.supervision.messages import (
    Action,
    Event,
    Level,
    Link,
    LinkStatus,
    Order,
    Outcome,
    Pace,
    Phase,
    Status,
)


def json_message(**fields: Any) -> String:
    """Enums travel as their values."""
    return String(data=json.dumps(fields, default=lambda member: member.value))


def read_json(message: String) -> dict[str, Any]:
    fields: dict[str, Any] = json.loads(message.data)
    return fields


def rows_message(layout: RowLayout[Any], rows: Array) -> Float64MultiArray:
    """The columns' names and widths travel as the label of the second dimension."""
    message = _doubles(rows)
    message.layout.dim = [
        MultiArrayDimension(label="step", size=len(rows), stride=rows.size),
        MultiArrayDimension(label=layout.label, size=layout.width, stride=layout.width),
    ]
    return message


def read_rows(layout: RowLayout[Any], message: Float64MultiArray) -> Array:
    return np.frombuffer(message.data).reshape(-1, layout.width)


def plan_message(plan: Plan) -> Float64MultiArray:
    """The serial, and then the segments."""
    message = _doubles(np.append(float(plan.serial), np.ascontiguousarray(plan.segments).view(np.float64)))
    message.layout.data_offset = 1
    return message


def read_plan(message: Float64MultiArray) -> Plan:
    doubles = np.frombuffer(message.data)
    return Plan(doubles[1:].view(SEGMENT), int(doubles[0]))


def order_message(order: Order, pace: Pace) -> String:
    return json_message(**dataclasses.asdict(order), pace=pace)


def read_order(message: String) -> tuple[Order, Pace]:
    fields = read_json(message)
    return Order(fields["serial"], Action(fields["action"]), vector(fields["home"])), Pace(fields["pace"])


def request_message(request: PlanRequest, generator: str, pace: Pace) -> String:
    """`generator` is the instance asked, so that a restarted one leaves a stale request alone."""
    sent = None if pace is Pace.LOCKSTEP else time.time()
    steps = [[step.kind, step.options] for step in request.steps]
    return json_message(**{**vars(request), "steps": steps}, generator=generator, sent=sent)


def read_request(message: String) -> tuple[PlanRequest, str, float | None]:
    """The request, the instance asked, and the Unix time of asking; in lockstep, None."""
    fields = read_json(message)
    generator, sent, steps, start = (fields.pop(key) for key in ("generator", "sent", "steps", "start"))
    plain: dict[str, Any] = {k: tuple(v) if isinstance(v, list) else v for k, v in fields.items()}
    request = PlanRequest(
        steps=tuple(Step(kind, options) for kind, options in steps),
        start=PositionTarget(*map(vector, start)),
        **plain,
    )
    return request, generator, sent


def refusal_message(refusal: Refusal) -> String:
    return json_message(**vars(refusal))


def read_refusal(message: String) -> Refusal:
    return Refusal(**read_json(message))


def link_message(status: LinkStatus) -> String:
    return json_message(**status._asdict())


def read_link(message: String) -> LinkStatus:
    fields = read_json(message)
    return LinkStatus(Link(fields["link"]), fields["reason"], Pace(fields["pace"]), fields["airborne"])


def status_message(t: float, status: Status, events: list[Event]) -> String:
    return json_message(t=t, **status._asdict(), events=events)


def read_status(message: String) -> tuple[float, Status, list[Event]]:
    """The flight time, the status, and the events since the last message."""
    fields = read_json(message)
    status = Status(
        Phase(fields["phase"]),
        Mode(fields["mode"]),
        Outcome(fields["outcome"]),
        Level(fields["level"]),
        fields["reason"],
        tuple(fields["regions"]),
        fields["step"],
        fields["finished"],
    )
    events = [Event(t, Level(level), source, text) for t, level, source, text in fields["events"]]
    return fields["t"], status, events


def _doubles(values: Array) -> Float64MultiArray:
    # Filled in place: the field's setter checks each element in Python.
    message = Float64MultiArray()
    data: array.array[float] = message.data
    data.frombytes(values.tobytes())
    return message
