"""The public controller: states and references in, commands out."""

from __future__ import annotations

from typing import Any

import numpy as np

from quad_geometric_control.compilation import Box, compiled, jitable, new_box
from quad_geometric_control.config import Config
from quad_geometric_control.control.gains import set_gains
from quad_geometric_control.control.loop import (
    ControlLoop,
    Output,
    attitude_mode,
    configure_loop,
    position_mode,
    take_sample,
)
from quad_geometric_control.errors import InputError
from quad_geometric_control.model.so3 import is_rotation
from quad_geometric_control.model.state import (
    AttitudeReference,
    PositionReference,
    State,
    unpack_attitude_reference,
    unpack_position_reference,
    unpack_state,
)
from quad_geometric_control.model.vectors import Array, is_usable, vector

_COMMAND_SIZE = 18


class Command:
    """The result of a step. The errors are those that the law saw, after any prediction."""

    __slots__ = ("_flat",)

    def __init__(self, flat: Array) -> None:
        self._flat = flat

    @property
    def thrust(self) -> float:
        """What the law asks for along the body's z axis, in N."""
        return float(self._flat[0])

    @property
    def moment(self) -> Array:
        """What the law asks for in the body frame, in N m."""
        return self._flat[1:4]

    @property
    def rotor_thrusts(self) -> Array:
        """What the four rotors can give, in N."""
        return self._flat[4:8]

    @property
    def body_rates(self) -> Array:
        """The angular velocity at which s_R = 0, in rad/s, for an autopilot's rate loop."""
        return self._flat[8:11]

    @property
    def psi(self) -> float:
        """The attitude error Ψ, from 0 to 2."""
        return float(self._flat[11])

    @property
    def s_R(self) -> Array:
        """The attitude surface, k_R e_R + k_ω e_ω."""
        return self._flat[12:15]

    @property
    def s_x(self) -> Array:
        """The position surface, k_x e_x + k_v e_v; zero in attitude mode."""
        return self._flat[15:18]

    def __repr__(self) -> str:
        return f"Command(thrust={self.thrust}, moment={self.moment}, rotor_thrusts={self.rotor_thrusts})"


class Controller:
    """The law and the additions that `config` switches on. One instance flies one vehicle.

    Construction compiles the law, or loads it from the cache, so that no step has to.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        self.reset()
        # Long enough for the identification to run, which loads its linear algebra on first use.
        for t in (0.0, 0.1):
            self.step(t, State(), PositionReference())
        self.reset()

    def reset(self) -> None:
        """Forget past commands and everything learnt, as before the first step."""
        self._loop = new_box(ControlLoop)
        configure_loop(self._loop[0], self._config)

    def set_gains(self, **gains: float) -> None:
        """Change any of the paper's six gains, blending them in over the next second of steps."""
        self._config = self._config.replace({f"gains.{name}": value for name, value in gains.items()})
        set_gains(self._loop[0].gains, self._config, gradually=True)

    def step(self, t: float, state: State, reference: PositionReference | AttitudeReference) -> Command:
        """The command for the state and reference at time `t` (s). Steps may be of uneven length.

        An input that is not finite raises `InputError`, and leaves the controller as it was.
        """
        attitude = isinstance(reference, AttitudeReference)
        if not (attitude or isinstance(reference, PositionReference)) or not isinstance(state, State):
            raise TypeError("step takes a time, a State, and a PositionReference or an AttitudeReference")
        flat = np.empty(_COMMAND_SIZE)
        if not _step(self._loop, float(t), state.flat, reference.flat, attitude, flat):
            raise _input_error(t, state, reference)
        return Command(flat)


def _input_error(t: float, *inputs: Any) -> InputError:
    for given in inputs:
        for name in given.part_names():
            value, place = np.asarray(getattr(given, name)), f"{type(given).__name__}.{name}"
            if not np.abs(value).sum() < 1e9 and not (name == "thrust" and np.isnan(value)):
                return InputError(f"must be finite and of a sensible size, got {value.tolist()}", place)
            if name == "rotation" and not is_rotation(
                (vector(value.T[0]), vector(value.T[1]), vector(value.T[2]))
            ):
                return InputError(f"is not a rotation matrix: {value.tolist()}", place)
    return InputError(f"the time and the heading must be finite and of a sensible size, got t = {t}")


@compiled
def _step(
    box: Box[ControlLoop], t: float, flat_state: Array, flat: Array, attitude: bool, command: Array
) -> bool:
    loop, state = box[0], unpack_state(flat_state)
    x, v, R, omega = state
    if not (abs(t) < 1e10 and is_usable(x) and is_usable(v) and is_rotation(R) and is_usable(omega)):
        return False
    if attitude:
        turn = unpack_attitude_reference(flat)
        rates_usable = is_usable(turn.angular_velocity) and is_usable(turn.angular_acceleration)
        if not (rates_usable and is_rotation(turn.rotation)) or abs(turn.thrust) >= 1e9:
            return False
        _pack(command, attitude_mode(loop, take_sample(loop, t, state, True), state, turn))
    else:
        target = unpack_position_reference(flat)
        for part in target:
            if not is_usable(part):
                return False
        _pack(command, position_mode(loop, take_sample(loop, t, state, True), state, target))
    return True


@jitable
def _pack(command: Array, out: Output) -> None:
    flat = (out.thrust, *out.moment, *out.rotor_thrusts, *out.body_rates, out.psi, *out.s_R, *out.s_x)
    for index in range(_COMMAND_SIZE):
        command[index] = flat[index]
