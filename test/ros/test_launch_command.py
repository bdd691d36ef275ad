"""``ros2 launch`` as a user types it."""

import subprocess

import pytest
from launch_support import why_not_launch

pytestmark = [pytest.mark.launch, pytest.mark.skipif(bool(why_not_launch()), reason=why_not_launch())]


def launch(*arguments, cwd):
    command = ["ros2", "launch", "quad_geometric_control", "sim.launch.py", *arguments]
    return subprocess.run(
        command, cwd=cwd, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, timeout=280
    )


def test_two_vehicles_fly_to_their_ends_and_every_node_exits_cleanly(domain, tmp_path):
    launched = launch("mission:=alpha=flip bravo=hover", "speed:=0", cwd=tmp_path)
    assert launched.returncode == 0
    assert launched.stdout.count("done: all steps flown") == 2, launched.stdout
    assert launched.stdout.count("process has finished cleanly") == 8, launched.stdout


def test_bad_input_is_named_before_anything_starts(domain, tmp_path):
    launched = launch("set:=vehicle.mass=-1", cwd=tmp_path)
    assert launched.returncode != 0
    assert "vehicle.mass: must be above 0" in launched.stdout
    assert "process started" not in launched.stdout
