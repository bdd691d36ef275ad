"""Whether a vehicle can fly a curve, and if not: what is exceeded, when, and by how much."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from quad_geometric_control.config import Config
from quad_geometric_control.model.vectors import Array, Vec3
from quad_geometric_control.planning.curve import YAW, Curve, is_resting
from quad_geometric_control.planning.flatness import demand
from quad_geometric_control.planning.limits import limits_of

GROUND, GEOFENCE, CONTACT = "ground", "geofence", "ground_contact"
ACM_LIMITS = _ACM_TIME, _ACM_HEIGHT_LOSS = "acm_time", "acm_height_loss"
_SPACE_TOLERANCE = 0.005  # m
_TOUCHING = 0.01  # m above the ground
_CONTACT_SPEED, _CONTACT_SLIDE = 1.5, 0.3  # m/s and m; more catches the legs and tips the vehicle over
_STEPS, _FEWER_STEPS = 33, 13  # samples per piece
_OVERSHOOT_TIME = 0.3  # s of lag and delay at which a moment is commanded twice over
_MANY_PIECES = 2000
_ROUNDING = 1e-6  # s or m
# The largest step at a join that feedback takes in its stride. Rounded coefficients leave small ones.
_JOINS = (("position", 0.005, "m"), ("velocity", 0.05, "m/s"), ("acceleration", 0.3, "m/s²"))
_YAW_JOINS = (("yaw", 0.01, "rad"), ("yaw rate", 0.05, "rad/s"))


@dataclass(frozen=True)
class Reading:
    """The worst value of one quantity, beside its limit."""

    limit: str  # what is limited, such as "rotor_thrust"
    quantity: str  # the same in words, such as "thrust of rotor 2"
    value: float
    allowed: float
    unit: str
    time: float  # s
    lower: bool = False  # `allowed` is the least, not the most
    step: int = 0

    @property
    def excess(self) -> float:
        """How far the value is beyond the limit; negative within it."""
        return self.allowed - self.value if self.lower else self.value - self.allowed

    @property
    def spatial(self) -> bool:
        """Whether it is about where the path goes, which flying slower does not change."""
        return self.limit in (GROUND, GEOFENCE, CONTACT)

    def placed(self, delay: float, step: int) -> Reading:
        """The reading of a curve that starts after `delay`, in a mission's `step`."""
        return dataclasses.replace(self, time=self.time + delay, step=step)

    def __str__(self) -> str:
        bound = {GROUND: "the ground at", GEOFENCE: "the geofence at"}.get(self.limit, "the limit of")
        side = "below" if self.lower == (self.excess > 0) else "above"
        return (
            f"{self.quantity} is {self.value:.4g} {self.unit} at {self.time:.2f} s, "
            f"{abs(self.excess):.3g} {self.unit} {side} "
            f"{bound} {self.allowed:.4g} {self.unit}"
        )


@dataclass(frozen=True, eq=False)
class Space:
    """Where a plan may go, in the odometry frame."""

    ground: float
    low: Array
    high: Array

    @classmethod
    def of(cls, config: Config, origin: Vec3, ground: float) -> Space:
        low, high = np.array(config.geofence.bounds).T + origin
        return cls(ground if config.sim.ground else -math.inf, low, high)

    def nearest(self, position: Array) -> Array:
        """The closest position that is allowed."""
        return np.asarray(
            np.clip(position, np.maximum(self.low, [-math.inf, -math.inf, self.ground]), self.high)
        )


def dynamic_readings(curve: Curve, config: Config) -> list[Reading]:
    """The worst rotor thrusts, tilt, body rate and speed along `curve`, and any step at its joins."""
    worst: dict[tuple[str, bool], Reading] = {}
    steps = _steps(curve)
    for first, block in curve.blocks():
        stops = first + len(block) == len(curve) and is_resting(block.end)
        for reading in _block_readings(block, float(curve.knots[first]), steps, stops, config):
            key = reading.limit, reading.lower
            if key not in worst or reading.excess > worst[key].excess:
                worst[key] = reading
    return [*worst.values(), *_join_readings(curve)]


def thrust_readings(thrusts: Array, times: Array, lowest: Array, highest: Array) -> Iterator[Reading]:
    """The worst of `thrusts` (rotor, sample) against each rotor's upper and lower limit."""
    for lower, bounds in ((False, highest), (True, lowest)):
        excess = (thrusts - bounds[:, None]) * (-1.0 if lower else 1.0)
        rotor, sample = np.unravel_index(np.argmax(excess), excess.shape)
        value, allowed, time = float(thrusts[rotor, sample]), float(bounds[rotor]), float(times[sample])
        yield Reading("rotor_thrust", f"thrust of rotor {rotor + 1}", value, allowed, "N", time, lower)


def spatial_violations(curve: Curve, space: Space, slack: float = 0.0) -> list[Reading]:
    """Where `curve` leaves `space`.

    One that starts outside may come back or stay where it is, and go `slack` further out while it stops.
    """
    walls = [(GROUND, 2, True, space.ground)]
    walls += [(GEOFENCE, axis, True, float(space.low[axis])) for axis in range(3)]
    walls += [(GEOFENCE, axis, False, float(space.high[axis])) for axis in range(3)]
    walls = [wall for wall in walls if math.isfinite(wall[3])]
    steps = _steps(curve)
    positions = np.concatenate([block.on_grid(steps, 1)[0] for _, block in curve.blocks()])
    found = []
    for limit, axis, lower, allowed in walls:
        values = positions[:, axis].ravel()
        outside = (allowed - values if lower else values - allowed) - _SPACE_TOLERANCE
        counted = outside
        if outside[0] > 0 and (outside[-1] <= 0 or abs(values[-1] - values[0]) <= slack + _SPACE_TOLERANCE):
            on_the_way_in = np.logical_and.accumulate(outside > 0)
            counted = np.where(
                on_the_way_in & (outside <= outside[0] + slack + _SPACE_TOLERANCE), 0.0, outside
            )
        if counted[sample := int(np.argmax(counted))] > 0:
            time = _time_of(curve, sample)
            found.append(Reading(limit, "xyz"[axis], float(values[sample]), allowed, "m", time, lower))
    return found


def contact_violations(curve: Curve, space: Space) -> list[Reading]:
    """Where `curve` touches the ground without going below it, but strikes it or slides along it."""
    steps = _steps(curve)
    heights = np.concatenate([block.on_grid(steps, 1)[0, :, 2] for _, block in curve.blocks()]) - space.ground
    if not -_SPACE_TOLERANCE <= heights.min() < _TOUCHING:
        return []
    touching = heights.ravel() < _TOUCHING
    velocities = np.concatenate([block.on_grid(steps, 2)[1] for _, block in curve.blocks()])
    level = np.hypot(velocities[:, 0], velocities[:, 1])
    speeds = touching * np.hypot(level, np.minimum(velocities[:, 2], 0.0)).ravel()
    covered = np.cumsum(level * (curve.durations / steps)[:, None])
    slides = covered - np.maximum.accumulate(np.where(touching, 0.0, covered))
    return [
        Reading(CONTACT, quantity, float(values.max()), allowed, unit, _time_of(curve, int(values.argmax())))
        for quantity, values, allowed, unit in (
            ("speed at the ground", speeds, _CONTACT_SPEED, "m/s"),
            ("the slide along the ground", slides, _CONTACT_SLIDE, "m"),
        )
        if values.max() > allowed
    ]


def attitude_mode_violations(drift: Curve, config: Config) -> list[Reading]:
    """Where one stay in attitude mode, with this `drift`, is beyond what its monitor allows."""
    safety, heights = config.safety, drift.on_grid(_steps(drift), 1)[0, :, 2].ravel()
    loss, time = float(heights[0] - heights.min()), _time_of(drift, int(heights.argmin()))
    readings = (
        Reading(_ACM_TIME, "the time in attitude mode", drift.duration, safety.acm_time, "s", drift.duration),
        Reading(
            _ACM_HEIGHT_LOSS, "the height lost in attitude mode", loss, safety.acm_height_loss, "m", time
        ),
    )
    return [reading for reading in readings if reading.excess > _ROUNDING]


def _steps(curve: Curve) -> int:
    return _STEPS if len(curve) < _MANY_PIECES else _FEWER_STEPS


def _time_of(curve: Curve, sample: int) -> float:
    piece, step = divmod(sample, steps := _steps(curve))
    return float(curve.knots[piece] + curve.durations[piece] * step / (steps - 1))


def _block_readings(block: Curve, start: float, steps: int, stops: bool, config: Config) -> Iterator[Reading]:
    limits = limits_of(config)
    states = block.on_grid(steps).transpose(0, 2, 1, 3).reshape(5, 4, -1)
    intervals = block.durations[:, None] / (steps - 1)
    times = (start + block.knots[:-1, None] + intervals * np.arange(steps)).ravel()
    axes, rates, thrusts = demand(states, config)

    if config.control.allocation != "unlimited":
        commands, instants = _commands(thrusts, times, stops, config)
        yield from thrust_readings(commands, instants, limits.lowest_thrust, limits.highest_thrust)

    # Where the law cuts its thrust vector off, the attitude that it asks for has a kink, which saturates.
    total = thrusts.sum(axis=0)
    for limit, name, values, allowed, lower in (
        ("lift", "upward thrust", total * axes[2, 2], limits.least_lift, True),
        ("thrust", "total thrust", total, limits.most_thrust, False),
    ):
        sample = int(np.argmin(values) if lower else np.argmax(values))
        reading = Reading(limit, name, float(values[sample]), allowed, "N", float(times[sample]), lower)
        if reading.excess > 0:
            yield reading

    # Passing through free fall, or with the heading along the thrust, turns an axis over between two samples.
    turned_over = np.append((axes[1:, :, 1:] * axes[1:, :, :-1]).sum(axis=1).min(axis=0) < 0.0, False)
    rate = np.where(turned_over, math.pi / intervals.min(), 0.0).clip(np.linalg.norm(rates, axis=0))
    for limit, values, allowed, unit in (
        ("tilt", np.degrees(np.arccos(axes[2, 2].clip(-1.0, 1.0))), math.degrees(limits.tilt), "deg"),
        ("body_rate", rate, limits.body_rate, "rad/s"),
        ("speed", np.linalg.norm(states[1, :YAW], axis=0), limits.speed, "m/s"),
    ):
        sample = int(np.argmax(values))
        yield Reading(
            limit, limit.replace("_", " "), float(values[sample]), allowed, unit, float(times[sample])
        )


def _commands(thrusts: Array, times: Array, stops: bool, config: Config) -> tuple[Array, Array]:
    """What the rotors may be told for `thrusts`, and when. If the curve `stops`, its moments step to zero."""
    lag, period = config.vehicle.motor_lag, 1.0 / config.control.rate
    limits, lateness = limits_of(config), lag + config.control.delay
    level = np.outer(limits.hover_shares, thrusts.sum(axis=0))
    # The later the loop answers, the more its moments overshoot.
    overshoot = lateness / _OVERSHOOT_TIME
    plain = thrusts + overshoot * (thrusts - level)
    # A lagging motor needs f + lag df/dt. The law has no derivative of snap, so feedback supplies that lead,
    # late, and overshoots more. A lead that relieves a rotor cannot be counted on for the same reason.
    before, after = np.maximum(times - period, times[0]), np.minimum(times + period, times[-1])
    changes = np.array([np.interp(after, times, f) - np.interp(before, times, f) for f in thrusts])
    leads = (1.0 + 2.0 * overshoot) * lag * changes / np.maximum(after - before, period)
    commands = [plain + leads, plain]
    if stops:  # The last moments act for too long, and feedback answers the rate that they leave.
        commands.append((level - limits.rate_gain * lateness * (thrusts - level))[:, -1:])
    return np.hstack(commands), np.concatenate([times, times, times[-1:]])[: 2 * len(times) + stops]


def _join_readings(curve: Curve) -> Iterator[Reading]:
    if len(curve) == 1:
        return
    ends = np.concatenate([block.on_grid(2, len(_JOINS)) for _, block in curve.blocks()], axis=1)
    gaps = ends[:, 1:, :, 0] - ends[:, :-1, :, 1]
    sizes = [*np.linalg.norm(gaps[:, :, :YAW], axis=2), *np.abs(gaps[: len(_YAW_JOINS), :, YAW])]
    for (name, allowed, unit), size in zip(_JOINS + _YAW_JOINS, sizes, strict=True):
        if size[join := int(np.argmax(size))] > allowed:
            time = float(curve.knots[join + 1])
            yield Reading("continuity", f"a jump in {name}", float(size[join]), allowed, unit, time)
