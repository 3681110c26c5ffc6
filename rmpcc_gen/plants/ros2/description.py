"""Comparing the arm in ROS's `robot_description` with the robot's file.

Two descriptions of one arm may put their joints' frames in different places. So they are compared by where they put
the flange, from a link of the base that both have, in postures all over the joints' ranges.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pinocchio as pin

from rmpcc_gen.errors import SetupError

if TYPE_CHECKING:
    from rmpcc_gen.plants.ros2.naming import Naming
    from rmpcc_gen.robot.model import Robot

FLANGES = ("tool0", "link8", "flange")  # how the names of a flange end, by the makers' conventions
POSTURES = 200
LEVER = 0.2  # metres from the flange, at which a turn counts as a distance
ROUNDING = 1e-3  # of a limit
REMEDY = "Write the robot's file from the description: rmpcc init FOLDER --from-ros"


class Mismatch(NamedTuple):
    distance: float  # metres between the two flanges, at most
    angle: float  # radians, likewise
    here: float  # the distance in the arm's present posture


class Described:
    """The joints of these names in a URDF, with any others at 0."""

    def __init__(self, text: str, joints: list[str]) -> None:
        try:
            self.model = model = pin.buildModelFromXML(text)
        except (ValueError, RuntimeError):
            raise SetupError("it is not a valid URDF") from None
        if missing := [name for name in joints if not model.existJointName(name)]:
            raise SetupError(f"it describes another arm, which has no {', '.join(missing)}")
        self.ids = [model.getJointId(name) for name in joints]
        self.joints = [model.joints[number] for number in self.ids]
        self._data = model.createData()

    def has(self, link: str) -> bool:
        return self.model.existFrame(link, pin.BODY)

    def link(self, name: str) -> int:
        return self.model.getFrameId(name, pin.BODY)

    def pose(self, q: np.ndarray, frame: int, base: int) -> pin.SE3:
        motion = np.zeros(self.model.nv)
        motion[[joint.idx_v for joint in self.joints]] = q
        pin.framesForwardKinematics(self.model, self._data, pin.integrate(self.model, pin.neutral(self.model), motion))
        return self._data.oMf[base].actInv(self._data.oMf[frame])


def check(text: str, robot: Robot, naming: Naming, q: np.ndarray, tolerance: float) -> Mismatch:
    """Raises SetupError if the description's arm is not the file's, or has narrower limits."""
    theirs = Described(text, naming.joints)
    found = _mismatch(theirs, robot, naming, q)
    if max(found.distance, LEVER * found.angle) > tolerance:
        raise SetupError(
            f"it is not the arm of {robot.config.where}: their flanges are {1e3 * found.here:.1f} mm apart now, and up "
            f"to {1e3 * found.distance:.1f} mm and {np.degrees(found.angle):.2f}° in other postures, where "
            f"description_tolerance allows {1e3 * tolerance:g} mm and {np.degrees(tolerance / LEVER):.2f}°. {REMEDY}"
        )
    for excess in _excesses(theirs, robot, naming):
        raise SetupError(f"{excess}. Choose the right robot, or narrow the `limits` of {robot.config.where}")
    return found


def _mismatch(theirs: Described, robot: Robot, naming: Naming, q: np.ndarray) -> Mismatch:
    our_base, their_base = _bases(theirs, robot, naming)
    from_base = robot.model.frames[our_base].placement.inverse()
    flange = _flange(theirs, robot, naming)
    from_tool = robot.tool_placement.actInv(robot.link(flange or robot.config.tool.frame)[1])

    def ours(posture: np.ndarray) -> pin.SE3:
        return from_base * robot.tool_pose(posture) * from_tool

    if flange:
        frame, offset = theirs.link(naming.of(flange)), pin.SE3.Identity()
    else:  # the two are taken to meet at home, so only their motions can differ
        frame = theirs.model.getFrameId(naming.joints[-1], pin.JOINT)
        offset = theirs.pose(robot.home, frame, their_base).actInv(ours(robot.home))
    postures = [q, *np.random.default_rng(0).uniform(robot.lower, robot.upper, (POSTURES, robot.n))]
    gaps = [ours(posture).actInv(theirs.pose(posture, frame, their_base) * offset) for posture in postures]
    distances = [float(np.linalg.norm(gap.translation)) for gap in gaps]
    return Mismatch(max(distances), max(float(np.linalg.norm(pin.log3(gap.rotation))) for gap in gaps), distances[0])


def _bases(theirs: Described, robot: Robot, naming: Naming) -> tuple[int, int]:
    """The frames of the nearest link under the first joint that both have, or else of those that it is on."""
    frames = robot.model.frames
    nearest = frames[robot.model.getFrameId(robot.joint_names[0], pin.JOINT)].parentFrame
    number = nearest
    while number:
        if frames[number].type == pin.BODY and theirs.has(name := naming.of(frames[number].name)):
            return number, theirs.link(name)
        number = frames[number].parentFrame
    return nearest, theirs.model.frames[theirs.model.getFrameId(naming.joints[0], pin.JOINT)].parentFrame


def _flange(theirs: Described, robot: Robot, naming: Naming) -> str | None:
    """A link on the last joint that both have."""
    links = [frame.name for frame in robot.model.frames if frame.type == pin.BODY and frame.parentJoint == robot.n]
    flanges = [name for ending in FLANGES for name in links if name.endswith(ending)]
    return next((name for name in (*flanges, robot.config.tool.frame) if theirs.has(naming.of(name))), None)


def _excesses(theirs: Described, robot: Robot, naming: Naming) -> Iterator[str]:
    model = theirs.model
    for index, (name, joint) in enumerate(zip(naming.joints, theirs.joints, strict=True)):
        lower, upper = model.lowerPositionLimit[joint.idx_q], model.upperPositionLimit[joint.idx_q]
        ours = robot.lower[index], robot.upper[index]
        bounded = joint.nq == 1 and lower < upper
        if bounded and (ours[0] < lower - ROUNDING or ours[1] > upper + ROUNDING):
            yield f"{name} goes from {lower:g} to {upper:g}, but the robot's file has {ours[0]:g} to {ours[1]:g}"
        speed = model.velocityLimit[joint.idx_v]
        if 0 < speed < robot.velocity[index] - ROUNDING:
            yield f"{name} has a top speed of {speed:g}, but the robot's file has {robot.velocity[index]:g}"
