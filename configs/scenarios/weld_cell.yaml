# A UR5 welds six seams of a bracket. The ways between them are planned.
robot: ur5_torch
frame: bracket  # the seams are in the bracket's own coordinates
interpolation: linear
speed: 0.5  # of the moves; each seam's file has its own speeds
turn_speed: 1.5
timeout: 200
tolerance: {position: 0.0005, orientation: 0.02}
obstacles:
- {name: table, plane: [0, 0, 1], position: [0, 0, -0.02]}
- {name: bracket, mesh: parts/bracket.stl, units: mm, position: [0.55, 0, 0.05], margin: {torch: 0.001}}
program:
- {name: seam 1, path: paths/weld_cell_1.csv}
- {name: seam 2, path: paths/weld_cell_2.csv}
- {name: seam 3, path: paths/weld_cell_3.csv}
- {name: seam 4, path: paths/weld_cell_4.csv}
- {name: seam 5, path: paths/weld_cell_5.csv}
- {name: seam 6, path: paths/weld_cell_6.csv}
- {name: home, move: home}
