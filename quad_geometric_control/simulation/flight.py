"""The record of a flight, however it was flown."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from quad_geometric_control.config import Config
from quad_geometric_control.model.mode import Mode
from quad_geometric_control.model.rows import Table
from quad_geometric_control.model.vectors import Array
from quad_geometric_control.planning.mission import Mission
from quad_geometric_control.simulation.plant import TRUTH
from quad_geometric_control.supervision.messages import TRACKING, Action, Event, Status


@dataclass(frozen=True, eq=False)
class Flight:
    """`truth` and `tracking` have one row per step of the plant, so that their rows match."""

    mission: Mission
    config: Config
    truth: Table  # columns of `Truth`
    tracking: Table  # columns of `Report`: the controller's newest step at each row of `truth`
    events: tuple[Event, ...]
    status: Status  # the supervisor's last

    @property
    def crashed(self) -> bool:
        return bool(self.truth["crashed"].any())

    @property
    def in_position_mode(self) -> NDArray[np.bool_]:
        """The rows that track a position. A landing's do not: its reference presses into the ground."""
        rows: NDArray[np.bool_] = (self.tracking["mode"] == Mode.PCM) & (
            self.tracking["action"] != Action.DESCEND
        )
        return rows

    @property
    def position_error(self) -> Array:
        """The true distance from the reference (m) at each row. It means something in position mode only."""
        error: Array = np.linalg.norm(self.truth["position"] - self.tracking["position_d"], axis=1)
        return error


def matched_tables(truth_rows: Array, tracking_rows: Array) -> tuple[Table, Table]:
    """Rows of `TRUTH` and of `TRACKING`, as the two tables of a `Flight`."""
    truth, tracking = TRUTH.table(truth_rows), TRACKING.table(tracking_rows)
    commanded = np.flatnonzero(tracking["serial"] > 0)
    if len(commanded) == 0:
        return truth[:0], tracking[:0]
    newest = np.searchsorted(tracking["t"][commanded], truth["t"] + 1e-6) - 1
    chosen = commanded[np.maximum(newest, 0)]
    if len(chosen) and chosen[-1] - chosen[0] == len(chosen) - 1 and (np.diff(chosen) == 1).all():
        return truth, tracking[chosen[0] : chosen[-1] + 1]  # The usual case, which needs no copy.
    return truth, TRACKING.table(tracking_rows[chosen])
