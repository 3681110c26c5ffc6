"""What the controller is shown in a job: the scenario's obstacles, and those of a live feed."""

from __future__ import annotations

import time
from collections.abc import Callable

from rmpcc_gen.errors import InputError
from rmpcc_gen.obstacles.view import View
from rmpcc_gen.plants.base import Driver
from rmpcc_gen.run.cell import Cell
from rmpcc_gen.sensing.feed import Feed

FEED_WAIT = 5.0  # seconds for a feed's first datagram


class LiveFeed:
    """A feed that keeps one clock through the wait for the user and through the run."""

    def __init__(self, feed: Feed, plant: Driver) -> None:
        self.feed, self._plant = feed, plant
        self._wall = time.monotonic()
        self._offset: float | None = None

    def before_moving(self) -> View:
        """Waits for the feed to speak."""
        feed, began = self.feed, time.monotonic()
        while (view := feed.look(time.monotonic() - self._wall)).doubt:
            if time.monotonic() - began > FEED_WAIT:
                dropped = f"; {feed.dropped} dropped, the last: {feed.last_dropped}" if feed.dropped else ""
                raise InputError(f"--obstacles {feed.url}: {view.doubt}{dropped}. Start the sender first")
            time.sleep(0.01)
        return view

    def look(self, t: float) -> View:
        if self._offset is None:
            self._offset = time.monotonic() - self._wall
        return self.feed.look(self._offset + t, listen=not self._plant.behind)


class Surroundings:
    """`own` gives the scenario's obstacles at the job's time, and `live` any others at the plant's."""

    def __init__(self, own: Callable[[float], View], live: Callable[[float], View] | None = None) -> None:
        self._own, self._live = own, live
        self.epoch = 0.0  # the plant's time at which the job's begins. Until then its obstacles wait
        self.cell = Cell()

    def look(self, t: float) -> View:
        own = self.cell.view(self._own(max(t - self.epoch, 0.0)))
        if not self._live:
            return own
        live = self._live(t)
        truth = None if own.truth is None else [*own.truth, *live.obstacles]
        return View([*own.obstacles, *live.obstacles], live.doubt or own.doubt, truth)
