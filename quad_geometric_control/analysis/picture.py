"""One picture of a flight: the path with the vehicle along it, the errors, and the rotors' thrusts."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from transforms3d.quaternions import quat2mat

from quad_geometric_control.model.mode import Mode
from quad_geometric_control.simulation.flight import Flight

_PATH, _ACM, _FAINT = "#1f5fa8", "#d1367f", "#8a8f98"
_POSES = 26


def draw_flight(flight: Flight, path: Path) -> None:
    """Save the picture, in the format of the file's suffix."""
    figure = Figure(figsize=(11, 5.2), layout="constrained")
    grid = figure.add_gridspec(3, 2, width_ratios=(1, 1.25))
    _draw_path(figure.add_subplot(grid[:, 0], projection="3d"), flight)

    t, vehicle = flight.truth["t"], flight.config.vehicle
    position, attitude, thrust = (figure.add_subplot(grid[row, 1]) for row in range(3))
    position.plot(t, np.where(flight.in_position_mode, 100 * flight.position_error, np.nan), color=_PATH)
    position.set_ylabel("position\nerror (cm)")
    attitude.plot(t, 50 * flight.tracking["psi"], color=_PATH)
    attitude.set_ylabel("attitude\nerror Ψ/2 (%)")
    thrust.plot(t, flight.truth["rotor_thrusts"], linewidth=1)
    for limit in (vehicle.min_thrust, vehicle.max_thrust):
        thrust.axhline(limit, color=_FAINT, linestyle=":", linewidth=1)
    thrust.set(xlabel="time (s)", ylabel="rotor\nthrusts (N)")
    acm = flight.tracking["mode"] == Mode.ACM
    for axes in (position, attitude, thrust):
        band: dict[str, Any] = {
            "transform": axes.get_xaxis_transform(),
            "color": _ACM,
            "alpha": 0.15,
            "linewidth": 0,
        }
        axes.fill_between(t, 0, 1, where=acm, label="attitude mode", **band)
        axes.set_xlim(t[0], max(t[-1], t[0] + 1e-3))
        axes.spines[["top", "right"]].set_visible(False)
    if acm.any():
        position.legend(frameon=False, loc="upper right")
    figure.align_ylabels([position, attitude, thrust])
    name = "".join(letter if letter.isprintable() else "?" for letter in flight.mission.name)
    figure.suptitle(name.replace("$", r"\$"))
    figure.savefig(path, dpi=110)


def _draw_path(axes: Any, flight: Flight) -> None:
    truth, vehicle = flight.truth, flight.config.vehicle
    positions, acm = truth["position"], flight.tracking["mode"] == Mode.ACM
    axes.plot(*positions.T, color=_FAINT, linewidth=1)
    low, high = positions.min(axis=0), positions.max(axis=0)
    size = max((high - low).max(), 1.0)
    rotors = np.column_stack([vehicle.rotor_x, vehicle.rotor_y, np.zeros(4)])
    rotors *= 0.045 * size / np.abs(rotors).max()
    # Evenly along the way, with turning counted as way too, so that a flip gets its share of poses.
    turning = np.linalg.norm(truth["angular_velocity"][:-1], axis=1) * np.diff(truth["t"])
    way = np.cumsum(np.append(0, np.linalg.norm(np.diff(positions, axis=0), axis=1) + 0.1 * size * turning))
    for row in np.unique(np.searchsorted(way, np.linspace(0, way[-1], _POSES)).clip(max=len(way) - 1)):
        centre, rotation, color = (
            positions[row],
            quat2mat(truth["quaternion"][row]),
            _ACM if acm[row] else _PATH,
        )
        for tip in centre + rotors @ rotation.T:
            axes.plot(
                *np.array([centre, tip]).T, color=color, linewidth=1.2, marker="o", markevery=[1], ms=2.5
            )
        axes.plot(*np.array([centre, centre + 0.04 * size * rotation[:, 2]]).T, color="black", linewidth=0.8)
    spans = np.maximum(high - low, 0.5 * size) + 0.1 * size
    limits = np.column_stack([low + high - spans, low + high + spans]) / 2
    axes.set(xlim=limits[0], ylim=limits[1], zlim=limits[2], xlabel="x (m)", ylabel="y (m)", zlabel="z (m)")
    axes.set_box_aspect(spans)
    axes.locator_params(nbins=4)
    axes.view_init(elev=14, azim=-62)
