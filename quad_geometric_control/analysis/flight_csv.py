"""A flight as CSV: a header, and a row per control step."""

from __future__ import annotations

from typing import TextIO

import numpy as np

from quad_geometric_control.model.mode import Mode
from quad_geometric_control.simulation.flight import Flight
from quad_geometric_control.supervision.messages import Action

HEADER = "t,mode,x,y,z,vx,vy,vz,qw,qx,qy,qz,x_d,y_d,z_d,yaw_d,psi,f1,f2,f3,f4,wx,wy,wz,thrust,mx,my,mz"
_CHUNK = 10_000  # rows formatted at once


def mode_words(flight: Flight) -> list[str]:
    """Each row's mode. A landing is ``LAND``, since its reference presses into the ground."""
    words = np.array([mode.name for mode in Mode])[flight.tracking["mode"].astype(int)]
    return list(np.where(flight.tracking["action"] == Action.DESCEND, "LAND", words).tolist())


def write_flight_csv(flight: Flight, file: TextIO) -> None:
    truth, tracking = flight.truth, flight.tracking
    numbers = np.column_stack(
        [
            *(truth[name] for name in ("t", "position", "velocity", "quaternion")),
            *(tracking[name] for name in ("position_d", "yaw_d", "psi")),
            *(truth["rotor_thrusts"], truth["angular_velocity"], tracking["thrust"], tracking["moment"]),
        ]
    )
    line, words = "%.10g,%s" + ",%.10g" * (numbers.shape[1] - 1) + "\n", mode_words(flight)
    file.write(HEADER + "\n")
    for first in range(0, len(numbers), _CHUNK):
        rows = zip(numbers[first : first + _CHUNK].tolist(), words[first : first + _CHUNK], strict=True)
        file.writelines(line % (row[0], word, *row[1:]) for row, word in rows)
