# Every key of the second release. It is only read and measured, so it needs no networks.
extends: panda
name: stored
urdf: package://example-robot-data/robots/panda_description/urdf/panda.urdf
srdf: package://example-robot-data/robots/panda_description/srdf/panda.srdf
xacro: {}
packages: {stored: .}
tool: {frame: panda_hand_tcp, position: [0, 0, 0.04], rpy: [0, 0, 0.5]}
payload: {mass: 0.5, centre: [0, 0, -0.02], inertia: [0.001, 0.001, 0.001, 0, 0, 0]}
locked: {panda_finger_joint1: 0.01, panda_finger_joint2: 0.01}
limits:
  lower: {panda_joint1: -2.0}
  upper: {panda_joint1: 2.0}
  velocity: 2.0
  acceleration: [15, 7.5, 10, 12.5, 15, 20, 20]
  jerk: 3000
  effort: [87, 87, 87, 87, 12, 12, 12]
home: [0, 0, 0, -1.5707963, 0, 1.5707963, 0.7853982]
shapes:
  probe: {link: panda_hand_tcp, cylinder: {radius: 0.01, length: 0.04}, position: [0, 0, 0.02]}
  lamp: {link: panda_hand, sphere: 0.02, position: [0.05, 0, 0.03]}
  plate: {link: panda_link0, box: [0.3, 0.3, 0.02], position: [0, 0, -0.01], rpy: [0, 0, 0.3]}
  bracket: {link: panda_hand, mesh: package://stored/part.obj, scale: 0.0004, position: [-0.07, 0, 0.02]}
without: [panda_leftfinger]
pieces: {bracket: 2}
pairs: {add: [[panda_link5, panda_hand]], ignore: [[probe, panda_link5]]}
padding: {panda_link3: 0.005}
capsules:
  fingers: null
  lamp: {link: panda_hand, start: [0.05, 0, 0.03], end: [0.05, 0, 0.04], radius: 0.03, avoids: [panda_link0]}
driver: panda
collision_thresholds: {torque: 30, force: [40, 40, 40, 20, 20, 20]}
networks: networks
