"""From a vehicle's model to its gains: design, trial flights and the tuned file."""
