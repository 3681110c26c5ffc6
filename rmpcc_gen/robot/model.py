"""An arm's numbers: Pinocchio's model, the joint limits, and the tool's pose and Jacobian."""

from __future__ import annotations

import copy

import numpy as np
import pinocchio as pin
from numpy.typing import ArrayLike

from rmpcc_gen.errors import InputError
from rmpcc_gen.robot.config import Payload, RobotConfig
from rmpcc_gen.robot.urdf import arm_model, pose, soft_range

MOST = {"lower": 40.0, "upper": 40.0, "velocity": 25.0}  # more than any arm has, so they must be degrees or millimetres
FEWEST_TURNING = 5  # joints of an arm whose size is that of its links. One with fewer is a gantry


class Robot:
    """Joints 1 to `n` of `model` are a serial chain, and joint 0 is the base. One instance serves one thread."""

    def __init__(self, config: RobotConfig) -> None:
        self.config = config
        self.description = config.description()
        self.urdf = self.description.urdf.file
        self.model = model = arm_model(config, self.description.urdf)
        self.mounting = pose(config.mounting.position, config.mounting.rpy) if config.mounting else pin.SE3.Identity()
        _mount(model, self.mounting)
        self.n: int = model.nq
        self.joint_names: list[str] = list(model.names)[1:]

        _, flange = self.link(config.tool.frame)
        self.tool_placement = flange * pose(config.tool.position, config.tool.rpy)  # in the last joint's frame
        self.tool_frame = model.addFrame(pin.Frame("rmpcc tool", self.n, self.tool_placement, pin.OP_FRAME))
        self.flange_inertia = model.inertias[self.n].copy()  # of the last link, without the payload
        self.payload = self.tool_placement.act(_inertia(config.payload))  # in the last joint's frame
        if config.payload:
            model.appendBodyToJoint(self.n, self.payload, pin.SE3.Identity())
        self.data = model.createData()
        twists = [pin.computeJointJacobian(model, self.data, np.zeros(self.n), i + 1)[:, i] for i in range(self.n)]
        self.prismatic = np.array([not twist[3:].any() for twist in twists])
        kinds = {joint.get("name"): joint.get("type") for joint in self.description.urdf.robot.findall("joint")}
        self.continuous = np.array([kinds[name] == "continuous" for name in self.joint_names])
        self.axes = np.array([twist[:3] + twist[3:] for twist in twists])  # each in its joint's frame

        self.units = np.where(self.prismatic, self._lever(), 1.0)  # each joint's move that counts as a radian

        # The model keeps the hard limits, over which the networks are trained.
        soft_lower, soft_upper = np.transpose([soft_range(self.description.urdf, name) for name in self.joint_names])
        self.lower = self._limit("lower", np.maximum(model.lowerPositionLimit, soft_lower))
        self.upper = self._limit("upper", np.minimum(model.upperPositionLimit, soft_upper))
        self.velocity = self._limit("velocity", model.velocityLimit)
        self.acceleration = self._limit("acceleration", np.zeros(self.n))
        self.jerk = None if config.limits.jerk is None else self._limit("jerk", np.zeros(self.n))
        self.effort = self._limit("effort", np.where(model.effortLimit > 0, model.effortLimit, np.inf))
        model.effortLimit = self.effort
        self.home = np.array(config.home)
        self._check_ranges()

    def carrying(self, load: pin.Inertia) -> Robot:
        """The same arm with more mass, which is given in the last joint's frame."""
        loaded = copy.copy(self)
        loaded.model = self.model.copy()
        loaded.model.appendBodyToJoint(self.n, load, pin.SE3.Identity())
        loaded.data = loaded.model.createData()
        loaded.payload = self.payload + load
        return loaded

    def link(self, name: str) -> tuple[int, pin.SE3]:
        """The joint that a link is rigid on, and the link's pose in that joint's frame."""
        frame = self.model.frames[self.model.getFrameId(name, pin.BODY)]
        return frame.parentJoint, frame.placement.copy()

    def tool_pose(self, q: ArrayLike) -> pin.SE3:
        pin.forwardKinematics(self.model, self.data, np.asarray(q, dtype=float))
        return self.data.oMi[self.n] * self.tool_placement

    def jacobian(self, q: ArrayLike) -> np.ndarray:
        """The tool's linear and angular velocity, along the base's axes, for each joint's unit speed."""
        q = np.asarray(q, dtype=float)
        return pin.computeFrameJacobian(self.model, self.data, q, self.tool_frame, pin.LOCAL_WORLD_ALIGNED)

    def manipulability(self, q: ArrayLike) -> float:
        """`√det(J Jᵀ)`, with each joint in its `units`."""
        jacobian = self.jacobian(q) * self.units
        return float(np.sqrt(max(np.linalg.det(jacobian @ jacobian.T), 0.0)))

    def _lever(self) -> float:
        """How far a radian moves the hand, roughly: half the length of the links that turn, or else of a stroke."""
        model, turning = self.model, np.flatnonzero(~self.prismatic)
        if len(turning) < FEWEST_TURNING:
            return float(np.mean((model.upperPositionLimit - model.lowerPositionLimit)[self.prismatic]) / 2) or 1.0
        links = model.jointPlacements.tolist()[turning[0] + 2 :]
        return float(sum(np.linalg.norm(link.translation) for link in links) / 2) or 1.0

    def _limit(self, key: str, default: np.ndarray) -> np.ndarray:
        given, values = getattr(self.config.limits, key), np.array(default)
        where, names = f"{self.config.where}: limits.{key}", ", ".join(self.joint_names)
        if isinstance(given, dict):
            for name, value in given.items():
                if name not in self.joint_names:
                    raise InputError(f"{where}: the arm has no joint {name}; it has {names}")
                values[self.joint_names.index(name)] = value
        elif isinstance(given, tuple) and len(given) != self.n:
            raise InputError(f"{where}: has {len(given)} values for the {self.n} joints {names}")
        elif given is not None:
            values[:] = given
        for name, value, usual in zip(self.joint_names, values, default, strict=True):
            if value != usual and abs(value) > MOST.get(key, np.inf):
                raise InputError(f"{where}: {value:g} is too large for joint {name}; limits are in radians and metres")
            if key not in ("lower", "upper") and value <= 0:
                cause = f"{self.urdf.name} gives none" if given is None else f"it is {value:g}"
                raise InputError(f"{where}: joint {name} needs a limit above zero, and {cause}")
        return values

    def _check_ranges(self) -> None:
        where = self.config.where
        if len(self.home) != self.n:
            names = ", ".join(self.joint_names)
            raise InputError(f"{where}: home: has {len(self.home)} values for the {self.n} joints {names}")
        for name, lower, upper, home in zip(self.joint_names, self.lower, self.upper, self.home, strict=True):
            if lower >= upper:
                raise InputError(
                    f"{where}: limits: joint {name} has no range, from {lower:g} to {upper:g}; "
                    "give it `lower` and `upper`, or lock it"
                )
            if not lower <= home <= upper:
                soft = soft_range(self.description.urdf, name)
                raise InputError(
                    f"{where}: home: {home:g} is outside joint {name}'s range, {lower:g} to {upper:g}"
                    + ("" if soft[0] <= home <= soft[1] else ", and past the soft limit of its <safety_controller>")
                )


def _mount(model: pin.Model, mounting: pin.SE3) -> None:
    """Place the base, and all that is fixed to it, in the cell's frame."""
    model.jointPlacements[1] = mounting * model.jointPlacements[1]
    for index in range(1, model.nframes):
        if model.frames[index].parentJoint == 0:
            model.frames[index].placement = mounting * model.frames[index].placement


def _inertia(payload: Payload | None) -> pin.Inertia:
    if payload is None:
        return pin.Inertia.Zero()
    return pin.Inertia(payload.mass, np.array(payload.centre), payload.inertia_matrix())
