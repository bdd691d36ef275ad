"""Which of a campaign's draws the error depends on."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from quad_geometric_control.analysis.campaign import Result

_DRAWS = {
    "mass_scale": "mass / model's",
    "inertia_scale": "inertia / model's",
    "delay": "delay (s)",
    "wind": "extra wind (m/s)",
    "noise": "noise (units)",
}


def draw_campaign(results: Sequence[Result], path: Path) -> None:
    """The largest position error of each run against each draw, and its distribution."""
    figure = Figure(figsize=(11, 6), layout="constrained")
    *panels, histogram = figure.subplots(2, 3, sharey=True).ravel()
    failed = np.array([result["failed"] for result in results])
    errors = np.maximum([result["max_position_error_m"] for result in results], 1e-6)
    for axes, (name, label) in zip(panels, _DRAWS.items(), strict=True):
        values = np.array([result[name] for result in results])
        axes.scatter(values[~failed], errors[~failed], s=9, color="#1f5fa8", alpha=0.6, label="passed")
        axes.scatter(values[failed], errors[failed], s=24, color="#c62828", marker="x", label="failed")
        axes.set(xlabel=label, yscale="log")
    bins = np.geomspace(0.9 * errors.min(), 1.1 * errors.max(), 30)
    histogram.hist(errors, bins, orientation="horizontal", color="#1f5fa8")
    histogram.set_xlabel("runs")
    panels[0].legend(frameon=False)
    figure.supylabel("largest position error (m)")
    figure.suptitle(f"{len(results):,} runs, {failed.sum():,} failed")
    figure.savefig(path, dpi=110)
