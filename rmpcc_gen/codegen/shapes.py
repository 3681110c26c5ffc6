"""The robot's parts as the C code has them: exact hulls, a bounding box, and a few balls."""

from __future__ import annotations

from typing import Any

import numpy as np

from rmpcc_gen.codegen.outlines import bounding_box, fit_balls
from rmpcc_gen.ocp.stage import Stage


def tables(stage: Stage) -> tuple[list[Any], list[Any], list[Any], bytes]:
    """The rows of `model_parts`, `model_hulls` and `model_balls`, and the hulls' vertices."""
    against_points = {
        part: (index, output, network.over_estimate[output])
        for index, network in enumerate(stage.networks)
        if network.kind in ("point", "paper_obstacle")
        for output, part in enumerate(network.parts)
    }
    parts, hulls, balls, vertices = [], list[Any](), list[Any](), np.zeros(0, dtype=np.float32)
    for index, part in enumerate(stage.geometry.parts):
        network = against_points.get(index, (-1, 0, 0)) if part.joint else (-1, 0, 0)
        cover = fit_balls(part.hulls) if part.joint else []
        places = len(hulls), len(part.hulls), len(balls), len(cover)
        parts.append([part.joint, *bounding_box(np.concatenate(part.hulls)), *places, *network])
        balls += cover
        for points in part.hulls:
            filled = np.pad(points, ((0, -len(points) % 16), (0, 0)), mode="edge")
            hulls.append([len(vertices), len(filled)])
            vertices = np.append(vertices, filled.T.astype(np.float32))
    return parts, hulls, balls, vertices.tobytes()
