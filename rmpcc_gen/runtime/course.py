"""What a controller was told to follow."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from rmpcc_gen.path.tool_path import ToolPath
    from rmpcc_gen.planning.plan import Plan


class Course(NamedTuple):
    """The arguments of `Controller.follow`."""

    path: ToolPath | Plan
    speed: float
    tolerance: Any = None
    free_axis: bool = False
    envelope: Any = None
    turn_speed: float | None = None
