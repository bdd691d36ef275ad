# Follow the timed waypoints in a file beside this one.
vehicle: x500
steps:
  - takeoff: {}
  - follow: {file: slalom.csv}
  - land: {}
