"""The full-rate step of a flight: guard the sample, choose the reference, run the control loop, report."""

from __future__ import annotations

from typing import Any

from quad_geometric_control.compilation import Record, jitable, store
from quad_geometric_control.control.gains import Gains
from quad_geometric_control.control.loop import (
    LONGEST_GAP,
    ControlLoop,
    Output,
    attitude_mode,
    expected_state,
    open_loop,
    position_mode,
    take_expected_sample,
)
from quad_geometric_control.control.observers import stand
from quad_geometric_control.control.predictor import accelerations
from quad_geometric_control.model.mode import Mode
from quad_geometric_control.model.motion import Motion, PositionTarget
from quad_geometric_control.model.rows import Table
from quad_geometric_control.model.so3 import heading
from quad_geometric_control.model.vectors import ZERO, Vec3, norm, sub, vector, vector4
from quad_geometric_control.planning.plan import (
    TIME_TOLERANCE,
    Segments,
    attitude_target,
    position_target,
    segment_index,
)
from quad_geometric_control.supervision.braking import Braking, brake, continue_from, keep_above, sink_rate
from quad_geometric_control.supervision.messages import Action
from quad_geometric_control.supervision.odometry_guard import (
    OdometryGuard,
    admit_stamp,
    is_whole,
    repair,
    start_clock,
)

ACM_GRACE = 0.1  # s that the last attitude of a plan is held while the next plan is on its way
FAR_FROM_REFERENCE = 1.0  # m beyond which a stop or a new plan begins at the vehicle instead
_SPOOLED_THRUST, _STANDING_THRUST = 0.8, 0.2  # of the weight

# Plain numbers, because records hold no enums.
_OFF, _FOLLOW, _STOP, _CATCH, _DESCEND = (int(action) for action in Action)
_MOTORS_OFF, _PCM, _ACM, _SPOOL = (int(mode) for mode in Mode)


class Tracking(Record):
    loop: ControlLoop
    guard: OdometryGuard
    braking: Braking
    serial: int
    action: int
    action_is_new: bool
    has_plan: bool
    home: Vec3
    mode: int
    step: int
    # The answer to the last sample.
    thrust: float
    moment: Vec3
    body_rates: Vec3
    report_period: float
    next_report: float
    reported_serial: int
    report_due: bool
    row_count: int


@jitable
def admit(tracking: Tracking, stamp: float, sample: Motion) -> bool:
    """Whether `sample` calls for a step. If so, the flight time is now that of the sample."""
    guard = tracking.guard
    if guard.started:
        return admit_stamp(guard, stamp)
    if not is_whole(sample):
        return False
    start_clock(guard, stamp)
    tracking.braking.yaw = heading(sample.rotation)
    return True


@jitable
def track(tracking: Tracking, segments: Segments, sample: Motion, rows: Table) -> None:
    """Answer a sample, whose unusable parts are NaN, at the guard's flight time, and add a row."""
    loop, guard = tracking.loop, tracking.guard
    t, before = guard.t, (tracking.action, tracking.mode, tracking.step)
    state, learn, elapsed = sample, False, 0.0
    expected, wrench = expected_state(loop, t, sample)
    if loop.started:
        elapsed = t - loop.t
        state, learn = repair(guard, sample, expected, elapsed)
    gains = take_expected_sample(loop, t, state, learn, expected, wrench)
    out = _command(tracking, segments, gains, state, min(elapsed, LONGEST_GAP))

    tracking.thrust = out.thrust
    store(tracking.moment, out.moment)
    store(tracking.body_rates, out.body_rates)
    _write_row(rows[tracking.row_count], tracking, state, out)
    tracking.row_count += 1
    changed = before != (tracking.action, tracking.mode, tracking.step)
    if changed or tracking.serial != tracking.reported_serial or tracking.row_count == len(rows):
        tracking.report_due = True
    if t >= tracking.next_report - TIME_TOLERANCE:
        tracking.report_due, tracking.next_report = True, t + tracking.report_period
    tracking.reported_serial = tracking.serial
    if tracking.serial == 0:  # Nothing is commanded yet, so the flight begins with a later sample.
        guard.started = loop.started = loop.observers.standing = False
        tracking.report_due = True


@jitable
def _command(tracking: Tracking, segments: Segments, gains: Gains, state: Motion, elapsed: float) -> Output:
    loop, braking, t = tracking.loop, tracking.braking, tracking.guard.t
    weight = loop.model.body.mass * loop.model.body.gravity
    segment = segments[segment_index(segments, t)]
    _choose_mode(tracking, segment, t)
    if tracking.mode == _PCM:
        if tracking.action == _FOLLOW:
            target = position_target(segment, t)
        else:
            target = _own_target(tracking, state, elapsed)
        continue_from(braking, target)
        if tracking.action == _DESCEND and loop.observers.standing:
            # Moments could only tip it over now, and the law alone might never ask for this little.
            return open_loop(loop, _STANDING_THRUST * weight)
        return position_mode(loop, gains, state, target)

    _anchor(braking, state)
    if tracking.mode == _ACM:
        turn = attitude_target(segment, t)
        braking.yaw = heading(turn.rotation)
        return attitude_mode(loop, gains, state, turn)
    braking.yaw = heading(state.rotation)
    stand(loop.observers, loop.model, state.position[2])
    progress = float((t - segment["start"]) / segment["duration"]) if tracking.mode == _SPOOL else 0.0
    return open_loop(loop, _SPOOLED_THRUST * progress * weight)


@jitable
def _choose_mode(tracking: Tracking, segment: Any, t: float) -> None:
    if tracking.has_plan and t >= segment["start"] - TIME_TOLERANCE:
        overrun = t - segment["start"] - segment["duration"]
        if segment["mode"] != _ACM or overrun <= ACM_GRACE:
            tracking.action, tracking.mode = _FOLLOW, int(segment["mode"])
            tracking.step = int(segment["step"]) if overrun < -TIME_TOLERANCE else -1
            return
        tracking.has_plan, tracking.action, tracking.action_is_new = False, _CATCH, True
    elif tracking.action == _FOLLOW:  # The plan in force is gone, and the next has not begun.
        tracking.action, tracking.action_is_new = _STOP, True
    tracking.mode, tracking.step = _MOTORS_OFF if tracking.action == _OFF else _PCM, -1


@jitable
def _own_target(tracking: Tracking, state: Motion, elapsed: float) -> PositionTarget:
    braking, ground = tracking.braking, tracking.home[2]
    if tracking.action_is_new:
        tracking.action_is_new = False
        far = norm(sub(state.position, vector(braking.position))) > FAR_FROM_REFERENCE
        if far or tracking.action == _CATCH or elapsed == 0.0:
            _anchor(braking, state)
            elapsed = 0.0
        keep_above(braking, ground)
    sink = sink_rate(braking, state.position[2], ground) if tracking.action == _DESCEND else 0.0
    return brake(braking, sink, elapsed)


@jitable
def _anchor(braking: Braking, state: Motion) -> None:
    target = PositionTarget(state.position, state.velocity, ZERO, ZERO, ZERO, (braking.yaw, 0.0, 0.0))
    continue_from(braking, target)


@jitable
def _write_row(row: Any, tracking: Tracking, state: Motion, out: Output) -> None:
    guard, reference, model = tracking.guard, tracking.braking, tracking.loop.model
    row["t"], row["stamp"], row["serial"] = guard.t, guard.stamp, tracking.serial
    row["action"], row["mode"], row["step"] = tracking.action, tracking.mode, tracking.step
    store(row["position"], state.position)
    store(row["velocity"], state.velocity)
    store(row["acceleration"], accelerations(model, state, state.rotation, vector4(model.wrench))[0])
    store(row["quaternion"], vector4(tracking.loop.state.quaternion))
    store(row["angular_velocity"], state.angular_velocity)
    store(row["position_d"], vector(reference.position))
    store(row["velocity_d"], vector(reference.velocity))
    store(row["acceleration_d"], vector(reference.acceleration))
    row["yaw_d"], row["psi"], row["e_omega"], row["thrust"] = reference.yaw, out.psi, out.e_omega, out.thrust
    store(row["s_R"], out.s_R)
    store(row["s_x"], out.s_x)
    store(row["moment"], out.moment)
    store(row["rotor_thrusts"], out.rotor_thrusts)
    row["outage"], row["blind"] = guard.t - guard.last_usable, guard.t - guard.last_attitude
    row["disorders"], row["clock_jumps"] = guard.disorders, guard.clock_jumps
    row["position_jumps"] = guard.position_jumps
    store(row["shift"], vector(guard.shift))
    store(row["home"], vector(tracking.home))
