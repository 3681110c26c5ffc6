"""The symbols of one stage of the horizon, from which every cost and barrier is written."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import casadi as ca

from rmpcc_gen.distance.network import Network
from rmpcc_gen.ocp.settings import ControllerConfig
from rmpcc_gen.robot import kinematics
from rmpcc_gen.robot.geometry import Geometry
from rmpcc_gen.robot.model import Robot


@dataclass(frozen=True)
class Rows:
    """Soft inequalities `value ≥ 0`, and for each what `Step.cause` says while it binds."""

    value: ca.SX
    causes: Sequence[str]


class Stage:
    """State `x = [q, s, q̇, v_s]` and input `u = [q̈, v̇_s]`.

    `q̇` is the command last sent, so the paper's `Δq̇` is `q̈ · dt` and its input is `command`.
    """

    def __init__(self, robot: Robot, geometry: Geometry, networks: list[Network], config: ControllerConfig) -> None:
        self.robot, self.geometry, self.networks, self.config = robot, geometry, networks, config
        self.q, self.dq, self.ddq = (ca.SX.sym(name, robot.n) for name in ("q", "dq", "ddq"))
        self.s, self.v_s, self.a_s = (ca.SX.sym(name) for name in ("s", "v_s", "a_s"))
        self.x = ca.vertcat(self.q, self.s, self.dq, self.v_s)
        self.u = ca.vertcat(self.ddq, self.a_s)
        self.settings = {name: ca.SX.sym(name) for name in config.live()}
        self.parameters: dict[str, ca.SX] = {}
        self.dt = self.parameter("dt")
        self.q_bar = self.parameter("q", robot.n)  # where the last plan has the arm at this stage
        self.ds = self.s - self.parameter("s")  # likewise, the step in `s` from there
        self.command = self.dq + self.dt * self.ddq
        self.tool_position, self.tool_quaternion = kinematics.tool_pose(robot, self.q)

    def parameter(self, name: str, size: int = 1) -> ca.SX:
        """A value that the runtime gives each stage at each step: a field of `stage_parameters` in C."""
        return self.parameters.setdefault(name, ca.SX.sym(name, size))

    @property
    def p(self) -> ca.SX:
        return ca.vertcat(*self.parameters.values(), *self.settings.values())
