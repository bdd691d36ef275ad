"""What the supervisor, the controller and the vehicle's link tell each other."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from quad_geometric_control.model.mode import Mode
from quad_geometric_control.model.vectors import Vec3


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


# One row per control step, all float64. A batch of rows is the controller's report; the supervisor reads
# the last. Positions are in the odometry frame less `shift`, which is continuous.
TRACKING = np.dtype(
    [
        ("t", "f8"),  # s, flight time: the stamps, made monotonic
        ("stamp", "f8"),  # s, of the sample that this step answered
        ("serial", "f8"),  # of the order or plan in force; 0 before the first, when nothing is commanded
        ("action", "f8"),  # an `Action`
        ("mode", "f8"),  # a `Mode`
        ("step", "f8"),  # index of the mission step; -1 without a plan
        ("position", "f8", (3,)),
        ("velocity", "f8", (3,)),
        ("acceleration", "f8", (3,)),  # by the model, from the thrust that the rotors give
        ("quaternion", "f8", (4,)),
        ("angular_velocity", "f8", (3,)),
        ("position_d", "f8", (3,)),  # the reference; outside position mode, the state itself
        ("velocity_d", "f8", (3,)),
        ("acceleration_d", "f8", (3,)),
        ("yaw_d", "f8"),
        ("psi", "f8"),  # Ψ, from 0 to 2
        ("e_omega", "f8"),  # ‖e_ω‖, rad/s
        ("s_R", "f8", (3,)),
        ("s_x", "f8", (3,)),
        ("thrust", "f8"),  # N, as the law asks
        ("moment", "f8", (3,)),  # N m, as the law asks
        ("rotor_thrusts", "f8", (4,)),  # N, after allocation
        ("outage", "f8"),  # s since the last wholly usable sample
        ("blind", "f8"),  # s since the last usable attitude
        ("disorders", "f8"),  # samples dropped as out of order, so far
        ("clock_jumps", "f8"),
        ("position_jumps", "f8"),
        ("shift", "f8", (3,)),  # m, the sum of those jumps
        ("home", "f8", (3,)),  # the last order's, for a supervisor that restarts
    ]
)
Rows = NDArray[Any]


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
