"""Reactive model predictive contouring control: a robot arm follows a path and keeps clear of what is near."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from rmpcc_gen.clashes import check_pinocchio

if TYPE_CHECKING:
    from rmpcc_gen.errors import InputError, NoPlan, RmpccError, RunFault
    from rmpcc_gen.obstacles import Box, Capsule, Mesh, Plane, PointCloud, Sphere
    from rmpcc_gen.ocp.stage import Stage
    from rmpcc_gen.path.tolerance import Tolerance
    from rmpcc_gen.path.tool_path import ToolPath
    from rmpcc_gen.planning.plan import Plan
    from rmpcc_gen.report.live import LiveViewer
    from rmpcc_gen.runtime.controller import Controller
    from rmpcc_gen.runtime.step import Horizon, Mode, Status, Step
    from rmpcc_gen.scenario.envelope import Envelope
    from rmpcc_gen.sensing.depth.camera import DepthCamera
    from rmpcc_gen.session import Arm, connect
    from rmpcc_gen.signals import Callbacks

__all__ = [
    "Arm",
    "Box",
    "Callbacks",
    "Capsule",
    "Controller",
    "DepthCamera",
    "Envelope",
    "Horizon",
    "InputError",
    "LiveViewer",
    "Mesh",
    "Mode",
    "NoPlan",
    "Plan",
    "Plane",
    "PointCloud",
    "RmpccError",
    "RunFault",
    "Sphere",
    "Stage",
    "Status",
    "Step",
    "Tolerance",
    "ToolPath",
    "connect",
]

# Imported on first use, so that the generator's and the robot's own processes start without the rest.
_HOMES = {
    "errors": ("InputError", "NoPlan", "RmpccError", "RunFault"),
    "obstacles": ("Box", "Capsule", "Mesh", "Plane", "PointCloud", "Sphere"),
    "ocp.stage": ("Stage",),
    "path.tolerance": ("Tolerance",),
    "path.tool_path": ("ToolPath",),
    "planning.plan": ("Plan",),
    "runtime.controller": ("Controller",),
    "runtime.step": ("Horizon", "Mode", "Status", "Step"),
    "report.live": ("LiveViewer",),
    "scenario.envelope": ("Envelope",),
    "sensing.depth.camera": ("DepthCamera",),
    "session": ("Arm", "connect"),
    "signals": ("Callbacks",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            if module != "errors":
                check_pinocchio()
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
