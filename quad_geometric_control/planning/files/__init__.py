"""Trajectory files: waypoints, samples, Crazyswarm polynomials and QGroundControl plans."""
