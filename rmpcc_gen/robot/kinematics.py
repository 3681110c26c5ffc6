"""The arm's kinematics as CasADi expressions, built from the placements in Pinocchio's model."""

from __future__ import annotations

from typing import NamedTuple

import casadi as ca
import numpy as np
import pinocchio as pin

from rmpcc_gen.robot.model import Robot

NOISE = 1e-8  # a URDF's π/2 has only so many digits; what is this near 0 or ±1 is made exact, and drops out
FLOOR = 1e-14  # under the root of the manipulability, so that its gradient is finite at a singularity


class Angles(NamedTuple):
    """One for each joint."""

    sines: ca.SX
    cosines: ca.SX

    @classmethod
    def of(cls, angles: ca.SX) -> Angles:
        return cls(ca.sin(angles), ca.cos(angles))

    def doubled(self) -> Angles:
        return Angles(2 * self.sines * self.cosines, 1 - 2 * self.sines**2)


def joint_axes(robot: Robot) -> list[tuple[np.ndarray, bool]]:
    """For joints 1 to n: the unit axis in the joint's own frame, and whether the joint slides along it."""
    return [(_exact(axis), bool(slides)) for axis, slides in zip(robot.axes, robot.prismatic, strict=True)]


def joint_frames(robot: Robot, q: ca.SX) -> list[tuple[ca.SX, ca.SX]]:
    """The rotation and position of joints 0 (the base) to n."""
    frames = [(ca.SX(ca.DM(np.eye(3))), ca.SX.zeros(3))]
    angles = Angles.of(q)
    for index in range(robot.n):
        (rotation, position), (turn, shift) = frames[-1], _step(robot, index, q, angles)
        frames.append((rotation @ turn, position + rotation @ shift))
    return frames


def flange_pose(robot: Robot, q: ca.SX, halves: Angles) -> tuple[ca.SX, ca.SX]:
    """As `tool_pose`, of the last joint's frame. `halves` are half of `q`, and no other sine or cosine is taken."""
    return _in_base(robot, q, halves.doubled(), halves, _constant(np.eye(7)[6]))


def tool_pose(robot: Robot, q: ca.SX, offset: ca.SX | None = None) -> tuple[ca.SX, ca.SX]:
    """The tool's position and unit quaternion (x, y, z, w), which is a smooth function of `q` everywhere.

    `offset` holds the same two in the last joint's frame. By default they are those of the robot's file.
    """
    if offset is None:
        offset = ca.vertcat(_constant(robot.tool_placement.translation), _quaternion(robot.tool_placement))
    return _in_base(robot, q, Angles.of(q), Angles.of(q / 2), offset)


def _in_base(robot: Robot, q: ca.SX, angles: Angles, halves: Angles, offset: ca.SX) -> tuple[ca.SX, ca.SX]:
    position, quaternion = offset[:3], offset[3:]
    for index, (axis, slides) in reversed(list(enumerate(joint_axes(robot)))):
        placement = robot.model.jointPlacements[index + 1]
        turn, shift = _step(robot, index, q, angles)
        position = shift + turn @ position
        if not slides:
            own = ca.vertcat(_constant(axis) * halves.sines[index], halves.cosines[index])
            quaternion = quaternion_product(own, quaternion)
        quaternion = quaternion_product(_quaternion(placement), quaternion)
    return position, quaternion


def manipulability(robot: Robot, q: ca.SX) -> ca.SX:
    """`√det(J Jᵀ)`. It is the same in any frame and at any point, so `J` is taken where it is simplest: mid-arm."""
    middle, angles = (robot.n + 1) // 2, Angles.of(q)
    frames = {middle: (ca.SX(ca.DM(np.eye(3))), ca.SX.zeros(3))}
    for joint in range(middle, robot.n):
        (rotation, position), (turn, shift) = frames[joint], _step(robot, joint, q, angles)
        frames[joint + 1] = rotation @ turn, position + rotation @ shift
    for joint in range(middle, 1, -1):
        (rotation, position), (turn, shift) = frames[joint], _step(robot, joint - 1, q, angles)
        frames[joint - 1] = rotation @ turn.T, position - rotation @ turn.T @ shift
    columns = []
    for joint, (axis, slides) in enumerate(joint_axes(robot), start=1):
        rotation, position = frames[joint]
        along = rotation @ _constant(axis)
        unit = robot.units[joint - 1]
        columns.append(ca.vertcat(unit * along, 0, 0, 0) if slides else ca.vertcat(ca.cross(position, along), along))
    jacobian = ca.horzcat(*columns)
    return ca.sqrt(ca.fmax(_determinant(jacobian @ jacobian.T), 0) + FLOOR)


def _determinant(matrix: ca.SX) -> ca.SX:
    """Of a positive semi-definite matrix, as the product of its pivots. None is let fall to zero."""
    product = ca.SX(1)
    while matrix.shape[0] > 1:
        pivot, column = ca.fmax(matrix[0, 0], FLOOR), matrix[1:, 0]
        product *= pivot
        matrix = ca.tril2symm(ca.tril(ca.densify(matrix[1:, 1:] - (column / pivot) @ column.T)))
    return product * matrix


def _step(robot: Robot, index: int, q: ca.SX, angles: Angles) -> tuple[ca.SX, ca.SX]:
    """The rotation and position of joint `index + 1` in the frame of the joint before it."""
    placement, axis = robot.model.jointPlacements[index + 1], _exact(robot.axes[index])
    rotation, position = _exact(placement.rotation), _constant(placement.translation)
    if robot.prismatic[index]:
        return _constant(rotation), position + _constant(rotation @ axis) * q[index]
    along = np.outer(axis, axis)
    fixed, cosine, sine = (_constant(rotation @ term) for term in (along, np.eye(3) - along, pin.skew(axis)))
    return fixed + cosine * angles.cosines[index] + sine * angles.sines[index], position


def quaternion_product(a: ca.SX, b: ca.SX) -> ca.SX:
    return ca.vertcat(a[3] * b[:3] + b[3] * a[:3] + ca.cross(a[:3], b[:3]), a[3] * b[3] - ca.dot(a[:3], b[:3]))


def _quaternion(placement: pin.SE3) -> ca.SX:
    return _constant(pin.Quaternion(_exact(placement.rotation)).normalized().coeffs())


def _constant(values: np.ndarray) -> ca.SX:
    return ca.SX(ca.DM(_exact(values)))


def _exact(values: np.ndarray) -> np.ndarray:
    whole = np.round(values) + 0.0
    return np.where(np.abs(values - whole) < NOISE, whole, values)
