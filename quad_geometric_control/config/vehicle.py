"""The ``vehicle`` parameters: the model that the controller believes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from quad_geometric_control.config.section import REQUIRED, PerRotor, Section, Triple, parameter


@dataclass(frozen=True)
class VehicleConfig(Section):
    """Body axes are forward, left, up, from the centre of mass."""

    mass: float = parameter(REQUIRED, "kg", "Take-off mass.", above=0, at_most=1e4)
    inertia: Triple = parameter(REQUIRED, "kg m²", "Moments of inertia about body x, y, z.", at_least=1e-9)
    rotor_x: PerRotor = parameter(REQUIRED, "m", "How far forward each rotor is.")
    rotor_y: PerRotor = parameter(REQUIRED, "m", "How far left each rotor is.")
    rotor_spin: PerRotor = parameter(
        REQUIRED, "", "Seen from above: 1 clockwise, -1 counter-clockwise.", choices=(1, -1)
    )
    torque_coefficient: float = parameter(REQUIRED, "m", "A rotor's drag torque per thrust, b_T.", above=0)
    min_thrust: float = parameter(0.0, "N", "One rotor's thrust at idle.", at_least=0)
    max_thrust: float = parameter(REQUIRED, "N", "One rotor's full thrust.", above=0)
    motor_lag: float = parameter(0.0, "s", "Time constant of a rotor's thrust.", at_least=0, at_most=0.5)
    rotor_drag: tuple[float, float] = parameter(
        (0.0, 0.0),
        "N s/m",
        "Drag of all rotors at hover thrust: in their plane, along their axis.",
        at_least=0,
    )
    body_drag: Triple = parameter((0.0, 0.0, 0.0), "N s²/m²", "½ ρ C_D A along body x, y, z.", at_least=0)
    drag_height: float = parameter(0.0, "m", "How far above the centre of mass the body drag acts.")
    translational_lift: float = parameter(
        0.0, "N s²/m²", "Extra thrust of all rotors per squared airspeed in their plane.", at_least=0
    )
    gravity: float = parameter(9.81, "m/s²", "Acceleration of gravity.", above=0, at_most=100)

    @property
    def weight(self) -> float:
        """m g, in N."""
        return self.mass * self.gravity

    @property
    def wrench_matrix(self) -> NDArray[np.float64]:
        """The matrix from rotor thrusts to (thrust, roll, pitch and yaw moment)."""
        yaw = self.torque_coefficient * np.array(self.rotor_spin)
        return np.array([np.ones(4), self.rotor_y, np.negative(self.rotor_x), yaw])

    def conflicts(self) -> Iterator[tuple[str, str]]:
        if self.min_thrust >= self.max_thrust:
            yield "min_thrust", f"must be below vehicle.max_thrust, {self.max_thrust:g} N"
        elif np.linalg.cond(self.wrench_matrix) > 1e8:
            yield (
                "rotor_spin",
                "with these rotor positions and spins, roll, pitch and yaw are not independent",
            )
        else:
            shares = np.linalg.inv(self.wrench_matrix)[:, 0]
            if shares.min() <= 0 or self.min_thrust / shares.min() >= self.max_thrust / shares.max():
                yield (
                    "rotor_x",
                    "the rotors cannot balance the vehicle: they must surround its centre of mass",
                )
