# Hover, and turn on the spot.
vehicle: x500
steps:
  - takeoff: {}
  - hold: {duration: 2}
  - hold: {duration: 5, yaw_deg: 90}
  - land: {}
