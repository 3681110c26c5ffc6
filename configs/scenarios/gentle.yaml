# A first run for a real arm: one slow circle of 12 cm, upwards from Franka's own ready posture.
robot: panda
path: paths/gentle.csv
relative: true
start: [0, -0.7853982, 0, -2.3561945, 0, 1.5707963, 0.7853982]
speed: 0.05
timeout: 30
