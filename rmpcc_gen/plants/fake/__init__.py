"""A simulated Franka that speaks the robot's own protocol on 127.0.0.1: franka-sim, with its limits enforced.

franka-sim pins an old numpy, so it is installed in a folder of its own. The other modules here run against that
folder alone, and import nothing of rmpcc.
"""

from __future__ import annotations

import json
import platform
import sys
from pathlib import Path

from rmpcc_gen.codegen.folders import digest, made_once
from rmpcc_gen.codegen.toolchain import run, say
from rmpcc_gen.errors import SetupError
from rmpcc_gen.locations import generated

SERVER = "franka-sim==1.1.7"
# franka-sim pins numpy 1.26, which has no wheel after Python 3.12. The MuJoCo that it needs has none after 3.13.
PACKAGES = ("mujoco==3.2.7", "numpy==1.26.4" if sys.version_info < (3, 13) else "numpy==2.2.6")
NEWEST_PYTHON = (3, 13)
HAND = "panda_hand"


def _install(folder: Path) -> None:
    say("installing franka-sim (once)")
    for arguments in (PACKAGES, ("--no-deps", SERVER)):
        run([sys.executable, "-m", "pip", "install", "--target", str(folder), *arguments], "installing franka-sim")


def _geometry(arm: str, hand: bool) -> str:
    """The arm's capsules are the shipped ones, since a user's file cannot change what a real robot checks."""
    from rmpcc_gen.robot.capsules import capsules_of
    from rmpcc_gen.robot.config import load_robot
    from rmpcc_gen.robot.model import Robot

    config = load_robot(arm).model_copy(update={"without": () if hand else (HAND,)})
    capsules, pairs = capsules_of(Robot(config))
    names = [(capsules[a].name, capsules[b].name) for a, b in pairs]
    return json.dumps({"capsules": capsules, "pairs": names}, default=list)


def command(
    arm: str, strict: bool = False, trace: Path | None = None, hand: bool = True, part: float | None = None
) -> list[str]:
    """The command line of a server for `arm`, `panda` or `fr3`. Installs franka-sim if need be.

    `part` is the width of what a grasp finds: 0 is nothing, and None is whatever is asked for.
    """
    if sys.version_info[:2] > NEWEST_PYTHON:
        raise SetupError("the fake robot needs Python 3.11 to 3.13: its MuJoCo has no wheel for a later one")
    key = digest(SERVER, PACKAGES, sys.version_info[:2], platform.machine())
    packages = made_once(generated() / f"franka-sim-{key}", _install)
    start = "import sys; sys.path[:0] = sys.argv[1:3]; import server; server.main(*sys.argv[3:])"
    gripper = json.dumps({"part": part} if hand else None)
    options = [arm, "strict" if strict else "patient", str(trace or ""), _geometry(arm, hand), gripper]
    return [sys.executable, "-I", "-S", "-c", start, str(packages), str(Path(__file__).parent), *options]
