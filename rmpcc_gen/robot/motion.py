"""The arm's joints and tool through many postures at once."""

from __future__ import annotations

import numpy as np
import pinocchio as pin
from scipy.spatial.transform import Rotation

from rmpcc_gen.robot.model import Robot


class Frames:
    """`rotations[joint, row]` and `origins[joint, row]`, for joints 0 (the base) to n."""

    def __init__(self, robot: Robot, q: np.ndarray) -> None:
        self.robot = robot
        self.rotations, self.origins = np.empty((robot.n + 1, len(q), 3, 3)), np.zeros((robot.n + 1, len(q), 3))
        self.rotations[0] = np.eye(3)
        for index, (axis, values) in enumerate(zip(robot.axes, q.T, strict=True)):
            placement = robot.model.jointPlacements[index + 1]
            origin = self.origins[index] + self.rotations[index] @ placement.translation
            rotation = self.rotations[index] @ placement.rotation
            if robot.prismatic[index]:
                origin += values[:, None] * (rotation @ axis)
            else:
                skew, angles = pin.skew(axis), values[:, None, None]
                rotation = rotation @ (np.eye(3) + np.sin(angles) * skew + (1 - np.cos(angles)) * (skew @ skew))
            self.rotations[index + 1], self.origins[index + 1] = rotation, origin

    def place(self, joint: int, points: np.ndarray) -> np.ndarray:
        """Points of a joint's frame in the base's, by row and point."""
        return points @ self.rotations[joint].transpose(0, 2, 1) + self.origins[joint][:, None]

    def tool_positions(self) -> np.ndarray:
        return self.origins[-1] + self.rotations[-1] @ self.robot.tool_placement.translation

    def tool_rotations(self) -> np.ndarray:
        return self.rotations[-1] @ self.robot.tool_placement.rotation

    def tool_quaternions(self) -> np.ndarray:
        return Rotation.from_matrix(self.tool_rotations()).as_quat()

    def jacobians(self) -> np.ndarray:
        """As `Robot.jacobian`, by row."""
        axes = np.einsum("jrab,jb->jra", self.rotations[1:], self.robot.axes)
        slides = self.robot.prismatic[:, None, None]
        linear = np.where(slides, axes, np.cross(axes, self.tool_positions() - self.origins[1:]))
        return np.concatenate([linear, np.where(slides, 0, axes)], axis=2).transpose(1, 2, 0)

    def manipulability(self) -> np.ndarray:
        jacobians = self.jacobians() * self.robot.units
        return np.sqrt(np.linalg.det(jacobians @ jacobians.transpose(0, 2, 1)).clip(min=0))
