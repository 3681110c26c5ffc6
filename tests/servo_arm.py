"""Joints that follow their commands late, through a servo of the first or the second order, integrated exactly."""

import numpy as np
from scipy.linalg import expm


def _dynamics(lag, damping, feedforward):
    """Of the position, the speed, the servo's target and the command. `lag` is as docs/safety.md has it measured."""
    if damping is None:
        return np.array([[0, 1, 0, 0], [0, -1 / lag, 0, 1 / lag], [0, 0, 0, 1], [0, 0, 0, 0]])
    frequency = max(2 * damping, 1 / damping) / lag  # it trails by the first, and its peaks fade by the second
    spring, damper = frequency**2, 2 * damping * frequency
    return np.array([[0, 1, 0, 0], [-spring, -damper, spring, damper * feedforward], [0, 0, 0, 1], [0, 0, 0, 0]])


class ServoArm:
    """`lags` has one for each joint, or one for all. With no `damping` ratio the servo is of the first order."""

    def __init__(self, start, delay=0.0, lags=0.0, damping=None, feedforward=False, period=0.01):
        whole, part = divmod(round(delay, 9), period)
        matrices = np.array([_dynamics(max(lag, 1e-6), damping, feedforward) for lag in np.resize(lags, len(start))])
        self._early, self._late = expm(part * matrices), expm((period - part) * matrices)
        self._state = np.outer(start, [1.0, 0, 1, 0])[:, :, None]
        self._sent = [np.zeros(len(start))] * round(whole)

    @property
    def q(self):
        return self._state[:, 0, 0].copy()

    @property
    def dq(self):
        return self._state[:, 1, 0].copy()

    def advance(self, command):
        """By one period."""
        self._sent.append(np.array(command))
        self._state = self._early @ self._state
        self._state[:, 3, 0] = self._sent.pop(0)
        self._state = self._late @ self._state
