"""A Franka Hand for franka-sim's gripper server. Its fingers take time to move, and a part stops them."""

import math
import threading
import time

from franka_sim.gripper.backend import FrankaHandSim, validate_width
from franka_sim.gripper.server import FrankaGripperServer

STEP = 0.01  # seconds


class Hand(FrankaHandSim):
    """It starts closed. `part` is the width of what a grasp finds: 0 is nothing, and None is whatever is asked for."""

    def __init__(self, part: float | None) -> None:
        super().__init__()
        self.width = 0.0
        self.is_grasped: bool = False
        self._part = part

    def move(self, width: float, speed: float) -> bool:
        validate_width(width, self.max_width, "move")
        blocked = self.is_grasped and width < self.width
        self.is_grasped = False
        if not blocked:
            self._travel(width, speed)
        return not blocked

    def grasp(self, width: float, epsilon_inner: float, epsilon_outer: float, speed: float, force: float) -> bool:
        validate_width(width, self.max_width)
        part = width if self._part is None else self._part
        self._travel(part if part <= self.width else 0.0, speed)
        self.is_grasped = width - epsilon_inner < self.width < width + epsilon_outer
        return self.is_grasped

    def drop(self) -> None:
        """The part slips out, and the fingers that were pressing it close."""
        if self.is_grasped:
            self.width, self.is_grasped = 0.0, False

    def _travel(self, width: float, speed: float) -> None:
        while abs(width - self.width) > speed * STEP:
            self.width += math.copysign(speed * STEP, width - self.width)
            time.sleep(STEP)
        self.width = width


def serve(host: str, hand: Hand) -> None:
    """Returns once it listens."""
    server = FrankaGripperServer(host, backend=hand)
    thread = threading.Thread(target=server.run_server, daemon=True)
    thread.start()
    while not server.running:
        thread.join(STEP)
        if not thread.is_alive():
            raise OSError(0, "the Hand's port is taken", f"{host}:{server.port}")
