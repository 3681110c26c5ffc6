"""What a user is told about a robot before its solver is made."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from rmpcc_gen.codegen.tool import Capacity, arm_parts, needed_capacity
from rmpcc_gen.codegen.toolchain import say
from rmpcc_gen.distance import store
from rmpcc_gen.errors import InputError
from rmpcc_gen.ocp.settings import ControllerConfig
from rmpcc_gen.robot.config import RobotConfig
from rmpcc_gen.robot.geometry import Geometry
from rmpcc_gen.robot.load import check_payload
from rmpcc_gen.robot.model import Robot


def checked_geometry(config: RobotConfig) -> Geometry:
    """Raises InputError for a robot that could not work."""
    robot = Robot(config)
    check_payload(robot, robot.home, "`home`")
    geometry = Geometry(robot)
    geometry.check_home()
    return geometry


def fits(robot: RobotConfig, manifest: Mapping[str, Any]) -> bool:
    """Whether a solver that was generated for the same arm has room for this robot's tool."""
    geometry, family = checked_geometry(robot), manifest["shape"]["networks"]
    links = [list(links) for links in geometry.links[: arm_parts(geometry, family)]]
    same = links == manifest["links"][: manifest["arm_parts"]]  # a tool's shape may stand for a link's visual
    return same and Capacity(*manifest["capacity"]).holds(needed_capacity(geometry, family))


def review(robot: RobotConfig, config: ControllerConfig) -> None:
    """Refuse what cannot be generated, and say what training would gain."""
    geometry = checked_geometry(robot)
    networks = store.load_networks(geometry.robot, geometry, config.networks)
    command = store.train_command(robot, config.networks)
    if not networks and config.embedding == "libtorch":
        raise InputError(
            f"{robot.where}: has no distance networks for controller {config.name} to call. Run `{command}`"
        )
    if missing := store.untrained(geometry, config.networks):
        say(
            f"robot {robot.name} has no networks for {len(missing)} of its parts and pairs, so these are measured "
            f"exactly, on their hulls. That is as safe. Training takes minutes, and saves up to a fifth of a "
            f"step's time: `{command}`"
        )
