"""The ``px4`` parameters: the link to the autopilot."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass

from quad_geometric_control.config.section import Section, parameter

_NAMESPACE = re.compile(r"/?([A-Za-z_]\w*(/[A-Za-z_]\w*)*/?)?", re.ASCII)
_UNSET = (0.0, 0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Px4Config(Section):
    """How `px4_bridge` talks to PX4."""

    output: str = parameter(
        "motors", "", "What PX4 is sent.", choices=("motors", "thrust_torque", "body_rates")
    )
    namespace: str = parameter("", "", "Where PX4's `fmu` topics are, if not in the node's own namespace.")
    thrust_curve: float = parameter(
        0.0,
        "",
        "Control u gives k u² + (1 - k) u of a rotor's thrust range: this is k. 0 if THR_MDL_FAC is set.",
        at_least=0,
        at_most=1,
    )
    motor_numbers: tuple[int, int, int, int] = parameter(
        (0, 0, 0, 0),
        "",
        "PX4's motor, 1 to 4, for each rotor. Zeros number the rotors by their places, as in PX4's quad X.",
        at_least=0,
        at_most=4,
    )
    allocator_x: tuple[float, float, float, float] = parameter(
        _UNSET, "m", "CA_ROTOR0_PX to CA_ROTOR3_PX, for `thrust_torque`. Zeros: they match the vehicle."
    )
    allocator_y: tuple[float, float, float, float] = parameter(
        _UNSET, "m", "CA_ROTOR0_PY to CA_ROTOR3_PY, likewise; right is positive."
    )
    drift_bandwidth: float = parameter(
        0.0, "rad/s", "Below this, velocity is taken from the rate of PX4's position; 0 is off.", at_least=0
    )
    fallback: str = parameter(
        "hold",
        "",
        "The PX4 mode that the vehicle is handed to. If PX4 refuses it, the vehicle lands.",
        choices=("hold", "position", "return", "land"),
    )
    command_timeout: float = parameter(
        0.1, "s", "How long a state may go unanswered before the hand-over.", at_least=0.02, at_most=1
    )
    link_timeout: float = parameter(
        0.2, "s", "PX4's COM_OF_LOSS_T. After a longer gap the vehicle counts as PX4's.", above=0, at_most=5
    )
    arm_timeout: float = parameter(3.0, "s", "How long PX4 may refuse to arm.", at_least=1, at_most=600)
    check_messages: bool = parameter(True, "", "Arm only if `px4_msgs` has the firmware's message layouts.")

    def conflicts(self) -> Iterator[tuple[str, str]]:
        if not _NAMESPACE.fullmatch(self.namespace):
            yield "namespace", f"is not a ROS namespace: {self.namespace!r}"
        if any(self.motor_numbers) and sorted(self.motor_numbers) != [1, 2, 3, 4]:
            yield "motor_numbers", "must hold each of 1, 2, 3 and 4 once"
        if any(self.allocator_x) != any(self.allocator_y):
            yield "allocator_x", "must be given together with px4.allocator_y"
        if self.link_timeout <= self.command_timeout:
            yield "link_timeout", f"must be above px4.command_timeout, {self.command_timeout:g} s"
