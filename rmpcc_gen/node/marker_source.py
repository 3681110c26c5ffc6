"""Obstacles from `visualization_msgs/MarkerArray`, kept as RViz keeps them: by namespace and id."""

from __future__ import annotations

import hashlib
import math
from dataclasses import dataclass, field
from typing import Any

from pydantic import ValidationError

from rmpcc_gen.errors import InputError
from rmpcc_gen.node.frames import Frames, UnknownFrame
from rmpcc_gen.node.marker_shapes import SOLIDS, Shape, shapes_of
from rmpcc_gen.node.parameters import NodeParameters
from rmpcc_gen.obstacles import MAX_OBSTACLES
from rmpcc_gen.obstacles.view import View
from rmpcc_gen.ros import SECOND, nanoseconds
from rmpcc_gen.sensing.datagram import Sighting, printable
from rmpcc_gen.sensing.filter import Track

ADD, DELETE, DELETEALL = 0, 2, 3
AHEAD = 0.1  # seconds that a stamp may be ahead of the clock, where the promise rests on it
RETRY = 0.05  # seconds between tries at a marker whose transform has not come
LONGEST_NAMESPACE = 36  # characters; with the rest of a name they must fit a sighting's id

Key = tuple[str, int]


@dataclass
class Entry:
    expires: float
    shapes: list[Shape] = field(default_factory=list)
    tracks: list[Track] = field(default_factory=list)
    moving: bool = False  # it has no max_speed, and has been seen to move
    refusal: str = ""
    waiting: Any = None  # the marker, until its transform comes


class MarkerSource:
    """A marker that cannot be taken is a doubt until it is replaced or deleted. `static` ones are never tracked."""

    def __init__(self, topic: str, frames: Frames, parameters: NodeParameters, static: bool = False) -> None:
        self.topic = topic
        self.mismatch = ""  # why some publisher on the topic cannot be heard
        self._frames, self._parameters, self._static = frames, parameters, static
        self._silence = 0.0 if static else parameters.silence()
        self._entries: dict[Key, Entry] = {}
        self._heard = self._retried = -math.inf
        self._overflowed = False

    def take(self, message: Any, now: int) -> None:
        self._heard = now / SECOND
        before = dict(self._entries)  # many trackers delete all and add all again, and must not lose their velocities
        for marker in message.markers:
            key = marker.ns, marker.id
            if marker.action == DELETEALL:
                self._entries = {kept: one for kept, one in self._entries.items() if marker.ns not in ("", kept[0])}
                self._overflowed &= bool(marker.ns)
            elif marker.action == DELETE:
                self._entries.pop(key, None)
            elif key in self._entries or len(self._entries) < MAX_OBSTACLES:
                self._entries[key] = self._entry(marker, before.get(key), self._expiry(marker), now)
            else:
                self._overflowed = True

    def look(self, now: int) -> View:
        t = now / SECOND
        retry = t - self._retried >= RETRY
        if retry:
            self._retried = t
        for key, entry in list(self._entries.items()):
            if t > entry.expires:
                del self._entries[key]
            elif entry.waiting is not None and retry:
                self._entries[key] = self._entry(entry.waiting, entry, entry.expires, now)
            elif entry.moving and entry.tracks[0].unseen(t):  # it stays where it was last put
                entry.tracks = [Track(self._sighting(self._name(key), entry.shapes[0], fixed=True), t)]
                entry.moving = False
        obstacles = [track.at(t) for entry in self._entries.values() for track in entry.tracks]
        doubt = self._doubt(t)
        return View(obstacles, doubt and f"obstacles: {self.topic}: {doubt}")

    def _doubt(self, t: float) -> str:
        if self.mismatch:
            return self.mismatch
        if self._overflowed:
            return f"more than {MAX_OBSTACLES} markers came; send DELETEALL, and then fewer"
        if self._silence and t - self._heard > self._silence:
            return f"silent for more than {self._silence:g} s"
        return next((entry.refusal for entry in self._entries.values() if entry.refusal), "")

    def _max_speed(self, marker: Any) -> float | None:
        return None if self._static else self._parameters.max_speed_in(marker.ns)

    def _expiry(self, marker: Any) -> float:
        """Something with a max_speed that is no longer seen may be anywhere that it can have got to."""
        lifetime = nanoseconds(marker.lifetime) / SECOND
        return self._heard + lifetime if lifetime > 0 and not self._max_speed(marker) else math.inf

    def _entry(self, marker: Any, old: Entry | None, expires: float, now: int) -> Entry:
        try:
            return self._taken(marker, old, expires, now)
        except InputError as error:
            refusal = printable(f"marker {self._name((marker.ns, marker.id))} is refused: {error}")
            waiting = marker if isinstance(error, UnknownFrame) else None
            return Entry(expires, tracks=old.tracks if old else [], refusal=refusal, waiting=waiting)

    def _taken(self, marker: Any, old: Entry | None, expires: float, now: int) -> Entry:
        if marker.action != ADD:
            raise InputError(f"its action {marker.action} is none of ADD, DELETE and DELETEALL")
        stamp, max_speed = nanoseconds(marker.header.stamp), self._max_speed(marker)
        if max_speed and not 0 < stamp <= now + AHEAD * SECOND:
            raise InputError("it has a max_speed, so its stamp must be the time at which it was seen")
        frame = self._frames.placement(marker.header.frame_id, stamp)
        if marker.frame_locked and frame.moves:
            raise InputError("it is frame_locked to a frame that moves; publish it again as it moves instead")
        shapes = shapes_of(marker, frame)
        t = min(stamp or now, now) / SECOND
        # The members of a list have no identity, so no velocity can be found for them.
        known = old is not None and marker.type in SOLIDS and len(old.shapes) == 1 and not self._static
        moving = bool(old and known and not max_speed and (old.moving or shapes != old.shapes))
        name = self._name((marker.ns, marker.id))
        names = [name] if marker.type in SOLIDS else [f"{name}[{index}]" for index in range(len(shapes))]
        fixed = not (moving or max_speed)
        sightings = [self._sighting(*each, fixed, max_speed) for each in zip(names, shapes, strict=True)]
        if old and known and not fixed:
            old.tracks[0].update(sightings[0], t, now / SECOND - t)
            return Entry(expires, shapes, old.tracks, moving)
        return Entry(expires, shapes, [Track(seen, t) for seen in sightings])

    def _sighting(self, name: str, shape: Shape, fixed: bool, max_speed: float | None = None) -> Sighting:
        keys = {
            "id": name,
            "fixed": fixed,
            "max_speed": max_speed,
            "uncertainty": self._parameters.obstacle_uncertainty,
        }
        try:
            return Sighting.model_validate(shape | keys)
        except ValidationError as error:
            fault = error.errors()[0]
            raise InputError(f"{'.'.join(map(str, fault['loc']))}, in metres: {fault['msg']}") from None

    def _name(self, key: Key) -> str:
        """The guard tells obstacles apart by name, so no two markers may share one, even across the two topics."""
        namespace, number = key
        if len(namespace) > LONGEST_NAMESPACE:
            digest = hashlib.sha256(namespace.encode(errors="replace")).hexdigest()[:8]
            namespace = f"{namespace[: LONGEST_NAMESPACE - len(digest)]}~{digest}"
        name = f"{namespace}/{number}" if namespace else str(number)
        return f"{name} (static)" if self._static else name
