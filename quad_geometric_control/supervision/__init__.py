"""Keeping a flight safe: the odometry guard, the plan tracker, the monitors and the mode machine."""
