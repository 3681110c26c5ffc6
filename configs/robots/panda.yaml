# Franka Emika Panda with its hand, fingers closed. Acceleration and jerk are libfranka's, for the Panda.
urdf: package://example-robot-data/robots/panda_description/urdf/panda.urdf
srdf: package://example-robot-data/robots/panda_description/srdf/panda.srdf
tool: {frame: panda_hand_tcp}
locked: {panda_finger_joint1: 0, panda_finger_joint2: 0}
limits:
  acceleration: [15, 7.5, 10, 12.5, 15, 20, 20]
  jerk: [7500, 3750, 5000, 6250, 7500, 10000, 10000]
home: [0, 0, 0, -1.5707963, 0, 1.5707963, 0.7853982]
pairs:
  add: [[panda_link5, panda_hand]]  # the SRDF leaves these out, but they can collide
driver: panda
