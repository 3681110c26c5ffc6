"""The ROS parameters that say how the arm is reached."""

from __future__ import annotations

from typing import Self

from pydantic import Field, model_validator

from rmpcc_gen.inputs.config import Strict


class ArmParameters(Strict):
    trajectory_controller: str | None = Field(None, min_length=1)  # the name of its node; by default the active one
    joint_prefix: str = ""  # before each joint's name in the robot's description
    joints: tuple[str, ...] = ()  # ROS's names of the arm's joints, from the base on
    lead: float = Field(0.025, ge=0.005, le=0.07)  # seconds from a joint state until the command that answers it begins
    check_description: bool = True
    description_tolerance: float = Field(0.002, gt=0, le=0.05)  # metres at the flange

    @model_validator(mode="after")
    def _names_joints_once(self) -> Self:
        if len(set(self.joints)) < len(self.joints):
            raise ValueError("joints: names a joint twice")
        return self
