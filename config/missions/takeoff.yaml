# Take off, and stay in the air.
vehicle: x500
steps:
  - takeoff: {height: 2}
