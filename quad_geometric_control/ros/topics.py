"""Every topic's name, type and quality of service. Names are relative, so a namespace makes a second vehicle.

Those under ``internal/`` join our own nodes, and are no public interface.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, TwistStamped, WrenchStamped
from nav_msgs.msg import Odometry, Path
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Float64MultiArray, String
from trajectory_msgs.msg import MultiDOFJointTrajectory
from visualization_msgs.msg import MarkerArray


def _latched(depth: int = 1) -> QoSProfile:
    return QoSProfile(depth=depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)


_RELIABLE = QoSProfile(depth=10)
# A reader with this hears reliable and best-effort writers alike, and never works through a backlog.
_NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
_HISTORY = _latched(500)  # so that a recorder that is discovered late misses nothing


@dataclass(frozen=True)
class Topic:
    """A topic, with the quality of service of its writers, and of its readers where that differs."""

    name: str
    kind: Any
    description: str
    qos: QoSProfile
    reader_qos: QoSProfile | None = None

    def within(self, namespace: str) -> Topic:
        """The same topic of the vehicle in an absolute `namespace`."""
        return replace(self, name=f"{namespace.rstrip('/')}/{self.name}")

    def publisher(self, node: Node) -> Any:
        return node.create_publisher(self.kind, self.name, self.qos)

    def subscribe(
        self,
        node: Node,
        callback: Callable[[Any], None],
        *,
        raw: bool = False,
        history: bool = False,
    ) -> Any:
        """Call back with each message, as CDR bytes if `raw`. `history` asks for all that is kept."""
        qos = self.qos if history else self.reader_qos or self.qos
        return node.create_subscription(self.kind, self.name, callback, qos, raw=raw)


ODOMETRY = Topic(
    "odometry", Odometry, "The state: pose in `odom`, twist in the body frame.", _RELIABLE, _NEWEST
)
WRENCH = Topic(
    "wrench",
    WrenchStamped,
    "What the law asks for, body frame, with the stamp of the state answered. Zero is motors off.",
    _RELIABLE,
    _NEWEST,
)
BODY_RATES = Topic(
    "body_rates",
    TwistStamped,
    "With `px4.output: body_rates`, the rates at which s_R = 0.",
    _RELIABLE,
    _NEWEST,
)
MODE = Topic("mode", String, "Latched: `PCM`, `ACM`, `SPOOL` or `OFF`.", _latched())
PHASE = Topic("phase", String, "Latched: the supervisor's phase, such as `hover`.", _latched())
REGIONS = Topic("regions", String, "Latched: the regions of attraction that hold the state.", _latched())
GOAL_POSE = Topic("goal_pose", PoseStamped, "A place to fly to; z = 0 keeps the height.", _RELIABLE)
WAYPOINTS = Topic("waypoints", Path, "Points to fly through, as quickly as the limits allow.", _RELIABLE)
TRAJECTORY = Topic(
    "command/trajectory", MultiDOFJointTrajectory, "A timed trajectory, whole or point by point.", _RELIABLE
)
DIAGNOSTICS = Topic("/diagnostics", DiagnosticArray, "The phase, the outcome and their reasons.", _RELIABLE)
CLOCK = Topic("/clock", Clock, "The simulated plant's time.", _RELIABLE, _NEWEST)
MARKERS = Topic("markers", MarkerArray, "For rviz2: the vehicle, its mode and the geofence.", _latched())
PLANNED_PATH = Topic("planned_path", Path, "For rviz2: the plan in force.", _latched())
FLOWN_PATH = Topic("flown_path", Path, "For rviz2: where the vehicle has been of late.", _latched())
PUBLIC = (
    ODOMETRY,
    WRENCH,
    BODY_RATES,
    MODE,
    PHASE,
    REGIONS,
    GOAL_POSE,
    WAYPOINTS,
    TRAJECTORY,
    DIAGNOSTICS,
    CLOCK,
    MARKERS,
    PLANNED_PATH,
    FLOWN_PATH,
)

TRACKING = Topic(
    "internal/tracking", Float64MultiArray, "The controller's reports.", _HISTORY, QoSProfile(depth=50)
)
TRUTH = Topic("internal/truth", Float64MultiArray, "The simulated plant's true states.", _HISTORY)
STATUS = Topic("internal/status", String, "The supervisor's status and new events.", _HISTORY, _latched())
LINK = Topic("internal/link", String, "Whether commands reach the motors.", _latched())
ORDER = Topic("internal/order", String, "The supervisor's last order.", _latched())
VERDICT = Topic("internal/verdict", String, "In lockstep, the supervisor's answer to a report.", _latched())
TICK = Topic("internal/tick", Clock, "In lockstep, a step without odometry.", _RELIABLE, _NEWEST)
PLANT_TIME = Topic("internal/plant_time", Clock, "For the other plants of a fleet.", _latched())
WATCHED = Topic("internal/watched", Clock, "Up to when a watcher has the flight's rows.", _latched())
GAINS = Topic("internal/gains", String, "The gains, once changed in flight.", _latched())
REQUEST = Topic("internal/request", String, "The supervisor's last request for a plan.", _latched())
PLAN = Topic("internal/plan", Float64MultiArray, "The last plan.", _latched())
REFUSAL = Topic("internal/refusal", String, "Why the last request has no plan.", _latched())
GENERATOR = Topic("internal/generator", String, "The trajectory generator's heartbeat.", _RELIABLE)
