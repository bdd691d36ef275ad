"""The simulated vehicle and its world, and a whole flight in one process."""
