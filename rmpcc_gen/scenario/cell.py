"""A scenario's obstacles: how they are written, and where each is at a time."""

from __future__ import annotations

import copy
import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import cache, cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np
from pydantic import Field, create_model, model_validator

from rmpcc_gen.errors import InputError
from rmpcc_gen.inputs.config import RelativePath, Strict
from rmpcc_gen.inputs.text import suggestion
from rmpcc_gen.obstacles import SHAPES, Obstacle
from rmpcc_gen.obstacles.keys import Point
from rmpcc_gen.obstacles.shape import ZERO, Parts
from rmpcc_gen.obstacles.tree import Indexed
from rmpcc_gen.scenario.track import Track, read_track

VELOCITY_WINDOW = 0.1  # seconds of a track's past that give its velocity

OTHERS = "others"  # among the links of a `margin`: those that it does not name

Margin = Annotated[float, Field(ge=0, le=0.5)]  # the bound catches millimetres

_MARKS = {next(iter(shape.SCENARIO_KEYS)): shape for shape in SHAPES.values()}  # the key that names each shape
_KEYS: dict[str, Any] = {
    key: (kind | None, None) for shape in SHAPES.values() for key, kind in shape.SCENARIO_KEYS.items()
}
if TYPE_CHECKING:
    _ShapeKeys = Strict
else:
    _ShapeKeys = create_model("ShapeKeys", __base__=Strict, **_KEYS)


class ObstacleConfig(_ShapeKeys):
    """The keys of one shape, and these. A capsule's ends are measured from its `position` or `track`, if it has one."""

    name: str | None = None
    position: Point | None = None
    track: RelativePath | None = None
    end_track: RelativePath | None = None
    since: float | None = Field(None, alias="from")
    until: float | None = None
    uncertainty: float = Field(0, ge=0, le=1)
    max_speed: float | None = Field(None, ge=0, le=20)
    margin: Margin | dict[str, Margin] | None = None  # one, or one for each link
    may_touch: tuple[str, ...] | str = ()

    @cached_property
    def shape(self) -> Obstacle:
        """Before it is moved to its `position`, or along its `track`."""
        keys = {key: value for key in _KEYS if (value := getattr(self, key)) is not None}
        marks = [mark for mark in _MARKS if mark in keys]
        further = {key for mark in marks for key in _MARKS[mark].SCENARIO_KEYS if key != mark}
        marks = [mark for mark in marks if mark not in further]
        if not marks:
            named = [f"`{mark}`" + f" (a {shape.NAME})" * (mark != shape.NAME) for mark, shape in _MARKS.items()]
            raise ValueError(f"needs a shape: {', '.join(named[:-1])} or {named[-1]}")
        if len(marks) > 1:
            raise ValueError(f"has more than one shape: {' and '.join(marks)}")
        shape = _MARKS[marks[0]]
        if foreign := keys.keys() - shape.SCENARIO_KEYS.keys():
            raise ValueError(f"a {shape.NAME} has no `{min(foreign)}`")
        return shape._from_scenario(keys)

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        has_two_ends = len(self.shape.POINTS) > 1
        if self.position and self.track:
            raise ValueError("has both `position` and `track`; give one")
        if not (self.position or self.track or has_two_ends or isinstance(self.shape, Indexed)):
            raise ValueError("needs a `position` or a `track`")
        if self.end_track and not (self.track and has_two_ends):
            raise ValueError("`end_track` is for the second end of a capsule that has a `track`")
        if self.until is not None and self.until <= (self.since or 0):
            raise ValueError("`until` must be later than `from`")
        return self


class Placed:
    """One obstacle through time. While it stands still, `at` returns the same object."""

    def __init__(
        self, config: ObstacleConfig, track: Track | None, end_track: Track | None = None, name: str | None = None
    ) -> None:
        self.config, self.track = config, track
        self.name = config.name or name
        self.tracks = [each for each in (track, end_track) if each]
        self.since = -math.inf if config.since is None else config.since
        self.until = math.inf if config.until is None else config.until
        margins = config.margin if isinstance(config.margin, dict) else {OTHERS: config.margin}
        self.link_margins = {link: margin for link, margin in margins.items() if link != OTHERS}
        self._margin = margins.get(OTHERS)
        self._touching = (config.may_touch,) if isinstance(config.may_touch, str) else config.may_touch
        self._may_touch = (*self._touching, *self.link_margins)
        self._label = ""
        self._state: tuple[Any, Any] = ([config.position or ZERO], [ZERO])
        self._shape = self.shape_at(*self._state)
        self._at_origin = self.shape(ZERO)

    @property
    def fixed(self) -> bool:
        """Whether it is in one place for the whole run."""
        still = not any(np.ptp(track.points, axis=0).any() for track in self.tracks)
        return still and self.since <= 0 and self.until == math.inf

    @property
    def points(self) -> np.ndarray:
        """The points that the file gives for its place."""
        shape = self._shape
        return self.track.points if self.track else np.array([getattr(shape, name) for name in shape.POINTS])

    def label(self, index: int) -> str:
        return self._label or f"obstacles[{index}]" + (f" ({self.config.name[:60]})" if self.config.name else "")

    def for_links(self, index: int, parts: Parts, file: Path | str) -> Iterator[Placed]:
        """To the controller an obstacle has one margin. So it is shown again for each link that has its own."""
        for link, margin in self.link_margins.items():
            if not any(link in links for links in parts):
                known = ", ".join(name for links in parts for name in links)
                cause = f"the robot has no solid link or shape {link}; it has {known}"
                raise InputError(f"{file}: {self.label(index)}: margin: {cause}")
            again = copy.copy(self)
            again.link_margins = {}
            again._label = f"{self.label(index)}, at its margin for {link}"
            again._margin = margin
            again._may_touch = (*self._touching, *(links[0] for links in parts if link not in links))
            again._shape = again.shape_at(*again._state)
            again._at_origin = again.shape(ZERO)
            yield again

    def places(self, t: float) -> list[tuple[float, ...]]:
        """On each of its tracks."""
        return [track.at(t) for track in self.tracks]

    def at(self, t: float) -> Obstacle:
        if self.track:
            now, before = self.places(t), self.places(t - VELOCITY_WINDOW)
            ends = zip(now, before, strict=True)
            state = now, [tuple((a - b) / VELOCITY_WINDOW for a, b in zip(*end, strict=True)) for end in ends]
            if state != self._state:
                self._state, self._shape = state, self._moving(*state)
        return self._shape

    def _moving(self, places: Sequence[Sequence[float]], velocities: Sequence[Sequence[float]]) -> Obstacle:
        """As `shape_at`. What moves as a whole is only shifted, which is several times as quick."""
        if len(places) > 1:
            return self.shape_at(places, velocities)
        return self._at_origin._sighted(places[0], tuple(velocities[0]), self._at_origin.uncertainty, 0.0)

    def shape(self, position: Sequence[float]) -> Obstacle:
        """Standing there."""
        return self.shape_at([position], [ZERO])

    def shape_at(self, places: Sequence[Sequence[float]], velocities: Sequence[Sequence[float]]) -> Obstacle:
        """With one of each for each track."""
        config, shape = self.config, self.config.shape
        changes: dict[str, Any] = {
            "uncertainty": config.uncertainty,
            "max_speed": config.max_speed,
            "margin": self._margin,
            "may_touch": self._may_touch,
            "name": self.name,
        }
        if len(places) > 1:
            end = [a + b for a, b in zip(getattr(shape, shape.POINTS[-1]), places[1], strict=True)]
            changes |= {shape.POINTS[-1]: end, "end_velocity": velocities[1]}
        return shape._moved(places[0], velocity=velocities[0], **changes)


def place(configs: Sequence[ObstacleConfig], parts: Callable[[], Parts] = tuple, file: Path | str = "") -> list[Placed]:
    """One with no name is called by its shape, as in `box 2`. A file that several obstacles share is read once.

    `parts` gives the robot's links, if a margin names any.
    """
    read = cache(lambda file: file and read_track(file))
    counts: Counter[str] = Counter()
    placed = []
    for config in configs:
        kind = config.shape.NAME
        counts[kind] += 1
        placed.append(Placed(config, read(config.track), read(config.end_track), f"{kind} {counts[kind]}"))
    linked = [(index, one) for index, one in enumerate(placed) if one.link_margins]
    return [*placed, *(again for index, one in linked for again in one.for_links(index, parts(), file))]


def named(configs: Sequence[ObstacleConfig], name: str, where: str) -> ObstacleConfig:
    found = [config for config in configs if config.name == name]
    if len(found) > 1:
        raise InputError(f"{where}: {len(found)} obstacles are named {name}")
    if not found:
        names = [config.name for config in configs if config.name]
        known = f"the names are {', '.join(names[:20])}" if names else "none has a `name`"
        raise InputError(f"{where}: no obstacle is named {name}{suggestion(name, names)}; {known}")
    return found[0]
