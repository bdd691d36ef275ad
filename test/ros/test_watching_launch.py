"""The launch arguments for watching a flight."""

import pytest

from quad_geometric_control import InputError, load_config
from quad_geometric_control.ros.graph import describe_graph


@pytest.fixture
def started(tmp_path, monkeypatch):
    """The executables that some launch arguments add, on a machine with `packages`."""
    pytest.importorskip("launch_ros", reason="needs launch_ros")
    from quad_geometric_control.ros.launching import WATCHING_ARGUMENTS, watching_actions

    def executables(*packages, **given):
        index = tmp_path / "share/ament_index/resource_index/packages"
        index.mkdir(parents=True, exist_ok=True)
        for package in packages:
            (index / package).touch()
        monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path))
        arguments = {name: given.get(name, default) for name, (default, _) in WATCHING_ARGUMENTS.items()}
        nodes = describe_graph(load_config("x500"), None, tmp_path)
        return [action.node_executable for action in watching_actions(arguments, nodes)]

    return executables


def test_only_what_is_asked_for_starts(started, tmp_path):
    assert started() == []
    assert started(visualizer="true", log=str(tmp_path / "a.mcap")) == ["visualizer", "recorder"]
    assert started("rviz2", rviz="True") == ["visualizer", "rviz2"]


def test_trouble_is_refused_before_anything_starts(started, tmp_path):
    (tmp_path / "a.mcap").touch()
    with pytest.raises(InputError, match="overwrite:=true"):
        started(log=str(tmp_path / "a.mcap"))
    assert started(log=str(tmp_path / "a.mcap"), overwrite="true") == ["recorder"]
    with pytest.raises(InputError, match="rviz2 is not installed"):
        started(rviz="true")
    with pytest.raises(InputError, match="true or false"):
        started(rviz="maybe")
