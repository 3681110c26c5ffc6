# A Panda takes a block off a table, carries it over a divider, and puts it in a fixture once that is free.
robot: panda
speed: 0.4
obstacles:
- {name: table, box: [0.6, 1, 0.04], position: [0.55, 0, -0.02]}
- {name: divider, box: [0.4, 0.02, 0.2], position: [0.5, 0, 0.1]}
- {name: fixture, box: [0.15, 0.15, 0.05], position: [0.5, 0.25, 0.025]}
- {name: block, box: [0.04, 0.04, 0.06], position: [0.5, -0.25, 0.03]}
signals: {fixture_free: [[5, 1]]}
program:
- {name: open, gripper: 0.08}
- {name: above the block, move: {position: [0.5, -0.25, 0.145], rpy: [3.14159265, 0, 0]}}
- {name: down, path: paths/down.csv, relative: true, speed: 0.15}
- {name: grip, grip: block, width: 0.04, mass: 0.3}
- {name: lift, path: paths/up.csv, relative: true}
- {name: wait for the fixture, wait: fixture_free, timeout: 20}
- {name: above the fixture, move: {position: [0.5, 0.25, 0.197]}}
- {name: lower, path: paths/down.csv, relative: true, speed: 0.15}
- {name: release, release: block}
- {name: leave, path: paths/up.csv, relative: true}
- {name: clamp, set: {clamp: on}}
- {name: home, move: home}
