"""A job as a list of steps. A scenario with a `path` is a program of one."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any, Self

from rmpcc_gen.errors import InputError
from rmpcc_gen.inputs.config import merge, validate
from rmpcc_gen.inputs.document import read_document
from rmpcc_gen.inputs.text import shown, suggestion
from rmpcc_gen.path.tolerance import Tolerance
from rmpcc_gen.path.tool_path import ToolPath
from rmpcc_gen.progress import progress
from rmpcc_gen.robot.config import RobotConfig
from rmpcc_gen.robot.maker_frame import in_base_frame
from rmpcc_gen.scenario import steps as kinds
from rmpcc_gen.scenario.envelope import Envelope
from rmpcc_gen.scenario.path_keys import PathKeys, load_path, path_keys
from rmpcc_gen.scenario.scenario import Scenario, ScenarioConfig, load_setup, one_path
from rmpcc_gen.scenario.setup import Setup
from rmpcc_gen.scenario.steps import KINDS, Pace, PathStep, ProgramStep

MOVE_SPEED = 0.25  # m/s, of a program that gives no speed for its moves


@dataclass(frozen=True, eq=False, kw_only=True)
class Program(Setup):
    steps: tuple[ProgramStep, ...]
    moves: Pace  # of the ways between them
    single: bool = False  # the file has a `path`

    @classmethod
    def of(cls, scenario: Scenario, moves: Pace | None = None) -> Self:
        pace = Pace(scenario.speed, scenario.turn_speed, scenario.envelope)
        step = PathStep(1, "path", str(scenario.file), scenario.path, pace, scenario.tolerance, scenario.free_axis)
        program = cls(**scenario.setup_fields(), steps=(step,), moves=moves or pace, single=True)
        if "geometry" in vars(scenario):
            vars(program)["geometry"] = scenario.geometry
        return program

    @cached_property
    def scenario(self) -> Scenario:
        """Of a program that is `single`."""
        (step,) = self.steps
        assert isinstance(step, PathStep)
        return self.job_of(step)

    @property
    def moves_fingers(self) -> bool:
        return any(getattr(step, "width", None) is not None for step in self.steps)

    @property
    def warnings(self) -> list[str]:
        paths = dict.fromkeys(step.path for step in self.steps if isinstance(step, PathStep))
        return [*(warning for path in paths for warning in path.warnings), *super().warnings]

    def job_of(self, step: PathStep, **changes: Any) -> Scenario:
        """That path as a job of its own, with other values for the fields in `changes`."""
        own = {"path": step.path, "tolerance": step.tolerance, "free_axis": step.free_axis, **vars(step.pace)}
        scenario = Scenario(**self.setup_fields() | own | changes)
        vars(scenario)["geometry"] = self.geometry
        return scenario

    def settings(self) -> dict[str, Any]:
        if self.single:
            return self.scenario.settings()
        listed = [{"name": step.name, "kind": step.KIND} for step in self.steps]
        return {"speed": self.moves.speed, **super().settings(), "program": listed}


def load_program(name: str | Path, robot: str | Path | RobotConfig | None = None) -> Program:
    """Any scenario. A step that cannot be read becomes a `FaultyStep`, so that later ones can be checked too."""
    keys, setup = load_setup(name, robot)
    moves = Pace(keys.move_speed or keys.speed or MOVE_SPEED, keys.turn_speed, Envelope(**keys.envelope.model_dump()))
    if keys.path:
        program = Program.of(one_path(keys, setup), moves)
        strokes = list(_strokes(program.steps[0], "")) if setup.plan else []
        return replace(program, steps=_numbered(strokes), single=False) if strokes[1:] else program
    reader = _Reader(keys, setup, moves)
    steps: list[ProgramStep] = []
    with progress("reading the steps") as advance:
        for index, values in enumerate(keys.program):
            step = reader.step(index, values)
            steps += _strokes(step, f"{step.name} ")
            advance(index / len(keys.program))
    return Program(**setup.setup_fields(), steps=_numbered(steps), moves=moves)


def _strokes(step: ProgramStep, prefix: str) -> Iterator[ProgramStep]:
    """A raster planner's file has a step for each stroke."""
    if isinstance(step, PathStep) and step.path.strokes[1:]:
        for number, path in enumerate(step.path.strokes, start=1):
            yield replace(step, name=f"{prefix}stroke {number}", place=f"{step.place}, stroke {number}", path=path)
    else:
        yield step


def _numbered(steps: list[ProgramStep]) -> tuple[ProgramStep, ...]:
    return tuple(replace(step, number=number) for number, step in enumerate(steps, start=1))


class _Reader:
    def __init__(self, keys: ScenarioConfig, setup: Setup, moves: Pace) -> None:
        self._keys, self._setup, self._moves = keys, setup, moves
        self._document = read_document(setup.file)
        self._defaults = keys.model_dump(include={*PathKeys.model_fields}, exclude_unset=True)
        self._load = cache(self._load_path)

    def step(self, index: int, values: Any) -> ProgramStep:
        given = values if isinstance(values, Mapping) else {}
        name = str(given.get("name") or "")[:200]
        line = "program" in self._document.values and self._document.line(["program", index])
        place = f"{self._setup.file}{f', line {line}' * bool(line)}: step {index + 1}{f' ({name})' * bool(name)}"
        head = index + 1, name or f"step {index + 1}", place
        found = [key for key in KINDS if key in given]
        try:
            if len(found) != 1:
                raise InputError(f"{place}: {_not_one_kind(values, found)}")
            whole = self._with_defaults(given) if found == ["path"] else kinds.with_levels(given)
            return self._step(head, validate(KINDS[found[0]], whole, place))
        except InputError as error:
            kind = found[0] if len(found) == 1 else ""
            fault = str(error) if str(error).startswith(place) else f"{place}: {error}"
            return kinds.FaultyStep(*head, kind, str(given[kind]) if kind in ("grip", "release") else None, fault)

    def _with_defaults(self, own: Mapping[str, Any]) -> dict[str, Any]:
        values = self._defaults | dict(own)
        if isinstance(own.get("tolerance"), dict):
            values["tolerance"] = merge(self._defaults.get("tolerance") or {}, own["tolerance"])
        if str(own.get("interpolation")).lower() == "spline" and "blend" not in own:
            values.pop("blend", None)
        return values

    def _step(self, head: tuple[int, str, str], keys: kinds.Named) -> ProgramStep:
        match keys:
            case kinds.FollowKeys():
                return self._path_step(head, keys)
            case kinds.MoveKeys():
                return kinds.MoveStep(*head, keys.move, self._pace(keys, self._moves.speed))
            case kinds.GripperKeys():
                return kinds.GripperStep(*head, keys.gripper)
            case kinds.GripKeys():
                return kinds.GripStep(*head, keys.grip, keys.width, keys.mass, keys.force)
            case kinds.ReleaseKeys():
                return kinds.ReleaseStep(*head, keys.release, keys.width)
            case kinds.SetKeys():
                return kinds.SetStep(*head, keys.set)
            case kinds.WaitKeys(wait=str(signal)):
                return kinds.WaitStep(*head, 0.0, {signal: None}, keys.timeout)
            case kinds.WaitKeys(wait=dict(values)):
                return kinds.WaitStep(*head, 0.0, values, keys.timeout)
            case kinds.WaitKeys(wait=float(seconds)):
                return kinds.WaitStep(*head, seconds, {}, None)
        raise AssertionError(keys)

    def _path_step(self, head: tuple[int, str, str], keys: kinds.FollowKeys) -> PathStep:
        place = head[2]
        speed = keys.speed or self._keys.speed
        if not speed:
            raise InputError(f"{place}: speed: is missing, here and at the top of the scenario")
        merged = path_keys(keys.model_dump(exclude_unset=True), self._keys.obstacles, place)
        path, tolerance = self._load(merged.model_dump_json(exclude_unset=True))
        return PathStep(*head, path, self._pace(keys, speed), tolerance, merged.free_axis or path.free_axis)

    def _load_path(self, keys: str) -> tuple[ToolPath, Tolerance | None]:
        """Steps that repeat a path share it."""
        path, tolerance = load_path(PathKeys.model_validate_json(keys))
        return in_base_frame(path, self._setup.robot), tolerance

    def _pace(self, keys: kinds.Paced, speed: float) -> Pace:
        own = keys.envelope.model_dump(exclude_unset=True) if keys.envelope else {}
        turn_speed = keys.turn_speed if "turn_speed" in keys.model_fields_set else self._moves.turn_speed
        return Pace(keys.speed or speed, turn_speed, replace(self._moves.envelope, **own))


def _not_one_kind(values: Any, found: list[str]) -> str:
    if found:
        return f"has both `{found[0]}` and `{found[1]}`; give each a step of its own"
    choices = f"one of the keys {', '.join(KINDS)}"
    if not isinstance(values, Mapping):
        return f"must be a mapping with {choices}, not {shown(values)}"
    hints = (f"; `{key}` is unknown{hint}" for key in values if (hint := suggestion(str(key), list(KINDS))))
    return f"needs {choices}{next(hints, '')}"
