# The aggressive manoeuvre of Ramp and Papadopoulos (2018): climb, turn upside down, recover.
vehicle: paper
start: {position: [0, 0, 5]}
steps:
  - goto: {position: [0, 1, 10], velocity: [0, 0, 7], duration: 4}
  - rotate: {axis: [0, 1, 0], angle_deg: 180, duration: 0.4}
  - attitude: {rpy_deg: [0, 0, 0], duration: 0.5}
  - goto: {position: [-1, 1.5, 10], duration: 5.1}
