"""The symbols of one stage of the horizon, from which every cost and barrier is written."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import casadi as ca
import numpy as np
import pinocchio as pin
from numpy.typing import ArrayLike

from rmpcc_gen.distance.network import Network
from rmpcc_gen.distance.store import load_networks
from rmpcc_gen.inputs.text import shown, suggestion
from rmpcc_gen.ocp import so3
from rmpcc_gen.ocp.settings import ControllerConfig
from rmpcc_gen.robot import kinematics
from rmpcc_gen.robot.geometry import Geometry
from rmpcc_gen.robot.model import Robot

MOST_VARIABLE_NUMBERS = 256  # of all variables together
_VARIABLE_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_]{0,39}")  # it goes into C, and into job.bin


@dataclass(frozen=True)
class Rows:
    """Soft inequalities `value ≥ 0`, and for each what `Step.cause` says while it binds."""

    value: ca.SX
    causes: Sequence[str]


class Variable(NamedTuple):
    symbol: ca.SX
    default: np.ndarray  # of no dimension, or of one


class Stage:
    """State `x = [q, s, q̇, v_s]` and input `u = [q̈, v̇_s]`.

    `q̇` is the command last sent, so the paper's `Δq̇` is `q̈ · dt` and its input is `command`. Users' own terms
    are given a stage too: what `docs/terms.md` lists is public.
    """

    def __init__(self, robot: Robot, config: ControllerConfig) -> None:
        self.robot, self.config = robot, config
        self.q, self.dq, self.ddq = (ca.SX.sym(name, robot.n) for name in ("q", "dq", "ddq"))
        self.s, self.v_s, self.a_s = (ca.SX.sym(name) for name in ("s", "v_s", "a_s"))
        self.x = ca.vertcat(self.q, self.s, self.dq, self.v_s)
        self.u = ca.vertcat(self.ddq, self.a_s)
        self.settings = {name: ca.SX.sym(name) for name in config.live()}
        self.parameters: dict[str, ca.SX] = {}
        self.variables: dict[str, Variable] = {}
        self._usual: dict[str, ArrayLike] = {}
        self.dt = self.parameter("dt", usual=config.period)
        self.q_bar = self.parameter("q", robot.n, robot.home)  # the nominal trajectory at this stage
        self.ds = self.s - self.parameter("s")  # likewise, the step in `s` from there
        self.command = self.dq + self.dt * self.ddq
        tool = self.parameter("tool", 7, pin.SE3ToXYZQUAT(robot.tool_placement))  # in the last joint's frame
        self.tool_position, self.tool_quaternion = kinematics.tool_pose(robot, self.q, tool)

    @cached_property
    def geometry(self) -> Geometry:
        return Geometry(self.robot)

    @cached_property
    def networks(self) -> list[Network]:
        return load_networks(self.robot, self.geometry, self.config.networks)

    @property
    def gravity(self) -> ca.DM:
        return ca.DM(self.robot.model.gravity.linear)

    @property
    def tool_rotation(self) -> ca.SX:
        """Its columns are the tool's axes."""
        return so3.matrix(self.tool_quaternion)

    @property
    def tool_velocity(self) -> ca.SX:
        return self.rate(self.tool_position)

    @property
    def tool_angular_velocity(self) -> ca.SX:
        change = kinematics.quaternion_product(self.rate(self.tool_quaternion), so3.inverse(self.tool_quaternion))
        return 2 * change[:3]

    @property
    def tool_acceleration(self) -> ca.SX:
        return self.rate(self.tool_velocity)

    def rate(self, value: ca.SX) -> ca.SX:
        """The derivative in time of a vector that depends on the state."""
        if ca.depends_on(value, self.u):
            raise ValueError("stage.rate: an acceleration has no rate, since it is constant over a stage")
        return ca.jtimes(value, self.x, ca.vertcat(self.dq, self.v_s, self.ddq, self.a_s))

    def link_pose(self, name: str) -> tuple[ca.SX, ca.SX]:
        """The position and the rotation matrix of a link of the URDF."""
        links = [frame.name for frame in self.robot.model.frames if frame.type == pin.BODY]
        if name not in links:
            raise ValueError(f"stage.link_pose: the robot has no link {shown(name)}{suggestion(str(name), links)}")
        joint, placement = self.robot.link(name)
        rotation, origin = kinematics.joint_frames(self.robot, self.q)[joint]
        return origin + rotation @ placement.translation, rotation @ placement.rotation

    def variable(self, name: str, default: ArrayLike) -> ca.SX:
        """A number, or a vector, that the user may change between steps. Terms that use one name share it."""
        if not isinstance(name, str) or not _VARIABLE_NAME.fullmatch(name):
            raise ValueError(f"a variable's name must be up to 40 letters, digits and underscores, not {shown(name)}")
        values = np.array(default, dtype=float)
        if values.ndim > 1 or not values.size or not np.isfinite(values).all():
            raise ValueError(f"variable {name}: the default must be a finite number or a list, not {shown(default)}")
        variable = self.variables.setdefault(name, Variable(ca.SX.sym(name, values.size), values))
        if not np.array_equal(variable.default, values):
            raise ValueError(f"variable {name}: its default is {variable.default.tolist()} elsewhere")
        if sum(each.default.size for each in self.variables.values()) > MOST_VARIABLE_NUMBERS:
            raise ValueError(f"variable {name}: all variables together may have {MOST_VARIABLE_NUMBERS} numbers")
        return variable.symbol

    def parameter(self, name: str, size: int = 1, usual: ArrayLike = 0.0) -> ca.SX:
        """A value that the runtime gives each stage at each step: a field of `stage_parameters` in C.

        `usual` is its value where users' terms are checked for NaN.
        """
        self._usual.setdefault(name, usual)
        return self.parameters.setdefault(name, ca.SX.sym(name, size))

    def symbols(self) -> dict[str, ca.SX]:
        """All that a term can depend on, by names that are the same in any process."""
        return {
            "x": self.x,
            "u": self.u,
            **{f"parameter_{name}": symbol for name, symbol in self.parameters.items()},
            **{f"setting_{name}": symbol for name, symbol in self.settings.items()},
            **{f"variable_{name}": variable.symbol for name, variable in self.variables.items()},
        }

    def numbers(self, q: ArrayLike, dq: ArrayLike = 0.0, ddq: ArrayLike = 0.0) -> dict[str, ArrayLike]:
        """Values for those symbols, at the start of a path."""
        q, dq, ddq = np.broadcast_arrays(q, dq, ddq)
        return {
            "x": np.r_[q, 0, dq, 0],
            "u": np.r_[ddq, 0],
            **{f"parameter_{name}": value for name, value in self._usual.items()},
            **{f"setting_{name}": value for name, value in self.config.live().items()},
            **{f"variable_{name}": variable.default for name, variable in self.variables.items()},
        }

    @property
    def p(self) -> ca.SX:
        return ca.vertcat(*self.parameters.values(), *self.settings.values())
