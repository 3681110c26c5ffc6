"""Finding the current solver of a robot, and having one generated if there is none."""

from __future__ import annotations

import functools
import json
import os
import platform
import re
import sys
import time
from importlib.metadata import version
from pathlib import Path

from rmpcc_gen.codegen import cpu, extension, toolchain
from rmpcc_gen.codegen.assembly import MANIFEST, assemble
from rmpcc_gen.codegen.folders import digest, made_once
from rmpcc_gen.distance.store import network_files
from rmpcc_gen.errors import InputError, SetupError
from rmpcc_gen.locations import PACKAGE, generated
from rmpcc_gen.ocp.own.traced import NO_TERMS, Traced
from rmpcc_gen.ocp.settings import ControllerConfig
from rmpcc_gen.robot.config import RobotConfig

REQUEST, REFUSAL = "request.json", "refusal.json"


@functools.cache
def _sources(*folders: str) -> str:
    files = [file for name in folders for file in sorted((PACKAGE / name).rglob("*"))]
    return digest(*(file for file in files if file.suffix in (".py", ".c", ".h", ".jinja")))


@functools.cache
def _tools() -> str:
    return digest(version("casadi"), version("pin"), platform.machine(), platform.libc_ver())


def traced(robot: RobotConfig, config: ControllerConfig) -> Traced:
    """The user's own terms. Only they make this process import CasADi."""
    if not config.terms.given:
        return NO_TERMS
    from rmpcc_gen.ocp.own.tracing import trace
    from rmpcc_gen.ocp.stage import Stage
    from rmpcc_gen.robot.model import Robot

    return trace(Stage(Robot(robot), config))


def emitted_key(robot: RobotConfig, config: ControllerConfig, own: Traced = NO_TERMS) -> str:
    """A hash of all that decides the C which Python writes for a problem."""
    networks = network_files(robot, config.networks)
    libtorch = [version("torch"), sys.prefix, *config.modules] if config.embedding == "libtorch" else []
    machine = cpu.features(), os.environ.get("CC")
    generator = _sources("codegen", "ocp", "robot", "distance", "inputs/geometry"), _tools()
    return digest(*generator, robot.fingerprint(), *networks, *libtorch, config.shape(), own, *machine)


def key(robot: RobotConfig, config: ControllerConfig, own: Traced | None = None) -> str:
    """A hash of all that decides a solver: that C, and the controller's own."""
    return digest(emitted_key(robot, config, own or traced(robot, config)), _sources("core"))


def arm_key(robot: RobotConfig, config: ControllerConfig, own: Traced) -> str:
    """The same without what a solver takes at run time. Robots that differ in their tools alone share it."""
    return key(robot.arm(with_tool_shapes=config.networks == "paper"), config, own)


def _whole(folder: Path) -> bool:
    try:
        manifest = json.loads((folder / MANIFEST).read_text())
        sizes = manifest["files"].items()
        return folder.name.endswith(manifest["key"]) and all((folder / name).stat().st_size == n for name, n in sizes)
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return False


def _name(robot: RobotConfig) -> str:
    return re.sub(r"[^A-Za-z0-9_]+", "_", robot.name)[:40]


def _emitted(robot: RobotConfig, config: ControllerConfig, own: Traced, tools: Path) -> Path:
    """The folder of the problem's C, which a process of its own writes unless it is current."""
    current = emitted_key(robot, config, own)

    def make(folder: Path) -> None:
        request = {"robot": robot.model_dump(mode="json"), "shape": config.shape(), "terms": own}
        request["modules"] = [str(file) for file in config.modules]
        (folder / REQUEST).write_text(json.dumps(request))
        command = [sys.executable, "-P", "-m", "rmpcc_gen.codegen.generator", str(folder)]
        toolchain.run(command, "generating the solver", folder, os.environ | toolchain.environment(tools))
        if (folder / REFUSAL).exists():
            kind, message = json.loads((folder / REFUSAL).read_text())
            raise (SetupError if kind == SetupError.__name__ else InputError)(message)
        if emitted_key(robot, config, own) != current:
            raise SetupError(f"the files of robot {robot.name} changed while its solver was generated; try again")

    return made_once(generated() / "emitted" / f"{_name(robot)}-{current}", make)


def _of_another_tool(robot: RobotConfig, arm: str) -> Path | None:
    for folder in filter(_whole, sorted(generated().glob(f"[!.]*-{arm}-*"))):
        from rmpcc_gen.codegen.review import fits

        if fits(robot, json.loads((folder / MANIFEST).read_text())):
            return folder
    return None


def ensure(robot: RobotConfig, config: ControllerConfig, any_tool: bool = False) -> Path:
    """The folder of the solver. With `any_tool` it may start with another tool, which the caller must then replace."""
    own = traced(robot, config)
    current = key(robot, config, own)
    if found := next(filter(_whole, sorted(generated().glob(f"*-{current}"))), None):
        return found  # perhaps made for the same robot under another name
    arm = arm_key(robot, config, own)
    if any_tool and (found := _of_another_tool(robot, arm)):
        return found

    def make(folder: Path) -> None:
        from rmpcc_gen.codegen.review import review

        toolchain.compiler()
        review(robot, config)
        tools = toolchain.ensure()
        toolchain.say(f"generating the solver for {robot.name}")
        began = time.monotonic()
        assemble(_emitted(robot, config, own, tools), folder, current, tools)
        extension.load()  # so that no later run needs a compiler
        toolchain.say(f"generated in {time.monotonic() - began:.0f} s")

    return made_once(generated() / f"{_name(robot)}-{arm}-{current}", make, _whole)
