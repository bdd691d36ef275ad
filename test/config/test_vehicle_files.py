import re

import pytest

from quad_geometric_control import InputError, load_config
from quad_geometric_control.config import parse_override, vehicle_file_text
from quad_geometric_control.inputs.built_in import built_in_names, locate

PAPER = locate("vehicle", "paper").read_text(encoding="utf-8")


def edited(tmp_path, old, new):
    assert old in PAPER
    path = tmp_path / "mine.yaml"
    path.write_text(PAPER.replace(old, new), encoding="utf-8")
    return path


@pytest.mark.parametrize("name", built_in_names("vehicle"))
def test_a_written_file_loads_to_the_same_vehicle(name, tmp_path):
    (tmp_path / "copy.yaml").write_text(vehicle_file_text(load_config(name)), encoding="utf-8")
    assert load_config(tmp_path / "copy.yaml") == load_config(name)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("k_R: 400.0", "k_R: 400"),
        ("k_R: 400.0", "K_r: 4e2"),
        ("error_set: 2", "error_set: 2.0"),
        ("/**:", "plant:"),
    ],
)
def test_other_spellings_mean_the_same(tmp_path, old, new):
    assert load_config(edited(tmp_path, old, new)) == load_config("paper")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "mass: 1.225",
            "mas: 1.225",
            "mine.yaml:5: unknown parameter 'vehicle.mas'; did you mean 'vehicle.mass'?",
        ),
        ("mass: 1.225", "mass: -1", "mine.yaml:5: vehicle.mass: must be above 0"),
        ("mass: 1.225", "mass: .nan", "mine.yaml:5: vehicle.mass: must be a finite number"),
        ("mass: 1.225", "mass: true", "mine.yaml:5: vehicle.mass: expected a number"),
        ("mass: 1.225", "", "mine.yaml: missing vehicle.mass"),
        (", 0.0273]", "]", "mine.yaml:6: vehicle.inertia: expected a list of 3 numbers"),
        (
            "[-1.0, 1.0, -1.0, 1.0]",
            "[1, 1, 1, 1]",
            "mine.yaml:10: vehicle.rotor_spin: with these rotor positions",
        ),
        (
            "[0.23, 0.0, -0.23, 0.0]",
            "[0.9, 0.6, 0.3, 0.6]",
            "mine.yaml:8: vehicle.rotor_x: the rotors cannot balance",
        ),
        ("error_set: 2", "error_set: 3", "control.error_set: must be one of 1, 2"),
    ],
)
def test_a_mistake_is_named_with_its_place(tmp_path, old, new, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load_config(edited(tmp_path, old, new))


def test_overrides():
    overrides = dict(map(parse_override, ["sim.wind=[8, 0, 1e-3]", "control.law=Lee", "sim.delay:=2e-2"]))
    config = load_config("paper", overrides)
    assert (config.sim.wind, config["control.law"], config.sim.delay) == ((8, 0, 0.001), "lee", 0.02)
    with pytest.raises(InputError, match="did you mean 'x500'"):
        load_config("x50")


def test_a_choice_that_ros_takes_for_a_number():
    assert load_config("paper", {"sim.fault": float("nan")}).sim.fault == "nan"
