"""Explaining a package of ROS's that stands ahead of ours, before importing it fails or crashes."""

import os
import shlex
import sys
from importlib.util import find_spec
from pathlib import Path

from rmpcc_gen.errors import SetupError

FROM_PIN = ("pinocchio", "coal", "eigenpy")  # modules that `pin` and its wheels install, and that ROS also builds
WHEELS = "cmeel.prefix"  # the folder in which those wheels keep them


def check_pinocchio() -> None:
    """Sourcing ROS puts its packages on PYTHONPATH, which goes before any environment's."""
    prefixes = [Path(entry) for entry in os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep) if entry]
    for name in FROM_PIN if prefixes else ():
        spec = find_spec(name)
        origin = Path(spec.origin) if spec and spec.origin else Path()
        if WHEELS in origin.parts or not any(origin.is_relative_to(prefix) for prefix in prefixes):
            continue
        ours = next((entry for entry in sys.path if WHEELS in Path(entry).parts), None)
        if ours is not None:
            raise SetupError(
                f"ROS's own {name}, in {origin.parent}, hides the one that RMPCC installed, and may be built for "
                "another NumPy. After sourcing ROS, put RMPCC's first: "
                f"export PYTHONPATH={shlex.quote(ours)}:$PYTHONPATH"
            )
