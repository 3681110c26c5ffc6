"""Where a path cannot be followed, why, and what would help."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from rmpcc_gen.path.quaternions import norm, unit
from rmpcc_gen.planning.budget import OutOfTime
from rmpcc_gen.planning.postures import NARROW, USED_TOLERANCE, Attempt, Postures
from rmpcc_gen.planning.scores import HARD, Kind
from rmpcc_gen.planning.targets import LEVER
from rmpcc_gen.planning.words import Words, describe_gap

_SHIFTS = (0.02, 0.05, 0.1, 0.2, 0.3)  # metres


def obstruction(postures: Postures, attempt: Attempt, words: Words) -> str:
    route, motion, on_path = postures.route, attempt.motion, attempt.on_path
    targets = route.targets(motion.s)
    scores = postures.scores.least(on_path.q)[:, HARD]
    troubled = np.flatnonzero((scores.min(axis=1) < 0) | postures.off_path(on_path))
    if not len(troubled):
        if route.spline.laps > 1:
            return f"{route.place(motion.s[-1])}: each lap winds a joint further; `free_axis` or fewer laps would help"
        jump = int(np.abs(np.diff(on_path.q, axis=0)).max(axis=1).argmax())
        return f"{route.place(motion.s[jump])}: no smooth motion of the joints passes here"
    depths = -scores.min(axis=1).clip(max=0) + norm(LEVER * on_path.aside) / 0.06
    worst = int(depths.argmax())
    stretch = next(run for run in np.split(troubled, np.flatnonzero(np.diff(troubled) > 1) + 1) if worst in run)
    past = bool(postures.off_path(on_path)[worst])
    kind = Kind.JOINT if past and scores[worst, Kind.JOINT] < 0 else int(scores[worst].argmin())
    text = f"{route.place(*motion.s[stretch[[0, -1]]])}: {words.cause(kind, on_path.q[worst], past)}"

    helps = []
    furthest = int(targets.shares(motion.aside).argmax())
    if postures.keeps_margins(motion):
        needed = norm(motion.aside.reshape(-1, 2, 3)).max(axis=0)
        text += f"; the tool must stray {describe_gap(*needed)} to pass"
        text += f", and may stray {describe_gap(*targets.tolerances[furthest])}"
        wider = np.maximum(1.1 * needed / USED_TOLERANCE, targets.tolerances[furthest])
        if wider[0] < 0.5 and wider[1] < 1:
            helps.append(f"`tolerance: {{position: {wider[0]:.2g}, orientation: {wider[1]:.2g}}}`")
    with suppress(OutOfTime):
        if not route.free_axis and _passes(postures, free_axis=True):
            helps.append("`free_axis: true`")
        if shift := _shift(postures, motion.aside[furthest, :3], targets.positions[worst], kind):
            helps.append(f"a shift of the path by {shift} m")
    return text + (f". It passes with {', or '.join(helps)}" if helps else ". No small change was found that helps")


def _passes(postures: Postures, free_axis: bool = False, shift: np.ndarray | float = 0.0) -> bool:
    search = postures.search(NARROW, closed=postures.route.spline.laps > 1)
    given = search.targets
    changed = replace(given, positions=given.positions + shift, free_axis=given.free_axis or free_axis)
    return bool(replace(search, targets=changed).chains())


def _shift(postures: Postures, strayed: np.ndarray, place: np.ndarray, kind: int) -> list[float] | None:
    """The way that the tool strays, or else towards where the arm has it at home. Obstacles stay where they are."""
    robot = postures.scores.robot
    ways = [strayed] * int(norm(strayed) > 1e-4)
    ways += [robot.tool_pose(robot.home).translation - place] * int(kind != Kind.OBSTACLE)
    for size in _SHIFTS:
        for way in ways:
            shift = np.round(size * unit(way + 1e-9), 3) + 0.0
            if size > norm(strayed) and _passes(postures, shift=shift):
                return shift.tolist()
    return None
