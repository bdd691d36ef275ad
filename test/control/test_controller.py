"""The public `Controller`: its inputs, and the additions that need no plant."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from strategies import rotations, turned, vectors

from quad_geometric_control import (
    AttitudeReference,
    Controller,
    InputError,
    PositionReference,
    State,
    load_config,
)

X500 = load_config("x500")


@pytest.mark.parametrize("vehicle", ["paper", "x500", "sih", "hummingbird"])
def test_a_hover_takes_the_weight(vehicle):
    config = load_config(vehicle)
    command = Controller(config).step(0, State(position=[1, 2, 3]), PositionReference(position=[1, 2, 3]))
    assert command.thrust == pytest.approx(config.vehicle.weight)
    assert command.moment == pytest.approx(np.zeros(3), abs=1e-12)
    assert command.rotor_thrusts == pytest.approx(np.full(4, config.vehicle.weight / 4))


@pytest.mark.parametrize(
    ("choice", "tilt_deg", "weights"),
    [("hover", 50, 1), ("zero", 50, 0), ("altitude", 60, 2), ("altitude", 90, 0)],
)
def test_the_thrust_of_attitude_mode(choice, tilt_deg, weights):
    controller = Controller(load_config("paper", {"control.acm_thrust": choice}))
    state = State(rotation=turned(np.eye(3), (math.radians(tilt_deg), 0, 0)))
    assert controller.step(0, state, AttitudeReference()).thrust == pytest.approx(
        weights * 1.225 * 9.81, abs=1e-9
    )
    assert controller.step(0, state, AttitudeReference(thrust=3)).thrust == 3


@pytest.mark.parametrize(
    ("state", "reference", "words"),
    [
        (State(velocity=[0, math.nan, 0]), PositionReference(), "State.velocity"),
        (State(rotation=np.zeros((3, 3))), PositionReference(), "State.rotation: is not a rotation"),
        (State(rotation=np.diag([1, 1, -1])), AttitudeReference(), "State.rotation: is not a rotation"),
        (State(), PositionReference(yaw=math.inf), "PositionReference.yaw"),
        (State(), AttitudeReference(thrust=math.inf), "AttitudeReference.thrust"),
    ],
)
def test_a_bad_input_is_named_and_leaves_no_trace(state, reference, words):
    spoiled, clean = Controller(X500), Controller(X500)
    for controller in (spoiled, clean):
        controller.step(0, State(), PositionReference())
    with pytest.raises(InputError, match=words):
        spoiled.step(0.005, state, reference)
    after = [
        c.step(0.01, State(velocity=[0.1, 0, 0]), PositionReference()).moment.tolist()
        for c in (spoiled, clean)
    ]
    assert after[0] == after[1]


def test_a_wrong_shape_is_named():
    with pytest.raises(InputError, match=r"State.position: expected shape \(3,\), got \(2,\)"):
        State(position=[1, 2])


@given(
    st.lists(
        st.tuples(st.floats(-1, 1), vectors(1e6), vectors(400), rotations(math.pi), vectors(400)), max_size=8
    )
)
def test_any_usable_sequence_of_states_gives_thrusts_within_the_limits(samples):
    controller, t = Controller(X500), 0.0
    for step, *state in samples:
        t += step / 4
        command = controller.step(t, State(*state), PositionReference())
        assert np.isfinite([command.thrust, *command.moment]).all()
        assert (
            X500.vehicle.min_thrust
            <= command.rotor_thrusts.min()
            <= command.rotor_thrusts.max()
            <= X500.vehicle.max_thrust
        )


def test_nothing_winds_up_on_the_ground():
    controller = Controller(X500)
    for step in range(1000):
        controller.step(step / 100, State(), PositionReference(position=[0, 0, -1]))
    for step in range(1000, 1100):
        command = controller.step(step / 100, State(), PositionReference())
    assert command.thrust == pytest.approx(X500.vehicle.weight, rel=1e-3)


def test_new_gains_blend_in_over_a_second():
    controller, low = Controller(load_config("paper")), State(position=[0, 0, -1])
    before = controller.step(0, low, PositionReference()).thrust
    controller.set_gains(a=4 * 0.5081)
    thrusts = [
        before,
        *(controller.step(step / 100, low, PositionReference()).thrust for step in range(1, 120)),
    ]
    assert 0 <= np.diff(thrusts).min() <= np.diff(thrusts).max() < 0.4
    assert thrusts[-1] - before == pytest.approx(3 * 0.5081 * 12.46)
    with pytest.raises(InputError, match=r"gains\.a: must be at least 1e-09"):
        controller.set_gains(a=-1)
