"""The stand-in behind a link that needs no ROS. Time passes only when the driver waits, so a test repeats exactly."""

from collections import deque

import numpy as np
from ros2 import messages
from ros2.stand_in import CYCLE, SECOND, LaggingArm, Stop, TrajectoryController

EPOCH = 1_800_000_000 * SECOND


class World:
    """Both the link and its graph. `edit(message)` gives the joint states that are published in place of one."""

    states_topic, trajectory_topic = "/joint_states", "/arm/joint_trajectory"
    scaling_topic, description_topic = "/speed_scaling", "/robot_description"

    def __init__(self, names, q, lag=0.04, simulated=False, open_loop=False, jitter=0):
        self.graph, self.simulated = self, simulated
        self.names, self.arm = names, LaggingArm(q, lag)
        self.controller = TrajectoryController(names, q, open_loop)
        self.parameters = {"joints": names}
        self.stop, self.scaling = Stop(), None
        self.urdf = self.listed = self.used = None
        self.listening, self.running = True, True
        self.edit = lambda message: [message]
        self.elapsed = self.paused = 0
        self.arm_clock = self.node_clock = EPOCH  # what each reads at first
        self.events = {}  # what is done at each number of seconds
        self.sent, self.setpoints, self.speeds = [], [], []
        self._states, self._on_the_way = deque(maxlen=100), deque()
        self._jitter, self._random = jitter, np.random.default_rng(0)

    def advance(self, seconds):
        """Without the driver."""
        for _ in range(round(seconds * SECOND / CYCLE)):
            self.elapsed += CYCLE
            now = self.arm_clock + self.elapsed
            while self._on_the_way and self._on_the_way[0][0] <= self.elapsed:
                self.controller.receive(self._on_the_way.popleft()[1], now)
            self.controller.scaling = 1.0 if self.scaling is None else self.scaling / 100
            self.setpoints.append(self.controller.update(now, (self.arm.q, self.arm.dq)))
            self.arm.go_to(self.stop.passed(self.setpoints[-1]))
            self.speeds.append(np.abs(self.arm.dq).max())
            state = messages.joint_state(now, self.names, self.stop.measured(self.arm.measured), self.arm.dq)
            self._states.extend(self.edit(state))
            for due in [due for due in self.events if due * SECOND <= self.elapsed]:
                self.events.pop(due)()

    def now(self):
        return self.node_clock + self.elapsed

    def wall(self):
        return (self.elapsed + self.paused) / SECOND

    def spin(self, seconds):
        if seconds and not self._states:
            if self.running:
                self.advance(CYCLE / SECOND)
            else:
                self.paused += CYCLE
        if self._states:
            self.on_state(self._states.popleft())

    def idle(self, seconds):
        if self.running:
            self.advance(max(seconds, 0) * SECOND // CYCLE * CYCLE / SECOND)

    def find_states(self):
        return False

    def restamper(self):
        return ""

    def has_scaling(self):
        return self.scaling is not None

    def description(self, seconds):
        return self.urdf

    def controllers(self):
        return self.listed

    def use(self, controller):
        self.used = controller

    def has_listener(self):
        return self.listening

    def controller_parameters(self, names):
        return self.parameters and {name: self.parameters[name] for name in names if name in self.parameters}

    def send(self, names, stamp, points):
        self.sent.append(messages.trajectory(names, stamp, points))
        self._on_the_way.append((self.elapsed + self._random.integers(self._jitter + 1), self.sent[-1]))

    def close(self):
        pass
