# A whole turn backwards. The climb, the rotation and the recovery follow from the vehicle's limits.
vehicle: x500
steps:
  - takeoff: {height: 3}
  - flip: {axis: [0, -1, 0]}
  - hold: {duration: 1}
  - land: {}
