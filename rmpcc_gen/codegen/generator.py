"""The process that writes the C of one problem. It keeps torch and acados out of the user's process.

`build.py` starts it, with the folder that holds `request.json`.
"""

from __future__ import annotations

import json
import shutil
import sys
from pathlib import Path

from rmpcc_gen.codegen import acados, assembly, build, model, shapes
from rmpcc_gen.codegen.tool import needed_capacity
from rmpcc_gen.errors import RmpccError
from rmpcc_gen.ocp.own.traced import Traced
from rmpcc_gen.ocp.problem import Problem
from rmpcc_gen.ocp.settings import ControllerConfig
from rmpcc_gen.ocp.stage import Stage
from rmpcc_gen.robot.config import RobotConfig
from rmpcc_gen.robot.model import Robot
from rmpcc_gen.robot.size import singularity_scale


def problem_of(robot_config: RobotConfig, config: ControllerConfig) -> Problem:
    return Problem(Stage(Robot(robot_config), config), build.traced(robot_config, config))


def generate(folder: Path) -> None:
    request = json.loads((folder / build.REQUEST).read_text())
    config = ControllerConfig(**request["shape"] | {"modules": request["modules"]})
    stage = Stage(Robot(RobotConfig.model_validate(request["robot"])), config)
    problem = Problem(stage, Traced.from_json(request["terms"]))
    source = folder / "source"
    source.mkdir()
    complete, libraries = None, []
    if stage.config.embedding == "libtorch":
        from rmpcc_gen.codegen import libtorch

        complete, library = libtorch.embed(stage)
        shutil.copytree(library.parent, folder, dirs_exist_ok=True)
        libraries.append(library.name)
    model.write(problem, assembly.UNKNOWN_KEY, source)
    acados.generate(problem, source / "acados", complete)
    manifest = {
        "robot": stage.robot.config.name,
        "shape": request["shape"],
        "joints": stage.robot.joint_names,
        **shapes.described(stage.geometry, config.networks, needed_capacity(stage.geometry, config.networks)),
        "singularity_scale": singularity_scale(stage.robot),
        "capsules": [capsule.name for capsule in stage.geometry.capsules],
        "rows": problem.causes,
        "parameters": {name: symbol.numel() for name, symbol in stage.parameters.items()},
        "terms": [f"{term.kind} `{term.name}`" for term in problem.own.traced.terms],
        "variables": problem.own.traced.defaults,
        "libraries": libraries,
    }
    (folder / build.REQUEST).unlink()
    (folder / assembly.MANIFEST).write_text(json.dumps(manifest, indent=1) + "\n")


if __name__ == "__main__":
    try:
        generate(Path(sys.argv[1]))
    except RmpccError as error:
        (Path(sys.argv[1]) / build.REFUSAL).write_text(json.dumps([type(error).__name__, str(error)]))
