"""The thresholds that follow an arm's size."""

from __future__ import annotations

import numpy as np

from rmpcc_gen.robot.chain import Chain
from rmpcc_gen.robot.model import Robot
from rmpcc_gen.robot.motion import Frames

# The manipulability that a tenth of an arm's postures exceed. For the Panda it is 0.083, and for the UR5 0.061.
USUAL_MANIPULABILITIES = (0.055, 0.1)


def singularity_scale(robot: Robot) -> float:
    """A factor on the default singularity margin: 1 for an arm of the usual size, and in proportion for any other."""
    postures = Chain(robot, 0, robot.n).sample(np.random.default_rng(0), 2000)
    good = np.quantile(Frames(robot, postures).manipulability(), 0.9)
    return float(f"{good / np.clip(good, *USUAL_MANIPULABILITIES):.2g}")
