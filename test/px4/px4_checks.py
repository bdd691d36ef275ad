"""What the flights against the stand-in autopilot share."""

from quad_geometric_control.supervision.messages import Link, Phase

TAKEOFF = ("takeoff", {"height": 1.0})
GOTO = ("goto", {"position": [2, 1, 1.5], "yaw_deg": 90})


def assert_px4_keeps_it(rig, mode, seconds=1.5):
    """PX4 flies in `mode`, and nothing of ours reaches it any more."""
    rig.run_until(lambda: rig.px4.mode == mode and rig.supervisor.phase is Phase.RELEASED, 1.0)
    rig.run(0.25)
    rig.px4.last.clear()
    rig.run(seconds)
    assert (rig.px4.mode, rig.link, rig.px4.last) == (mode, Link.RELEASED, {})
    assert not (rig.px4.crashed or rig.px4.disarmed_in_air)
