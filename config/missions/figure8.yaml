# Two laps of a level figure of eight, 8 m by 4 m, at up to 3 m/s.
vehicle: x500
steps:
  - takeoff: {height: 2}
  - lissajous: {amplitude: [4, 2, 0], cycles: [1, 2, 0], speed: 3, laps: 2}
  - land: {}
