# Every key of the second release.
name: stored
period: 0.01
delay: 0.0
lag: 0.01
observer: 30.0
networks: default
embedding: kernel
modules: []
rows: 12
horizon: {stages: 10, step: 0.01, growth: 1.3}
weights: {contour: 500.0, lag: 500.0, orientation: 100.0, progress: 1.0, path_acceleration: 0.03, joint_velocity: 0.002,
  joint_acceleration: 0.0002, first_acceleration: 1.0, posture: 0.002, barrier: 100000.0, moving_obstacle: 0.1}
margins: {singularity: 0.018, self_collision: 0.01, obstacle: 0.012, joint: 0.02, reserve: 0.003, singularity_reserve: 0.01,
  network_error: true, sigmas: 3.0, drift: 0.25, growth: 1.0}
barriers: {gain: 3.0, obstacle_motion: true, recovery_speed: 0.1}
limits: {velocity: 0.9, acceleration: 0.5, rise_time: 0.02}
motion: {spline: smooth, timed: false, profile: true, acceleration: 0.5, ramp_time: 0.33}
tunnel: {enabled: true, position: 0.003, orientation: 0.005, leash: 0.02}
escape: {tries: 30}
guard: {enabled: true}
shield: {contact_speed: 0.01, braking: 1.4, tracking_error: 0.006}
qp: {iterations: 60, screening: true}
