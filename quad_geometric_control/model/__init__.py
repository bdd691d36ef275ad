"""The quadrotor: vectors, rotations, state, aerodynamics and the mixer. SI, world ENU, body FLU."""
