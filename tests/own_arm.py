"""A user's arm, written to a folder: a rail, a skew axis, a continuous joint, a hollow mesh and a locked gripper."""

from __future__ import annotations

from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import yaml

JOINTS = [  # kind, origin, axis, range
    ("prismatic", 'xyz="0 0 0.1"', "1 0 0", 0.5),
    ("revolute", 'xyz="0 0 0.15" rpy="0.1 0 0.3"', "0 0 1", 3),
    ("revolute", 'xyz="0 0.02 0.2"', "0 -1 0", 2.5),
    ("revolute", 'xyz="0 0 0.35" rpy="0 0.2 0"', "0 3 4", 2.5),
    ("revolute", 'xyz="0 0 0.3"', "0 1 0", 2),
    ("continuous", 'xyz="0.05 0 0.15" rpy="1.5707963267949 0 0"', "0 0 1", 0),
]
COLLISIONS = {
    0: '<geometry><box size="1.2 0.2 0.1"/></geometry>',
    3: '<origin xyz="0 0 0.17"/><geometry><cylinder radius="0.04" length="0.3"/></geometry>',
    6: '<geometry><mesh filename="package://my_arm/meshes/fork.obj" scale="0.001 0.001 0.001"/></geometry>',
}
FORK = [((0, 0, 10), (200, 40, 20)), ((-90, 0, 100), (20, 40, 160)), ((90, 0, 100), (20, 40, 160))]  # boxes, in mm
CONFIG = {
    "urdf": "my_arm/urdf/arm.urdf",
    "tool": {"frame": "link6", "position": [0, 0.01, 0.2], "rpy": [0.3, 0, 1]},
    "locked": {"grip": 0.02},
    "limits": {"acceleration": 8},
    "home": [0, 0, 0.4, 0.5, 0.6, 0],
}


def urdf() -> str:
    lines = ['<?xml version="1.0"?>', '<robot name="mine">']
    for index in range(7):
        collision = f"<collision>{COLLISIONS[index]}</collision>" if index in COLLISIONS else ""
        lines.append(f'<link name="link{index}">{collision}</link>')
    for index, (kind, origin, axis, most) in enumerate(JOINTS, start=1):
        limits = f'lower="{-most}" upper="{most}" ' if most else ""
        lines.append(
            f'<joint name="joint{index}" type="{kind}"><parent link="link{index - 1}"/><child link="link{index}"/>'
            f'<origin {origin}/><axis xyz="{axis}"/><limit {limits}velocity="2" effort="50"/></joint>'
        )
    lines += [
        '<link name="finger"><collision><geometry><sphere radius="0.01"/></geometry></collision></link>',
        '<joint name="grip" type="prismatic"><parent link="link6"/><child link="finger"/><axis xyz="0 1 0"/>',
        '<limit lower="0" upper="0.04" velocity="1" effort="5"/></joint>',
        "</robot>",
    ]
    return "\n".join(lines)


def fork() -> str:
    corners = np.array(list(product((-0.5, 0.5), repeat=3)))
    sides = [(1, 2, 4, 3), (5, 7, 8, 6), (1, 5, 6, 2), (3, 4, 8, 7), (1, 3, 7, 5), (2, 6, 8, 4)]
    lines = [f"v {x} {y} {z}" for centre, size in FORK for x, y, z in centre + corners * size]
    lines += ["f " + " ".join(str(8 * box + corner) for corner in side) for box in range(len(FORK)) for side in sides]
    return "\n".join(lines) + "\n"


def write_arm(folder: Path, text: str | bytes | None = None, **changes: Any) -> Path:
    """The arm's config, with `text` for its URDF and `changes` to its keys."""
    text = urdf() if text is None else text
    for name, content in (("urdf/arm.urdf", text), ("meshes/fork.obj", fork())):
        (file := folder / "my_arm" / name).parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(content.encode() if isinstance(content, str) else content)
    (file := folder / "arm.yaml").write_text(yaml.safe_dump(CONFIG | changes))
    return file
