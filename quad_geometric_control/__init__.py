"""Geometric surface-based control of a quadrotor, after Ramp and Papadopoulos (2018)."""

__version__ = "1.0.0"
