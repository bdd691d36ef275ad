"""Vehicles tuned with no hand edits, flown in our simulator and in MuJoCo."""

import collections
import functools
from pathlib import Path

import numpy as np
import pytest

from quad_geometric_control import Controller, PositionReference, State, load_config
from quad_geometric_control.analysis.gain_report import gain_report
from quad_geometric_control.analysis.tuning import tuner
from quad_geometric_control.analysis.tuning.design import default_delay_margin, designed, quickest_pace
from quad_geometric_control.analysis.tuning.trials import fly_trials
from quad_geometric_control.control.margins import Margins
from quad_geometric_control.control.stability import Bounds
from quad_geometric_control.planning.mission import load_mission
from quad_geometric_control.simulation.simulator import simulate
from quad_geometric_control.supervision.messages import Outcome

FOLDER = Path(__file__).parent / "vehicles"
VEHICLES = {
    "crazyflie": str(FOLDER / "crazyflie.yaml"),
    "x500": "x500",
    "lifter": str(FOLDER / "lifter.yaml"),
}


@functools.cache
def tuning_of(name):
    untuned = tuner.load_untuned(VEHICLES[name], {})
    return tuner.tune(untuned, default_delay_margin(untuned))


@pytest.mark.parametrize("name", VEHICLES)
def test_the_tuned_file_meets_the_margin_and_the_papers_conditions(name, tmp_path):
    tuning, path = tuning_of(name), tmp_path / "tuned.yaml"
    path.write_text(tuner.tuned_file_text(tuning), encoding="utf-8")
    assert load_config(path) == tuning.config

    report = gain_report(tuning.config, Bounds())
    assert report["ok"]
    assert report["delay_margin_s"] >= tuning.delay_margin
    for region in report["regions"].values():
        assert region["corrected"]["w3_theta"] > 0.9 * region["theta_max"]


@pytest.mark.parametrize("name", VEHICLES)
def test_a_tuned_vehicle_flies_the_figure_eight_with_delay_and_wind(name):
    config = tuning_of(name).config
    world = {"sim.wind": [-3.0, 4.0, 0.0], "sim.turbulence": 1.0, "sim.delay": config.control.delay + 0.005}
    flight = simulate(load_mission("figure8"), config.replace({**world, "sim.seed": 7}))
    assert flight.status.outcome is Outcome.DONE
    assert not flight.crashed
    worst = flight.position_error[flight.tracking["step"] == 1].max()
    print(f"{name}: margin {1e3 * Margins(config).delay_range()[1]:.1f} ms, worst error {worst:.3f} m")
    assert worst < 0.15


@pytest.mark.parametrize("margin", [0.06, 0.1, 0.2])
def test_a_requested_margin_is_met_without_waste(margin):
    untuned = tuner.load_untuned("x500", {})
    assert (
        margin < Margins(designed(untuned, quickest_pace(untuned, margin))).delay_range()[1] < 1.25 * margin
    )


def test_a_vehicle_with_a_long_delay_passes_every_trial_unsoftened():
    untuned, said = tuner.load_untuned("x500", {"control.delay": 0.08, "control.rate": 50}), []
    assert len(tuner.tune(untuned, 0.16, said.append).trials) == 4
    assert said == []


def test_the_trials_fail_gains_that_miss_the_margin():
    config = tuning_of("x500").config
    assert next(fly_trials(config, 1.1 * Margins(config).delay_range()[1])).failure


def test_a_failed_trial_leads_to_softer_gains(monkeypatch):
    untuned, said = tuner.load_untuned("x500", {}), []
    monkeypatch.setattr(tuner, "quickest_pace", lambda *_: 30.0)
    assert Margins(tuner.tune(untuned, 0.04, said.append).config).delay_range()[1] > 0.04
    assert "softer gains after the hover with 40 ms of delay" in said[0]


def mujoco_model(vehicle, wind):
    """MuJoCo's own rigid body, fluid forces and lagging actuators. Its air is unlike our model of it."""
    sites = motors = ""
    for i, (x, y, spin) in enumerate(zip(vehicle.rotor_x, vehicle.rotor_y, vehicle.rotor_spin, strict=True)):
        sites += f'<site name="rotor{i}" pos="{x} {y} 0"/>'
        motors += (
            f'<general site="rotor{i}" gear="0 0 1 0 0 {spin * vehicle.torque_coefficient}" dyntype="filter" '
            f'dynprm="{vehicle.motor_lag}" ctrlrange="{vehicle.min_thrust} {vehicle.max_thrust}"/>'
        )
    inertia = " ".join(map(str, vehicle.inertia))
    return f"""
    <mujoco>
      <option timestep="0.001" integrator="RK4" density="1.225" viscosity="1.8e-5" wind="{wind}"/>
      <worldbody>
        <body pos="0 0 2">
          <freejoint/> <inertial pos="0 0 0" mass="{vehicle.mass}" diaginertia="{inertia}"/> {sites}
        </body>
      </worldbody>
      <actuator>{motors}</actuator>
    </mujoco>"""


def figure_eight(t, period=10.0):
    """4 m by 2 m, at up to 1.8 m/s."""
    amplitude, frequency = np.array([2.0, 1.0, 0.0]), np.array([1, 2, 0]) * 2 * np.pi / period
    derivatives = [amplitude * frequency**k * np.sin(frequency * t + k * np.pi / 2) for k in range(5)]
    return PositionReference(derivatives[0] + [0, 0, 2], *derivatives[1:])


def mujoco_errors(config):
    """The position error at each step of a lap, after 5 s to catch up from rest."""
    mujoco = pytest.importorskip("mujoco")
    model = mujoco.MjModel.from_xml_string(mujoco_model(config.vehicle, wind="4 3 0"))
    data, controller, rotation = mujoco.MjData(model), Controller(config), np.empty(9)
    data.act[:] = config.vehicle.weight / 4
    on_the_way = collections.deque([data.act.copy()] * round(config.control.delay * config.control.rate))
    errors = []
    while data.time < 15.0:
        mujoco.mju_quat2Mat(rotation, data.qpos[3:])
        state = State(data.qpos[:3], data.qvel[:3], rotation.reshape(3, 3), data.qvel[3:])
        reference = figure_eight(data.time)
        on_the_way.append(controller.step(data.time, state, reference).rotor_thrusts)
        data.ctrl[:] = on_the_way.popleft()
        mujoco.mj_step(model, data, nstep=round(1000 / config.control.rate))
        if data.time > 5.0:
            errors.append(np.linalg.norm(state.position - reference.position))
    return np.array(errors)


@pytest.mark.parametrize("name", VEHICLES)
def test_a_tuned_vehicle_flies_a_figure_eight_in_mujoco(name):
    worst = mujoco_errors(tuning_of(name).config).max()
    print(f"{name} in MuJoCo: worst error {worst:.3f} m")
    assert worst < 0.05
