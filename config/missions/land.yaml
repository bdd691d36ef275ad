# Land from a hover at 5 m.
vehicle: x500
start: {position: [0, 0, 5]}
steps:
  - land: {}
