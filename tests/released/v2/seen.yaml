# Every key of a camera, and a frame of taught points.
extends: scenario.yaml
tracker: null
frame: {position: null, rpy: null, points: [[0.5545, 0.02, 0.51], [0.6545, 0.02, 0.51], [0.6, 0.1, 0.51]]}
obstacles:
- {name: table, plane: [0, 0, 1], position: [0, 0, -0.05]}
cameras:
- {name: left, position: [1.5, 0.7, 1.5], look_at: [0.4, 0, 0.4], size: [160, 120], field_of_view: 1.2, rate: 20,
  latency: 0.05, dropouts: 0.01, lost_frames: 0.01, silent: [30, 31], blind: [32, 33], max_speed: 1.5, noise: 0.003,
  skin: 0.012, timeout: 0.3}
- {name: above, position: [0.5, 0, 2], orientation: [1, 0, 0, 0]}
