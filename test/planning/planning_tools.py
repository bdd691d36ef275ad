"""What the planning tests and the planning benchmark share."""

from pathlib import Path

import numpy as np

from quad_geometric_control.config import load_config
from quad_geometric_control.model.mode import Mode
from quad_geometric_control.model.motion import hover_at
from quad_geometric_control.planning.curve import Curve
from quad_geometric_control.planning.generator import generate
from quad_geometric_control.planning.mission import Mission, Start, make_step
from quad_geometric_control.planning.plan import position_target
from quad_geometric_control.planning.request import PlanRequest

X500 = load_config("x500")
HOVER = hover_at((0.0, 0.0, 5.0), 0.0)
SAMPLES = next(
    filter(Path.is_dir, (folder / "shared" / "samples" for folder in Path(__file__).parents)), None
)


def steps(*written):
    return tuple(make_step(kind, options) for kind, options in written)


def mission(*written, start=(0.0, 0.0, 5.0), **state):
    return Mission("test", steps(*written), start=Start(start, **state))


def plan(*written, config=X500, start=HOVER, time=0.0, **request):
    return generate(PlanRequest(1, steps(*written), time, start, **request), config)


def target(plan, t):
    return position_target(plan.segment_at(t), t)


def curve_of(plan):
    return Curve(plan.segments["duration"], plan.segments["coefficients"])


def dense(curve, count=4001):
    """States along a curve: (time, order, axis)."""
    return curve.at(np.linspace(0.0, curve.duration, count))


def jumps(curve):
    """The largest step at a join in position, velocity, acceleration, jerk and snap."""
    ends = curve.on_grid(2)[:, :, :3]
    return np.abs(ends[:, 1:, :, 0] - ends[:, :-1, :, 1]).max(axis=(1, 2), initial=0.0)


def misses(curve, points):
    """How far each point is from the nearest knot of a curve."""
    knots = np.vstack([curve.coefficients[:, :3, 0], curve.end[:1, :3]])
    return np.linalg.norm(np.asarray(points)[:, None, :3] - knots, axis=2).min(axis=1)


def walk(rng, count, shortest, longest):
    """Poses whose legs have random directions, and lengths spread evenly over the orders of magnitude."""
    directions = rng.normal(size=(count, 3))
    lengths = np.exp(rng.uniform(np.log(shortest), np.log(longest), (count, 1)))
    points = np.cumsum(directions / np.linalg.norm(directions, axis=1, keepdims=True) * lengths, axis=0)
    return np.column_stack([points, np.zeros(count)])


def snap_cost(curve):
    """The integral of squared snap, by Gauss's rule."""
    nodes, weights = np.polynomial.legendre.leggauss(5)
    times = curve.knots[:-1, None] + curve.durations[:, None] * (nodes + 1) / 2
    squares = (curve.at(times.ravel())[:, 4, :3] ** 2).sum(axis=1).reshape(times.shape)
    return float((squares @ weights) @ curve.durations / 2)


def random_mission(rng):
    """One to three position steps high above the ground. Those with times are often too quick."""

    def point(reach):
        return (rng.uniform(-reach, reach, 3) + np.array([0, 0, 60])).tolist()

    def heading():
        return [{}, {}, {"yaw_deg": rng.uniform(-180, 180)}, {"heading": "path"}][rng.integers(4)]

    def step():
        reach, count = rng.choice([0.3, 3.0, 12.0]), int(rng.integers(2, 6))
        points, times = [point(reach) for _ in range(count)], np.cumsum(rng.uniform(0.5, 2.0, count))
        kind, options = [
            ("goto", {"position": point(reach)}),
            ("goto", {"position": point(reach), "duration": rng.uniform(0.3, 3.0)}),
            (
                "goto",
                {"position": point(reach), "velocity": rng.uniform(-3, 3, 3), "duration": rng.uniform(1, 4)},
            ),
            ("waypoints", {"points": points}),
            ("waypoints", {"points": points, "times": times}),
            ("circle", {"radius": rng.uniform(0.3, 5.0), "speed": rng.uniform(1.0, 10.0)}),
            ("lissajous", {"amplitude": rng.uniform(0.0, 4.0, 3), "period": rng.uniform(3.0, 10.0)}),
        ][rng.integers(7)]
        return kind, {**options, **heading()}

    return mission(*(step() for _ in range(rng.integers(1, 4))), start=(0.0, 0.0, 60.0))


def thrust_margin(flight):
    """The least distance of any rotor's command from its limits in position mode, in N."""
    vehicle, tracking = flight.config.vehicle, flight.tracking
    thrusts = tracking["rotor_thrusts"][(tracking["mode"] == Mode.PCM) & (tracking["step"] >= 0)]
    return min(thrusts.min() - vehicle.min_thrust, vehicle.max_thrust - thrusts.max())
