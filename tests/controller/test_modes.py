"""A manoeuvre for each transition in core/policy/mode.c."""

from itertools import groupby
from typing import NamedTuple

import numpy as np
import pytest
from closed_loop import WIDE, Arm

from rmpcc_gen import Envelope, Mode, Sphere, ToolPath

pytestmark = pytest.mark.sanitised
ARM = Arm()
(TOOL,), TURN = ARM.tool(ARM.home)
WAY = np.array([0, 0.3, 0])
LINE = ARM.line(WAY)
ASIDE = ToolPath(LINE.positions - [0, 0, 0.05], LINE.quaternions)


def visit(start, way, speed, begins=0.3, stays=0.3, **options):
    """A sphere that comes along `way`, stays, and goes back."""
    lasts = np.linalg.norm(way) / speed
    times = np.cumsum([begins, lasts, stays, lasts])

    def at(t):
        share, soon = np.interp([t, t + 1e-3], times, [0, 1, 1, 0])
        return [Sphere(np.add(start, share * np.array(way)), 0.08, (soon - share) * 1e3 * np.array(way), **options)]

    return at


class Manoeuvre(NamedTuple):
    modes: str  # that must come in this order, the last one last
    may_have: str = ""  # between them
    path: ToolPath | None = LINE
    obstacles: object = staticmethod(lambda t: [])
    events: tuple = ()  # times, and what is done to the controller then
    envelope: Envelope | None = None
    seconds: float = 5


MANOEUVRES = {
    "no path": Manoeuvre("holding", path=None, seconds=0.5),
    "a free path": Manoeuvre("tracking holding"),
    "a path that starts elsewhere": Manoeuvre("joining tracking holding", path=ASIDE, seconds=6),
    "a new path on the move": Manoeuvre(
        "tracking joining tracking holding", events=((1, lambda c: c.follow(ASIDE, 0.2)),), seconds=6
    ),
    "a pause": Manoeuvre(
        "tracking holding tracking holding", events=((1, lambda c: c.pause()), (2, lambda c: c.resume())), seconds=6
    ),
    "a reset": Manoeuvre("tracking joining tracking", events=((1, lambda c: c.reset()),), seconds=3),
    "a sphere on the path for a while": Manoeuvre(
        "tracking yielding tracking holding", obstacles=lambda t: [Sphere(TOOL + WAY, 0.05)] * (t < 3), seconds=7
    ),
    "a failed measurement": Manoeuvre(
        "tracking braking tracking holding", obstacles=lambda t: [Sphere((np.nan, 0, 0), 0.1)] * (1 < t < 1.3)
    ),
    "a person comes and goes": Manoeuvre(
        "tracking yielding waiting yielding tracking holding",
        obstacles=visit(TOOL + [0.7, 0.1, 0], [-0.57, 0, 0], 0.6, max_speed=2),
        seconds=7,
    ),
    "a slow push": Manoeuvre(
        "holding yielding evading holding",
        "returning",
        path=None,
        obstacles=visit(TOOL + [0.2, 0, 0.05], [-0.1, 0, 0], 0.05),
        seconds=10,
    ),
    "a charge that the envelope leaves no way to avoid": Manoeuvre(
        "holding waiting holding",
        "yielding evading escaping returning",
        path=None,
        obstacles=visit(TOOL + [0.6, 0, 0.05], [-0.55, 0, 0], 1.2),
        seconds=8,
    ),
    "a charge in a wide envelope": Manoeuvre(
        "tracking escaping returning tracking holding",
        "yielding evading waiting",
        obstacles=visit(TOOL + [0.6, 0.05, 0.1], [-0.7, 0, 0], 0.6),
        envelope=WIDE,
        seconds=14,
    ),
}


@pytest.mark.parametrize("name", MANOEUVRES)
def test_the_modes_of_a_manoeuvre(load, name):
    manoeuvre, controller, q, modes = MANOEUVRES[name], load("panda"), ARM.home.copy(), []
    if manoeuvre.path:
        controller.follow(manoeuvre.path, 0.1, envelope=manoeuvre.envelope)
    events = {round(100 * t): event for t, event in manoeuvre.events}
    for index in range(round(100 * manoeuvre.seconds)):
        events.get(index, id)(controller)
        step = controller.step(q, manoeuvre.obstacles(index / 100))
        q += 0.01 * step.dq
        modes.append(step.mode)
    seen, wanted = [mode for mode, _ in groupby(modes)], manoeuvre.modes.split()
    if manoeuvre.may_have:
        remaining = iter(seen)
        assert all(mode in remaining for mode in wanted), seen
        assert set(seen) <= {*wanted, *manoeuvre.may_have.split()}
        assert seen[-1] == wanted[-1]
    else:
        assert seen == wanted


def test_every_mode_has_a_manoeuvre():
    assert {mode for each in MANOEUVRES.values() for mode in each.modes.split()} == set(Mode)
