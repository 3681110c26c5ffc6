# Every key of the second release, but for the cameras of seen.yaml.
robot: panda
path: path.csv
format: fanuc
columns: {x: PX}
ignore: [Nr]
frame: {position: [0.5545, 0.02, 0.51], rpy: [0, 0, 0], stand_off: 0.005}
start: [0, 0, 0, -1.5707963, 0, 1.5707963, 0.7853982]
plan: {seed: 1, time_limit: 120}
speed: 0.2
turn_speed: 1.0
timeout: 20
interpolation: linear
blend: 0.005
smoothing: 0
laps: 1
relative: false
free_axis: false
tolerance: {position: 0.005, orientation: 0.02}
envelope: {speed: 0.4, distance: 0.08, angle: 0.2, acceleration: 5, arm_speed: 1.0}
tracker: {rate: 20, latency: 0.04, noise: 0.002}
obstacles:
- {name: ball, radius: 0.05, position: [0.3, -0.6, 0.6], uncertainty: 0.002, from: 0, until: 50}
- {name: table, plane: [0, 0, 1], position: [0, 0, -0.05], margin: 0.02, may_touch: [panda_link0]}
- {box: [0.2, 0.1, 0.3], position: [0.6, -0.4, 0.1], rpy: [0, 0, 0.5]}
- {name: arm, capsule: [[0, 0, 0], [0, 0, 0]], radius: 0.05, track: elbow.csv, end_track: hand.csv, max_speed: 0.5}
- {name: part, mesh: part.obj, units: mm, position: [0.5, 0.3, 0], orientation: [0, 0, 0.6, 0.8]}
- {name: scan, cloud: scan.pcd, units: m, radius: 0.01, position: [-0.5, -0.4, 0.1]}
