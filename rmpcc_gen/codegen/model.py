"""What `core/base/model.h` declares, written for one robot. No text of the user's goes into the C."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import casadi as ca
import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from rmpcc_gen.codegen import cpu, emit, kernel, shapes, terms
from rmpcc_gen.codegen.own_terms import own_terms
from rmpcc_gen.codegen.ranges import setting_ranges
from rmpcc_gen.ocp.problem import UNIT_STEP, Problem
from rmpcc_gen.ocp.settings import ControllerConfig
from rmpcc_gen.ocp.stage import Stage
from rmpcc_gen.robot import kinematics
from rmpcc_gen.robot.size import singularity_scale

ENCODING_FILES = 4  # so that they compile side by side
NO_EFFORT_LIMIT = 1e9


def _braces(value: Any) -> str:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return "{" + ", ".join(f".{name} = {_braces(item)}" for name, item in value.items()) + "}"
    if isinstance(value, Sequence) and not isinstance(value, str):
        return "{" + ", ".join(map(_braces, value)) + "}"
    return str(int(value) if isinstance(value, bool) else value)


def _flange(stage: Stage) -> str:
    halves = kinematics.Angles(ca.SX.sym("sines", stage.robot.n), ca.SX.sym("cosines", stage.robot.n))
    values = ca.vertcat(*kinematics.flange_pose(stage.robot, stage.q, halves))
    return emit.function("model_flange", {"q": stage.q, **halves._asdict()}, {"values": values}, "double")


def _frames(stage: Stage) -> str:
    """Each joint as a `frame` of `core/base/model.h`."""
    zero, columns = ca.SX.zeros(3), []
    axes = [(np.zeros(3), False), *kinematics.joint_axes(stage.robot)]
    for (rotation, origin), (axis, slides) in zip(kinematics.joint_frames(stage.robot, stage.q), axes, strict=True):
        along = rotation @ ca.DM(axis)
        columns += [ca.vec(rotation), origin, *((zero, along) if slides else (along, ca.cross(origin, along)))]
    return emit.function("model_frames", {"q": stage.q}, {"frames": ca.vertcat(*columns)})


def _links(stage: Stage) -> list[Any]:
    """The fields of a `tool_load` for each joint's link. The payload is a value of its own."""
    bodies = [*list(stage.robot.model.inertias)[1:-1], stage.robot.flange_inertia]
    return [[body.mass, body.lever, [*np.diag(body.inertia), *body.inertia[np.triu_indices(3, 1)]]] for body in bodies]


def write(problem: Problem, key: str, folder: Path) -> None:
    stage, weights = problem.stage, kernel.Weights()
    tables = shapes.Tables(stage.geometry, stage.networks, stage.config.networks)
    networks = [(network, weights.layers(network)) for network in stage.networks]
    flanges = ca.vertcat(*kinematics.flange_pose(stage.robot, stage.q, kinematics.Angles.of(stage.q / 2)))
    values = {
        "key": key,
        "robot": stage.robot,
        "config": stage.config,
        "settings": ControllerConfig().sized(singularity_scale(stage.robot)).live(),
        "ranges": setting_ranges(),
        "effort": stage.robot.effort.clip(max=NO_EFFORT_LIMIT),
        "links": _links(stage),
        "shapes": tables,
        "capsules": [[one.joint, one.start, one.end - one.start, one.radius] for one in stage.geometry.capsules],
        "capsule_pairs": stage.geometry.capsule_pairs,
        "parameters": {name: symbol.numel() for name, symbol in stage.parameters.items()},
        "problem": problem,
        "own": own_terms(problem),
        "terms": terms.terms(problem),
        "has_cause": [bool(cause) for cause in problem.causes],
        "unit_step": UNIT_STEP,
        "networks": networks,
        "most_width": max((max(layer[:2]) for _, layers in networks for layer in layers), default=kernel.TILE),
        "cpu_features": cpu.features(),
        "frames": _frames(stage),
        "manipulability": emit.function(
            "model_manipulability", {"q": stage.q}, {"value": kinematics.manipulability(stage.robot, stage.q)}
        ),
        "tool": _flange(stage),
        "tools": emit.function("model_flanges", {"q": stage.q}, {"values": flanges}, "doubles"),
    }
    templates = Environment(loader=PackageLoader(__package__), undefined=StrictUndefined, trim_blocks=True)
    templates.filters["braces"] = _braces
    for name in templates.list_templates():
        (folder / name.removesuffix(".jinja")).write_text(templates.get_template(name).render(values) + "\n")
    (folder / "weights.bin").write_bytes(weights.tobytes())
    (folder / "vertices.bin").write_bytes(tables.vertices.tobytes())
    encodings = [kernel.encoding(network, index) for index, network in enumerate(stage.networks)]
    for number in range(ENCODING_FILES):
        text = "\n".join(['#include "base/lanes.h"\n', *encodings[number::ENCODING_FILES]])
        (folder / f"encodings_{number}.c").write_text(text)
