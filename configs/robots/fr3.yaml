# Franka Research 3, with the Panda's geometry.
#
# The FR3 allows less speed the nearer a joint is to the end of its range. Each speed here is allowed everywhere in
# the range given, by libfranka's computeUpperLimitsJointVelocity and computeLowerLimitsJointVelocity. Every limit
# is inside the Panda's too, since the geometry is known only there. For more speed, narrow the range.
extends: panda
limits:
  lower: [-2.47, -1.51, -2.62, -2.83, -2.64, 0.77, -2.85]
  upper: [2.47, 1.51, 2.62, -0.36, 2.64, 3.75, 2.85]
  velocity: [1.5, 1.0, 1.2, 1.0, 2.0, 1.2, 2.0]
  acceleration: [10, 7.5, 10, 10, 10, 10, 10]
  jerk: [5000, 3750, 5000, 5000, 5000, 5000, 5000]
driver: fr3
