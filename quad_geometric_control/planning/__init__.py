"""Trajectories: polynomials, missions, files and feasibility."""
