"""The speed plan and the search over path and time, each on its own."""

import ctypes
import re
import struct
from pathlib import Path

import numpy as np
import pytest
from probes import compiled_probe

from rmpcc_gen import ToolPath
from rmpcc_gen.locations import PACKAGE
from rmpcc_gen.ocp.settings import ControllerConfig
from rmpcc_gen.runtime.job import make_job

SOURCES = (
    "avoidance/timing",
    "reference/speed",
    "reference/queue",
    "reference/guide",
    "reference/process",
    "base/path",
    "base/table",
)
LIMITS = re.findall(r"^    (BY_\w+),", (PACKAGE / "core/reference/speed.h").read_text(), re.MULTILINE)
TIMES, PLACES = 0.2 * np.arange(1, 26), 0.02 * np.arange(64)
START, SPEED, TOP_SPEED = 0.4, 0.15, 0.23


@pytest.fixture(scope="module")
def probe(tmp_path_factory):
    return compiled_probe(Path(__file__).with_name("probe.c"), SOURCES, tmp_path_factory.mktemp("probe"))


def searched(probe, blocked):
    """The manoeuvre for a function of the place and the time, and the work that it took."""
    risk = (8 * blocked(PLACES, TIMES[:, None]) * np.exp(-TIMES[:, None] / 2.5)).astype(np.float32)
    found = np.zeros(3)
    work = probe.search(risk.ctypes, *map(ctypes.c_double, (START, SPEED, TOP_SPEED)), found.ctypes)
    return found, work


def carried_out(place, speed, duration):
    """The places at TIMES, in steps of a millisecond at 0.5 m/s²."""
    s, v, places = START, SPEED, []
    for t in np.arange(5001) / 1000:
        goal = np.sign(place - s) * min(speed, np.sqrt(0.6 * abs(place - s))) if t < duration else SPEED
        v += np.clip(min(goal, SPEED) - v, -5e-4, 5e-4)
        s += v / 1000
        places.append(s)
    return np.array(places)[200::200]


def test_nothing_is_searched_while_the_way_is_free(probe):
    (_, _, duration), work = searched(probe, lambda s, t: (s < 0.2) & (t > 0))
    assert duration == work == 0


CROSSINGS = {
    "waits for what crosses ahead": lambda s, t: (np.abs(s - 0.7) < 0.12) & (t > 1) & (t < 3),
    "backs away from what comes along the path": lambda s, t: (s > 0.8 - 0.25 * np.minimum(t, 2)) & (t < 3.5),
}


@pytest.mark.parametrize("name", CROSSINGS)
def test_the_search(probe, name):
    blocked = CROSSINGS[name]
    manoeuvre, work = searched(probe, blocked)
    places = carried_out(*manoeuvre)
    assert blocked(START + SPEED * TIMES, TIMES).any()
    assert not blocked(places, TIMES).any()
    assert (places.min() < START - 0.05) == name.startswith("backs")
    assert places[-1] > places[-3]
    assert work < 2000


def followed(probe, path, name="BY_ENVELOPE", limit=np.inf):
    """s, v_s and the limit that binds, in each period."""
    config, rows = ControllerConfig(), np.zeros((900, 3))
    settings, job = config.live().values(), make_job(config, path, 0.09)
    packed = struct.pack(f"{len(settings)}d", *settings)
    probe.follow(job.packed(), packed, LIMITS.index(name), ctypes.c_double(limit), len(rows), rows.ctypes)
    return rows[:, 0], rows[:, 1], np.array(LIMITS)[rows[:, 2].astype(int)]


LINE = ToolPath([[0.4, 0, 0.3], [0.4, 0.3, 0.3]])


def test_the_speed_plan_is_a_trapezoid_that_does_not_creep(probe):
    s, v, _ = followed(probe, LINE)
    assert v.max() == pytest.approx(0.09) and np.abs(np.diff(v)).max() <= 0.3 * 0.01 + 1e-9
    assert s.max() < 0.3 + 1e-5
    assert 0.01 * np.argmax(s > 0.3 - 5e-5) == pytest.approx(0.3 / 0.09 + 0.09 / 0.3, abs=0.15)


@pytest.mark.parametrize("name", ["BY_TOLERANCE", "BY_ENVELOPE", "BY_SEPARATION"])
@pytest.mark.parametrize("limit", [0.04, 0.2])
def test_the_least_limit_binds_and_is_named(probe, name, limit):
    _, v, binding = followed(probe, LINE, name, limit)
    assert v.max() == pytest.approx(min(limit, 0.09))
    assert binding[100] == (name if limit < 0.09 else "BY_JOB")


def test_a_curve_limits_the_acceleration_across_the_path(probe):
    angles = np.linspace(0, 5, 60)
    _, v, binding = followed(probe, ToolPath(np.column_stack([np.cos(angles), np.sin(angles), 0 * angles]) / 100))
    assert v[45] == pytest.approx(np.sqrt(0.3 * 0.01), rel=0.03) and binding[45] == "BY_CURVE"
