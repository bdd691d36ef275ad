"""The ``sim`` parameters: the simulated world, which the controller is not told."""

from __future__ import annotations

from dataclasses import dataclass

from quad_geometric_control.config.section import PerRotor, Section, Triple, parameter


@dataclass(frozen=True)
class SimConfig(Section):
    """How the plant differs from the vehicle's model."""

    seed: int = parameter(0, "", "Seed of everything random.", at_least=0, at_most=2**53)
    step: float = parameter(0.001, "s", "Longest step of the integrator.", at_least=1e-5, at_most=0.01)
    aerodynamics: str = parameter(
        "always",
        "",
        "When drag and lift act; `in_wind` means only if wind, a gust or turbulence is set.",
        choices=("always", "in_wind", "never"),
    )
    wind: Triple = parameter((0.0, 0.0, 0.0), "m/s", "Steady wind, world frame.", at_least=-100, at_most=100)
    gust: Triple = parameter((0.0, 0.0, 0.0), "m/s", "Peak of one 1 - cos gust.", at_least=-100, at_most=100)
    gust_time: float = parameter(3.0, "s", "When the gust begins.", at_least=0)
    gust_duration: float = parameter(1.0, "s", "How long the gust lasts.", above=0)
    turbulence: float = parameter(0.0, "m/s", "Standard deviation of the wind.", at_least=0, at_most=30)
    turbulence_time: float = parameter(2.0, "s", "Correlation time of the turbulence.", above=0)
    delay: float = parameter(0.0, "s", "True dead time of the loop.", at_least=0, at_most=0.5)
    jitter: float = parameter(0.0, "s", "Deviation of a half-normal extra delay.", at_least=0, at_most=0.1)
    uneven_steps: bool = parameter(False, "", "Space samples as PX4 does: 0.8, 0.8, 0.8, 1.6 periods.")
    dropout: float = parameter(0.0, "", "Share of samples that are lost.", at_least=0, at_most=0.9)
    position_noise: float = parameter(0.0, "m", "Standard deviation per axis.", at_least=0)
    velocity_noise: float = parameter(0.0, "m/s", "Standard deviation per axis.", at_least=0)
    attitude_noise: float = parameter(0.0, "rad", "Standard deviation per axis.", at_least=0)
    rate_noise: float = parameter(0.0, "rad/s", "Standard deviation per axis.", at_least=0)
    mass_scale: float = parameter(1.0, "", "True mass over `vehicle.mass`.", at_least=0.01, at_most=100)
    inertia_scale: float = parameter(1.0, "", "True inertia over the model's.", at_least=0.01, at_most=100)
    rotor_scale: PerRotor = parameter(
        (1.0, 1.0, 1.0, 1.0), "", "Each rotor's true thrust over its command.", at_least=0, at_most=10
    )
    battery_sag: float = parameter(0.0, "1/min", "Share of thrust lost per minute.", at_least=0, at_most=10)
    ground: bool = parameter(True, "", "Whether there is a ground at z = 0.")
    crash_speed: float = parameter(2.5, "m/s", "Speed of impact that counts as a crash.", above=0)
    fault: str = parameter(
        "none",
        "",
        "An odometry fault to rehearse.",
        choices=("none", "stale", "nan", "nan_position", "out_of_order", "jump", "time_back"),
    )
    fault_time: float = parameter(5.0, "s", "When the fault begins.", at_least=0)
    fault_duration: float = parameter(0.5, "s", "How long the fault lasts.", above=0)
    fault_size: float = parameter(5.0, "m or s", "How far position jumps along x, or time goes back.")
