"""The guard's episodes, with wild streams in place of paths.

All the poses that are sent lie on one line, and turn about one axis. So every line that the guard may draw between them
does too, and a tool that gets further from it than its limits has had them widened.
"""

import dataclasses

import numpy as np
import pytest
from guard_cells import direction
from guard_episodes import Episode, faults
from scipy.spatial.transform import Rotation

from rmpcc_gen import Box, InputError


class StreamEpisode(Episode):
    def _draw_job(self):
        random, tool = self.random, self.start_poses[-1]
        self.origin, self.turn, self.corner = tool[:3, 3], Rotation.from_matrix(tool[:3, :3]), None
        self.way = 10 ** random.uniform(-2, 0) * direction(random)
        self.spin = random.uniform(0.01, 1) * direction(random)
        self.widest, self.workspace = np.zeros(3), None
        self.envelope, self.speed = self._envelope(), random.uniform(0.05, 2)
        self.rate = random.choice([0.05, 0.3, 1])
        if random.random() < 0.4:  # which moves the poses off their line
            sides, turn = 10 ** random.uniform(-1.7, -0.3, 3), Rotation.random(random_state=random)
            centre = self.origin + turn.apply(sides * random.uniform(-0.45, 0.45, 3))
            self.workspace = Box(centre, sides, turn.as_quat())
        self._follow()

    def _poses(self, count):
        """At random, or in order along the line, and often repeated."""
        shares = self.random.random((count, 2)).round(self.random.choice([0, 1, 9]))
        if self.random.random() < 0.5:
            shares.sort(axis=0)
        turns = (Rotation.from_rotvec(shares[:, 1:] * self.spin) * self.turn).as_quat()
        return self.origin + shares[:, :1] * self.way, turns * self.random.choice([-1, 1], (count, 1))

    def _follow(self):
        random = self.random
        envelope = dataclasses.replace(self.envelope, workspace=self.workspace)
        count = random.choice([1, 2, 16, 300])
        positions, turns = self._poses(count)
        times = np.cumsum(10 ** random.uniform(-4, 0, count)) - random.uniform(0, 0.3)
        if random.random() < 0.5:
            age = random.uniform(0, 0.05) * bool(self.widest.any())
            self.controller.track(positions[0], turns[0], self.speed, age=age, envelope=envelope)
        else:
            self.controller.stream(positions, turns, times, self.speed, gripper=random.random(count), envelope=envelope)
        self._widen()
        if random.random() < 0.1:
            with pytest.raises(InputError):
                self.controller.stream(positions + 1, turns * np.nan, times, 10, envelope={"distance": 10})

    def _widen(self):
        given = self.envelope
        limits = [min(given.speed or np.inf, self.speed), given.distance or 0.103, given.angle or 0.105]
        if self.workspace:
            limits[1] += np.linalg.norm(self.workspace.size)
        self.widest = np.maximum(self.widest, limits)

    def _call_at_random(self):
        spin, self.spin = self.spin, 0 * self.spin  # with no turn, no other path is given
        follow, self._follow = self._follow, lambda: None
        super()._call_at_random()
        self.spin, self._follow = spin, follow

    def _record(self, q):
        if self.random.random() < self.rate:
            self._follow()
        super()._record(q)


def stream_faults(episode, reached):
    found = faults(episode, reached)
    if box := episode.workspace:
        tools = np.array(episode.poses)[: episode.broken_assumption() + 1, -1, :3, 3]
        inside = Rotation.from_quat(box.orientation).inv().apply(tools - box.centre)
        room = (np.array(box.size) / 2 - np.abs(inside)).min()
        reached["workspace"] += room < 0.002
        if room < 0:
            found.append(f"the tool was {-1e3 * room:.2f} mm outside its workspace ({episode.about})")
    return found
