# A weld round a pipe on a plate, given in the part's own frame. The arm starts at home, and a plan takes it there.
robot: ur5_torch
path: paths/pipe.csv
frame: {part: part, stand_off: 0.002}
speed: 0.05
turn_speed: 1
timeout: 90
tolerance: {position: 0.0005, orientation: 0.02}
obstacles:
- {name: table, plane: [0, 0, 1], position: [0, 0, -0.02]}
- {name: part, mesh: parts/pipe.obj, units: mm, position: [0.6, 0.1, 0.05], rpy: [0, 0, 0.3], margin: {torch: 0.001}}
