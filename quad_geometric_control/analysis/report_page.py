"""The report: one HTML page that needs nothing else. All that comes from a log goes in as text."""

from __future__ import annotations

import base64
import hashlib
import html
import json
import string
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from quad_geometric_control import __version__
from quad_geometric_control.analysis.logged_flight import LoggedFlight
from quad_geometric_control.analysis.report_data import LETTERS, page_data
from quad_geometric_control.analysis.report_figures import FIGURES, key_figures

_PARTS = Path(__file__).with_name("page")
_SCRIPTS = ("drawing.js", "charts.js", "replay.js", "page.js")
_STATES = {
    "truth": "simulated, true state",
    "estimate": "the state as the controller had it",
    "odometry": "the state from odometry",
    "plan": "the plan alone, not flown",
}
_TONES = {"done": "good", "failed": "error", "cancelled": "warn", "unfinished": "warn"}


class _Html(str):
    """Markup, as opposed to text."""


def report_page(flights: Sequence[LoggedFlight]) -> str:
    """The page for one flight, or for two that are compared."""
    script = "\n".join((_PARTS / name).read_text(encoding="utf-8") for name in _SCRIPTS)
    names = dict.fromkeys(flight.name for flight in flights)
    lettered = list(zip(LETTERS if len(flights) > 1 else [""], flights, strict=True))
    return string.Template((_PARTS / "report.html").read_text(encoding="utf-8")).substitute(
        title=html.escape(" and ".join(names)),
        flights=_join(_heading(letter, flight) for letter, flight in lettered),
        figures=_figures(lettered),
        events=_events(lettered),
        configuration=_configuration(lettered),
        version=__version__,
        style=(_PARTS / "report.css").read_text(encoding="utf-8"),
        data=json.dumps(page_data(flights)).replace("<", r"\u003c"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _tag(name: str, *children: str, **attributes: Any) -> _Html:
    """An element. An attribute's ``_`` is a hyphen, or dropped at its end."""
    written = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{html.escape(str(value))}"'
        for key, value in attributes.items()
    )
    return _Html(f"<{name}{written}>{_join(children)}</{name}>")


def _join(children: Iterable[str]) -> _Html:
    return _Html("".join(child if isinstance(child, _Html) else html.escape(child) for child in children))


def _letter(letter: str) -> str:
    return letter and _tag("b", letter, class_=f"letter {letter}")


def _heading(letter: str, flight: LoggedFlight) -> _Html:
    facts = [str(flight.path), _STATES[flight.state]]
    if flight.info:
        facts += [f"seed {flight.info.get('seed')}", f"recorded by {flight.info.get('version')}"]
    outcome = {"none": "no mission", "unknown": "outcome unknown"}.get(flight.outcome, flight.outcome)
    line = _tag(
        "p",
        _letter(letter),
        _tag("span", outcome, class_=f"badge {_TONES.get(flight.outcome, '')}"),
        _tag("span", flight.reason, class_="reason"),
        _tag("span", " · ".join(facts), class_="faint"),
        class_="flight",
    )
    return _join([line, *(_tag("p", note, class_="note") for note in flight.notes)])


def _figures(lettered: list[tuple[str, LoggedFlight]]) -> _Html:
    results = [(letter, key_figures(flight)) for letter, flight in lettered]
    tiles = []
    for figure in FIGURES:
        texts = [(letter, *figure.text(result)) for letter, result in results]
        values = [_tag("dd", _letter(letter), value, _tag("small", unit)) for letter, value, unit in texts]
        tiles.append(_tag("div", _tag("dt", figure.title), *values, id=figure.key))
    return _join(tiles)


def _events(lettered: list[tuple[str, LoggedFlight]]) -> _Html:
    events = [(event, letter) for letter, flight in lettered for event in flight.events]
    rows = [
        _tag(
            "button",
            _tag("time", f"{event.t:.2f} s"),
            _tag("span", _letter(letter), event.source, class_="faint"),
            _tag("span", event.text),
            class_=event.level.name.lower(),
            data_t=event.t,
        )
        for event, letter in sorted(events, key=lambda pair: pair[0].t)
    ]
    return _join(rows) or _tag("p", "The log holds no events.", class_="faint")


def _configuration(lettered: list[tuple[str, LoggedFlight]]) -> _Html:
    sections = []
    if len(lettered) > 1 and all(flight.parameters for _, flight in lettered):
        rows = []
        for key in dict.fromkeys(key for _, flight in lettered for key in flight.parameters):
            values = [flight.parameters.get(key) for _, flight in lettered]
            if _value_text(values[0]) != _value_text(values[1]):
                rows.append(
                    _tag("tr", _tag("td", key), *(_tag("td", _value_text(value)) for value in values))
                )
        head = _tag("tr", _tag("th", "Parameter"), *(_tag("th", _letter(letter)) for letter, _ in lettered))
        body = _tag("table", head, *rows) if rows else _tag("p", "None.", class_="faint")
        summary = _tag("summary", f"Parameters that differ: {len(rows)}")
        sections.append(_tag("details", summary, body, open="", id="differences"))
    for letter, flight in lettered:
        for key in ("mission", "configuration"):
            if text := flight.info.get(key):
                summary = _tag("summary", _letter(letter), key.capitalize())
                sections.append(_tag("details", summary, _tag("pre", text)))
    return _join(sections)


def _value_text(value: Any) -> str:
    return "–" if value is None else str(list(value) if isinstance(value, (list, tuple)) else value)
