"""Polynomials, minimum snap and the fit to samples."""

import numpy as np
import pytest
from planning_tools import dense, jumps, misses, snap_cost, walk
from scipy.interpolate import make_interp_spline

from quad_geometric_control.planning.curve import extrapolated, segment
from quad_geometric_control.planning.splines import minimum_snap, smooth_fit


def random_state(rng):
    state = rng.normal(size=(5, 4))
    state[3:, 3] = 0.0
    return state


@pytest.mark.parametrize("seed", range(20))
def test_a_segment_meets_its_nine_conditions(seed):
    rng = np.random.default_rng(seed)
    start, end = random_state(rng), random_state(rng)
    curve = segment(start, end, rng.uniform(0.2, 20.0))
    np.testing.assert_allclose(curve.start, start, atol=1e-8)
    np.testing.assert_allclose(curve.end[:4], end[:4], atol=1e-6)


def test_a_sum_of_curves_is_the_sum_of_their_motions():
    rng = np.random.default_rng(0)
    one, other = (minimum_snap(np.cumsum(rng.uniform(0.5, 2, 6)), rng.normal(size=(6, 4))) for _ in range(2))
    both = one.plus(other, 3.0)
    times = np.linspace(0.0, both.duration, 200)
    assert both.duration == pytest.approx(max(one.duration, other.duration + 3.0))
    np.testing.assert_allclose(both.at(times, 4), one.at(times, 4) + other.at(times - 3.0, 4), atol=1e-8)


def test_an_extrapolation_passes_through_its_state():
    state = random_state(np.random.default_rng(1))
    np.testing.assert_allclose(extrapolated(state, -0.4, 1.0).at([0.4])[0], state, atol=1e-12)


@pytest.mark.parametrize("count", [2, 3, 40])
def test_minimum_snap_is_the_spline_of_degree_seven(count):
    rng = np.random.default_rng(count)
    times, poses = np.cumsum(rng.uniform(0.3, 3.0, count)), rng.normal(size=(count, 4))
    start, end = rng.normal(size=(2, 3, 4))
    expected = make_interp_spline(
        times, poses, 7, bc_type=[list(enumerate(each, 1)) for each in (start, end)]
    )
    curve, probes = minimum_snap(times, poses, start, end), np.linspace(times[0], times[-1], 300)
    for order in range(5):
        np.testing.assert_allclose(curve.at(probes - times[0])[:, order], expected(probes, order), atol=1e-6)


def test_minimum_snap_matches_the_minsnap_package():
    peer = pytest.importorskip("minsnap_trajectories", reason="minsnap-trajectories is not installed")
    rng = np.random.default_rng(3)
    times, poses = np.append(0.0, np.cumsum(rng.uniform(1.0, 2.0, 7))), walk(rng, 8, 1.0, 4.0)
    rest = dict.fromkeys(("velocity", "acceleration", "jerk"), np.zeros(3))
    points = [
        peer.Waypoint(t, pose[:3], **(rest if t in times[[0, -1]] else {}))
        for t, pose in zip(times, poses, strict=True)
    ]
    theirs = peer.generate_trajectory(points, 7, idx_minimized_orders=4, num_continuous_orders=4)
    expected = peer.compute_trajectory_derivatives(theirs, probes := np.linspace(0.0, times[-1], 200), 1)[0]
    np.testing.assert_allclose(minimum_snap(times, poses).at(probes)[:, 0, :3], expected, atol=1e-5)


def test_free_ends_have_less_snap_and_given_derivatives_are_met():
    rng = np.random.default_rng(4)
    times, (poses, velocities, accelerations) = np.arange(6.0), rng.normal(size=(3, 6, 4))
    assert snap_cost(minimum_snap(times, poses, velocities[:1])) < snap_cost(
        minimum_snap(times, poses, np.vstack([velocities[:1], np.zeros((2, 4))]))
    )
    given = np.stack([poses, velocities, accelerations], axis=1)
    curve = minimum_snap(times, poses, given[0, 1:], given[-1, 1:], (velocities, accelerations))
    np.testing.assert_allclose(curve.at(times, 3), given, atol=1e-9)
    assert jumps(curve).max() < 1e-8


@pytest.mark.parametrize("power", [0.0, 0.5, 1.0])
@pytest.mark.parametrize("seed", range(5))
def test_legs_from_a_centimetre_to_a_hundred_metres_far_from_the_origin(seed, power):
    poses = walk(np.random.default_rng(seed), 60, 0.01, 100.0) + np.array([1e4, -1e4, 1e4, 0.0])
    times = np.append(0.0, np.cumsum(np.linalg.norm(np.diff(poses, axis=0), axis=1) ** power))
    curve = minimum_snap(times, poses)
    assert misses(curve, poses).max() < 1e-6
    assert np.abs(curve.at(times)[:, 0] - poses).max() < 1e-6
    assert np.all(jumps(curve) < 1e-6 * np.maximum(np.abs(dense(curve)).max(axis=(0, 2)), 1.0))


@pytest.mark.parametrize(
    ("rate", "decimals", "within"), [(100, 9, 0.001), (1000, 4, 0.001), (50, 2, 0.01), (5, 6, 0.001)]
)
def test_rounded_samples_give_the_smooth_motion(rate, decimals, within):
    times = np.cumsum(np.random.default_rng(0).uniform(0.7, 1.3, 12 * rate)) / rate
    exact = np.column_stack([2 * np.cos(times), 2 * np.sin(times), 0 * times + 2, times])
    curve = smooth_fit(times, exact.round(decimals), 0.001)
    states = curve.at(times - times[0])[:, :, :3]
    assert np.abs(states[:, 0] - exact[:, :3]).max() < within
    np.testing.assert_allclose(np.linalg.norm(states[rate:-rate, 2], axis=1), 2.0, atol=0.05)
    assert np.abs(states[:, 4]).max() < 10.0
