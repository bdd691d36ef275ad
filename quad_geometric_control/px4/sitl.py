"""The processes of PX4's software-in-the-loop simulation, from a build of PX4."""

from __future__ import annotations

import os
import shlex
import shutil
from pathlib import Path
from typing import NamedTuple

from quad_geometric_control.config import Config
from quad_geometric_control.errors import InputError
from quad_geometric_control.px4.outputs import Outputs

AGENT = "MicroXRCEAgent"
VEHICLES = {"gz_x500": "x500", "sihsim_quadx": "sih"}  # by PX4's name of the model
_AGENT_PORT = 8888
_OFFBOARD_LOSS_ACTIONS = {"position": 0, "return": 3, "land": 4, "hold": 5}


class Process(NamedTuple):
    name: str
    command: list[str]
    environment: dict[str, str]


def recommended_parameters(config: Config) -> dict[str, float]:
    """The PX4 parameters that a flight with `config` relies on, simulated or real."""
    hover = Outputs(config, lambda *_: None).controls(config.vehicle.weight, (0.0, 0.0, 0.0))
    return {
        "COM_OF_LOSS_T": config.px4.link_timeout,
        "COM_OBL_RC_ACT": _OFFBOARD_LOSS_ACTIONS[config.px4.fallback],
        # PX4 learns this only while its own controller flies, so a hand-over starts from the parameter.
        "MPC_THR_HOVER": round(sum(hover) / 4, 2),
    }


def find_build(px4: str) -> Path:
    """The SITL build in `px4`, which is a PX4-Autopilot folder or the build's own."""
    folder = Path(px4).expanduser().resolve()
    for build in (folder / "build" / "px4_sitl_default", folder):
        if (build / "bin" / "px4").is_file() and (build / "etc").is_dir():
            return build
    raise InputError(
        "holds no SITL build of PX4: run `make px4_sitl` in the PX4-Autopilot folder", str(folder)
    )


def describe_sitl(
    build: Path,
    config: Config,
    folder: Path,
    *,
    model: str = "gz_x500",
    speed: float = 1.0,
    gui: bool = False,
    instance: int = 0,
    namespace: str = "",
    parameters: dict[str, float] | None = None,
) -> list[Process]:
    """The agent, Gazebo if `model` needs it, and PX4 with fresh parameters in `folder`."""
    port = str(_AGENT_PORT + instance)
    no_shared_memory = {"FASTDDS_BUILTIN_TRANSPORTS": "UDPv4"}  # See ros/transport.py.
    processes = [Process("agent", [_program(AGENT), "udp4", "-p", port, "-v", "2"], no_shared_memory)]
    environment = {"PX4_SIM_MODEL": model, "PX4_UXRCE_DDS_NS": namespace, "PX4_UXRCE_DDS_PORT": port}
    if speed != 1.0:
        environment["PX4_SIM_SPEED_FACTOR"] = str(speed)
    prelude = ""
    if model.startswith("gz_"):
        paths = build / "rootfs" / "gz_env.sh"
        if not paths.is_file():
            raise InputError("was built without Gazebo: install Gazebo Harmonic, and build again", str(build))
        # Started by PX4, Gazebo would outlive it.
        prelude, environment["PX4_GZ_STANDALONE"] = f". {shlex.quote(str(paths))}\n", "1"
        gz = shlex.quote(_program("gz"))
        server = f'{prelude}exec {gz} sim -v 1 -r -s "$PX4_GZ_WORLDS/${{PX4_GZ_WORLD:-default}}.sdf"'
        # Gazebo waits for nobody, so on a busy machine it is the one to fall behind.
        processes.append(Process("gazebo", ["nice", "-n", "10", "sh", "-c", server], {}))
        if gui:
            processes.append(Process("gazebo_gui", ["sh", "-c", f"{prelude}exec {gz} sim -g"], {}))

    # Before PX4's own start-up, for what is read only at boot, and after it, for what that overrides.
    values = {**_simulation_parameters(), **recommended_parameters(config), **(parameters or {})}
    environment |= {f"PX4_PARAM_{name}": f"{value:.9g}" for name, value in values.items()}
    script = folder / "start.sh"
    settings = "".join(f"param set {shlex.quote(name)} {value:.9g}\n" for name, value in values.items())
    script.write_text(f"{prelude}. etc/init.d-posix/rcS\n{settings}", encoding="utf-8")
    command = [str(build / "bin" / "px4"), "-d", "-i", str(instance), "-w", str(folder), "-s", str(script)]
    command.append(str(build / "etc"))
    return [*processes, Process("px4", [*_on_one_core(instance), *command], environment)]


def _on_one_core(instance: int) -> list[str]:
    """A command prefix. PX4 loses IMU samples that come in a burst, unless its threads have to take turns."""
    if not shutil.which("taskset"):
        return []
    cores = sorted(os.sched_getaffinity(0))
    return ["taskset", "-c", str(cores[-1 - instance % len(cores)])]


def _simulation_parameters() -> dict[str, float]:
    setting = os.environ.get
    local = setting("ROS_AUTOMATIC_DISCOVERY_RANGE") == "LOCALHOST" or setting("ROS_LOCALHOST_ONLY") == "1"
    return {
        "NAV_DLL_ACT": 0,
        "UXRCE_DDS_SYNCT": 0,
        "UXRCE_DDS_PTCFG": int(local),  # The agent ignores ROS's variables.
        "EKF2_GPS_DELAY": 0,  # The simulated receiver has none, and the default is 110 ms.
    }


def _program(name: str) -> str:
    if path := shutil.which(name):
        return path
    raise InputError(f"{name} is not on the PATH: see docs/px4.md for what a simulation needs")
