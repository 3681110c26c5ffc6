# The shipped weld cell, with a person who comes and goes.
extends: weld_cell
timeout: 400
obstacles:
- {name: table, plane: [0, 0, 1], position: [0, 0, -0.02]}
- name: bracket
  mesh: ../../../../configs/scenarios/parts/bracket.stl
  units: mm
  position: [0.55, 0, 0.05]
  margin: {torch: 0.001}
- {name: operator, capsule: [[0, 0, -0.6], [0, 0, 0.7]], radius: 0.2, track: operator.csv, max_speed: 1.6}
tracker: {rate: 30, latency: 0.05, noise: 0.003}
