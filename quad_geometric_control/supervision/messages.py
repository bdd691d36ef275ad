"""What the supervisor, the controller and the vehicle's link tell each other."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, IntEnum
from typing import NamedTuple

from quad_geometric_control.model.mode import Mode
from quad_geometric_control.model.rows import RowLayout
from quad_geometric_control.model.vectors import Vec3, Vec4


class Action(IntEnum):
    """What the controller does. All but `FOLLOW` work without the trajectory generator."""

    OFF = 0  # a zero wrench
    FOLLOW = 1  # follow the plan; as an order, carry on and ignore plans with a lower serial
    STOP = 2  # brake from the current reference to a hover
    CATCH = 3  # brake from the measured state to a hover
    DESCEND = 4  # brake, and sink until told otherwise


@dataclass(frozen=True)
class Order:
    """From the supervisor to the controller. Orders and plans share serials, and the highest one rules."""

    serial: int
    action: Action
    home: Vec3  # m, the point on the ground where the flight began, odometry frame


class Report(NamedTuple):
    """One control step, as the controller saw it. Positions are in the odometry frame less `shift`."""

    t: float  # s, flight time: the stamps, made monotonic
    stamp: float  # s, of the last sample
    serial: float  # of the order or plan in force; 0 before the first, when nothing is commanded
    action: float  # an `Action`
    mode: float  # a `Mode`
    step: float  # index of the mission step; -1 outside a plan
    position: Vec3
    velocity: Vec3
    acceleration: Vec3  # by the model, from the thrust that the rotors give
    quaternion: Vec4
    angular_velocity: Vec3
    position_d: Vec3  # the reference; outside position mode, the state itself
    velocity_d: Vec3
    acceleration_d: Vec3
    yaw_d: float
    psi: float  # Ψ, from 0 to 2
    e_omega: float  # ‖e_ω‖, rad/s
    s_R: Vec3
    s_x: Vec3
    thrust: float  # N, as the law asks
    moment: Vec3  # N m, as the law asks
    rotor_thrusts: Vec4  # N, after allocation
    outage: float  # s since the last wholly usable sample
    blind: float  # s since the last usable attitude
    disorders: float  # samples dropped as out of order, so far
    clock_jumps: float
    position_jumps: float
    shift: Vec3  # m, the sum of those jumps
    home: Vec3  # the last order's, for a supervisor that restarts


# The controller sends its reports in batches, as rows. The supervisor reads the last of each batch.
TRACKING = RowLayout(Report)


class Phase(Enum):
    """The supervisor's state."""

    GROUND = "ground"  # landed, motors off
    ARMING = "arming"  # waiting for the link to engage
    TAKEOFF = "takeoff"
    HOVER = "hover"
    PCM = "pcm"
    ACM = "acm"
    RECOVERY = "recovery"
    LANDING = "landing"
    KILLED = "killed"  # motors stopped by `kill` or a monitor
    RELEASED = "released"  # a pilot or the autopilot has the vehicle


class Outcome(Enum):
    """How the mission stands."""

    NONE = "none"  # there is none, or it has not started
    RUNNING = "running"
    DONE = "done"
    CANCELLED = "cancelled"  # by a service or a goal
    FAILED = "failed"


class Level(IntEnum):
    """Severity, numbered as in diagnostic_msgs."""

    OK = 0
    WARN = 1
    ERROR = 2


class Event(NamedTuple):
    """Something that the user should hear of."""

    t: float
    level: Level
    source: str  # a monitor's name, or "phase", "switch", "mission", "planner", "link"
    text: str


class Status(NamedTuple):
    """The supervisor's summary."""

    phase: Phase
    mode: Mode
    outcome: Outcome
    level: Level
    reason: str  # why the phase or the outcome is what it is
    regions: tuple[str, ...]  # the paper's regions of attraction that hold the state
    step: int  # index of the mission step; -1 without a plan
    finished: bool  # the mission is over, and the vehicle hovers, stands or is out of our hands


class Answer(NamedTuple):
    """The reply to a command."""

    accepted: bool
    reason: str


class Link(Enum):
    """Whether our commands reach the motors. The simulated plant is always engaged."""

    STANDBY = "standby"  # disarmed, or still arming
    ENGAGED = "engaged"
    REFUSED = "refused"  # arming failed
    RELEASED = "released"  # a pilot or the autopilot took the vehicle
    CRASHED = "crashed"  # only the simulated plant can tell


class Pace(Enum):
    """How the source of odometry keeps time."""

    LOCKSTEP = "lockstep"  # it waits for the answer to each sample, so every node may take its time
    REAL_TIME = "real_time"  # it does not wait, and the controller bridges its silences
    AUTOPILOT = "autopilot"  # it does not wait, and takes the vehicle back in a silence


class LinkStatus(NamedTuple):
    """From the plant or the bridge to the supervisor."""

    link: Link
    reason: str
    pace: Pace
    airborne: bool = False  # the simulation starts in the air
