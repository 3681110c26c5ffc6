"""Whether an arm can hold what it carries against gravity."""

from __future__ import annotations

import numpy as np
import pinocchio as pin

from rmpcc_gen.errors import InputError
from rmpcc_gen.robot.model import Robot


def check_payload(robot: Robot, q: np.ndarray, posture: str) -> None:
    """Refuse a payload that takes more torque at `q` than a joint has. `posture` names `q` in the message."""
    if (payload := robot.config.payload) and (cause := overload(robot, q)):
        raise InputError(
            f"{robot.config.where}: payload: the arm cannot hold {payload.mass:g} kg at {posture}: {cause}"
        )


def overload(robot: Robot, q: np.ndarray, share: float = 1.0) -> str | None:
    """In words, the joint of which gravity takes most, if that is this share of its effort or more."""
    torques = np.abs(pin.computeGeneralizedGravity(robot.model, robot.data, q))
    joint = int((torques / robot.effort).argmax())
    if torques[joint] / robot.effort[joint] < share:
        return None
    what, unit = ("force", "N") if robot.prismatic[joint] else ("torque", "Nm")
    return (
        f"joint {joint + 1} ({robot.joint_names[joint]}) needs a {what} of {torques[joint]:.1f} {unit}, "
        f"and its limit is {robot.effort[joint]:g} {unit}"
    )
