"""Write reference.md from the tables that the code itself uses. Needs ROS 2. Run it with ``make docs``."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from quad_geometric_control.config import PARAMETERS
from quad_geometric_control.config.table import SECTIONS
from quad_geometric_control.inputs.fields import Field
from quad_geometric_control.ros import topics
from quad_geometric_control.ros.node_options import NODE_OPTIONS, SERVICES

PAGE = Path(__file__).with_name("reference.md")
INTRODUCTION = """\
# Topics, services and parameters

`make docs` writes this page from the code. Names are relative, so a namespace makes a second vehicle.
Units are SI, the world is east, north, up, and the body forward, left, up. Topics under `internal/` join our
own nodes and may change. [Watching](watching.md) has the topics for rviz2."""


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join("| " + " | ".join(row) + " |" for row in [header, ["---"] * len(header), *rows])


def shown(value: Any) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(shown, value))}]"
    return (
        f"{value:g}"
        if isinstance(value, float)
        else str(value).lower()
        if isinstance(value, bool)
        else str(value)
    )


def cells(key: str, field: Field, missing: str) -> list[str]:
    kind = field.kind.__name__ + (f"[{field.size}]" if field.size else "")
    default = missing if field.default is None else f"`{shown(field.default)}`" if field.default != "" else ""
    return [f"`{key}`", kind, default, field.unit, field.allowed, field.description]


def reference() -> str:
    header = ["Name", "Type", "Default", "Unit", "Allowed", "Meaning"]
    messages = [
        (t.name, f"{t.kind.__module__.split('.')[0]}/{t.kind.__name__}", t.description) for t in topics.PUBLIC
    ]
    options = [
        [*cells(key, option.field, ""), ", ".join(option.nodes) or "all"]
        for key, option in NODE_OPTIONS.items()
    ]
    parts = [
        INTRODUCTION,
        "## Topics",
        table(["Name", "Type", "Meaning"], ([f"`{name}`", *rest] for name, *rest in messages)),
        "## Services",
        "All are `std_srvs/Trigger`, and a refusal says why.",
        table(["Name", "Meaning"], ([f"`{name}`", meaning] for name, meaning in SERVICES.items())),
        "## Node parameters",
        table([*header, "Nodes"], options),
        "## Vehicle parameters",
        "Every node takes them. Only `gains.*` and `lee.*` can change in flight, on `surface_controller`.",
    ]
    for prefix, section in SECTIONS.items():
        rows = (
            cells(key, field, "required") for key, field in PARAMETERS.items() if key.startswith(f"{prefix}.")
        )
        parts += [f"### {prefix}", " ".join((section.__doc__ or "").split()), table(header, rows)]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
