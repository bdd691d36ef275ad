import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog
from strategies import vectors

from quad_geometric_control import load_config
from quad_geometric_control.model.mixer import allocate, new_mixer

LOPSIDED = {"vehicle.rotor_x": [0.12, -0.2, 0.14, -0.19], "vehicle.rotor_y": [-0.22, 0.18, 0.2, -0.17]}
CONFIGS = [
    load_config("x500"),
    load_config("x500", LOPSIDED),
    load_config("paper", {"control.allocation": "tilt_first"}),
]


def given_wrench(config, thrust, moment):
    thrusts = np.array(allocate(new_mixer(config), thrust, tuple(moment)))
    assert config.vehicle.min_thrust <= thrusts.min() <= thrusts.max() <= config.vehicle.max_thrust
    return config.vehicle.wrench_matrix @ thrusts


def test_the_papers_matrix():
    d, b = 0.23, 0.0121
    printed = [[1, 1, 1, 1], [0, d, 0, -d], [-d, 0, d, 0], [-b, b, -b, b]]
    assert load_config("paper").vehicle.wrench_matrix.tolist() == printed


def test_px4s_signs_in_forward_right_down():
    signs = np.sign(load_config("x500").vehicle.wrench_matrix[1:]) * [[1], [-1], [-1]]
    assert signs.tolist() == [[-1, 1, 1, -1], [1, -1, 1, -1], [1, 1, -1, -1]]


@given(st.sampled_from(CONFIGS), st.lists(st.floats(0.2, 6.9), min_size=4, max_size=4))
def test_a_wrench_within_reach_is_given_exactly(config, thrusts):
    wrench = config.vehicle.wrench_matrix @ thrusts
    assert given_wrench(config, wrench[0], wrench[1:]) == pytest.approx(wrench, abs=1e-9)


@given(st.sampled_from(CONFIGS), st.floats(-20, 60), vectors(4))
def test_tilt_keeps_its_direction_and_gets_all_that_a_linear_programme_finds(config, thrust, moment):
    vehicle, moment = config.vehicle, moment.round(3)
    wrench = given_wrench(config, thrust, moment)
    limits = [(vehicle.min_thrust, vehicle.max_thrust)] * 4 + [(0, 1)]
    equations = np.column_stack([vehicle.wrench_matrix[1:], [-moment[0], -moment[1], 0]])
    best = linprog([0, 0, 0, 0, -1], A_eq=equations, b_eq=np.zeros(3), bounds=limits).x[4]
    share = wrench[1:3] @ moment[:2] / (moment[:2] @ moment[:2]) if moment[:2].any() else 1
    assert wrench[1:3] == pytest.approx(share * moment[:2], abs=1e-8)
    assert best - 1e-6 <= share <= 1 + 1e-6
    assert -1e-9 <= wrench[3] * np.sign(moment[2]) <= abs(moment[2]) + 1e-9


def test_yaw_goes_first_and_then_thrust():
    wrench = given_wrench(CONFIGS[0], 20, (0.3, 0, 5))
    assert wrench[:3] == pytest.approx([20, 0.3, 0])
    assert 0 < wrench[3] < 0.3
    wrench = given_wrench(CONFIGS[0], 34, (1, 0, 0))
    assert wrench == pytest.approx([4 * 8.5486 - 1 / 0.174, 1, 0, 0])


def test_clipping_and_no_limits():
    assert allocate(new_mixer(load_config("paper")), 12, (4.6, 0, 0)) == pytest.approx((3, 6.9939, 3, 0))
    unlimited = new_mixer(load_config("paper", {"control.allocation": "unlimited"}))
    assert allocate(unlimited, 12, (4.6, 0, 0)) == pytest.approx((3, 13, 3, -7))
