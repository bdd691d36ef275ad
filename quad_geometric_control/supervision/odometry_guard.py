"""Between odometry and the law: a clock that only runs forward, and a state that is always usable."""

from __future__ import annotations

from quad_geometric_control.compilation import Record, jitable, store
from quad_geometric_control.config import Config
from quad_geometric_control.model.motion import Motion
from quad_geometric_control.model.so3 import is_rotation
from quad_geometric_control.model.vectors import Vec3, add, norm, sub, vector

_CONFIRMING_SAMPLES = 3  # in a row, before a jump of the clock or the position is believed
_LONGEST_SILENCE = 1.0  # s; a stamp further ahead than this is a leap of the clock
_LONGEST_LAG = 0.25  # s that stamps may trail a flight time that ran on without them
_WORST_DRIFT = 5.0  # m/s² by which the model may be wrong while it has no position
_FASTEST, _FURTHEST, _QUICKEST_TURN = 500.0, 1e8, 500.0  # m/s, m, rad/s: beyond these, a sample is garbage


class OdometryGuard(Record):
    period: float
    jump_distance: float
    started: bool
    t: float  # flight time
    stamp: float  # of the last sample taken
    clock_offset: float  # flight time less stamp
    late_stamp: float
    late_count: int
    jump_count: int
    shift: Vec3  # odometry's position less ours
    last_usable: float  # flight times
    last_position: float
    last_attitude: float
    disorders: int
    clock_jumps: int
    position_jumps: int


def configure_guard(guard: OdometryGuard, config: Config) -> None:
    guard.period = 1.0 / config.control.rate
    guard.jump_distance = config.safety.jump_distance


@jitable
def is_whole(sample: Motion) -> bool:
    """Whether every part of `sample` is usable."""
    return norm(sample.position) < _FURTHEST and norm(sample.velocity) < _FASTEST and _has_attitude(sample)


@jitable
def start_clock(guard: OdometryGuard, stamp: float) -> None:
    guard.started = True
    guard.t = guard.stamp = guard.last_usable = guard.last_position = guard.last_attitude = stamp


@jitable
def admit_stamp(guard: OdometryGuard, stamp: float) -> bool:
    """Advance the flight time to `stamp`, or refuse a sample that is repeated or out of order."""
    if stamp == guard.stamp:
        return False
    if stamp < guard.stamp:
        guard.late_count = guard.late_count + 1 if stamp > guard.late_stamp else 1
        guard.late_stamp = stamp
        if guard.late_count < _CONFIRMING_SAMPLES:
            return False
        _rebase_clock(guard, stamp, guard.late_count)
    elif not -_LONGEST_LAG <= stamp + guard.clock_offset - guard.t <= _LONGEST_SILENCE:
        _rebase_clock(guard, stamp, 1)
    else:
        guard.disorders += guard.late_count
    guard.late_count, guard.stamp = 0, stamp
    guard.t = max(guard.t, stamp + guard.clock_offset)
    return True


@jitable
def repair(guard: OdometryGuard, sample: Motion, expected: Motion, elapsed: float) -> tuple[Motion, bool]:
    """`sample` with the model's values for its unusable parts, and whether there is something to learn."""
    position, has_position = sub(sample.position, vector(guard.shift)), norm(sample.position) < _FURTHEST
    if has_position:
        miss, gap = sub(position, expected.position), guard.t - guard.last_position
        if (
            norm(miss)
            > guard.jump_distance + norm(expected.velocity) * elapsed + 0.5 * _WORST_DRIFT * gap * gap
        ):
            # Flying on from the expected position moves the reference with the estimate: no lurch.
            position = expected.position
            guard.jump_count += 1
            if guard.jump_count >= _CONFIRMING_SAMPLES:
                store(guard.shift, add(vector(guard.shift), miss))
                guard.position_jumps += 1
                guard.jump_count = 0
        else:
            guard.jump_count = 0
    has_velocity, has_attitude = norm(sample.velocity) < _FASTEST, _has_attitude(sample)
    whole = has_position and has_velocity and has_attitude
    # The first sample after a gap misses by the drift of the whole gap, which is no disturbance.
    learn = whole and guard.t - guard.last_usable <= elapsed + 1e-6
    if has_position and guard.jump_count == 0:
        guard.last_position = guard.t
    if has_attitude:
        guard.last_attitude = guard.t
    if whole:
        guard.last_usable = guard.t
    repaired = Motion(
        position if has_position else expected.position,
        sample.velocity if has_velocity else expected.velocity,
        sample.rotation if has_attitude else expected.rotation,
        sample.angular_velocity if has_attitude else expected.angular_velocity,
    )
    return repaired, learn


@jitable
def _has_attitude(sample: Motion) -> bool:
    return is_rotation(sample.rotation) and norm(sample.angular_velocity) < _QUICKEST_TURN


@jitable
def _rebase_clock(guard: OdometryGuard, stamp: float, steps: int) -> None:
    guard.clock_offset = guard.t + steps * guard.period - stamp
    guard.clock_jumps += 1
