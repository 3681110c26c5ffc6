"""The argument of docs/safety.md, on random arms, cells, commands and calls, judged by Coal on the true triangles."""

import itertools
import os
from collections import Counter

import numpy as np
import pytest
from guard_cells import SHAPES, postures
from guard_episodes import HOLDING, Episode, faults, forget_controllers
from guard_faults import FAULTS, faulty_solver
from guard_streams import StreamEpisode, stream_faults
from true_arm import true_arm

from rmpcc_gen.codegen import build
from rmpcc_gen.robot.config import load_robot
from rmpcc_gen.robot.geometry import Geometry
from rmpcc_gen.robot.model import Robot


def judged(seeds):
    reached = Counter()
    return {seed: found for seed in seeds if (found := faults(Episode(seed).run(), reached))}, reached


def test_no_episode_breaks_a_promise():
    failures, reached = judged(range(200))
    assert failures == {}
    assert all(reached[limit] for limit in ("speed", "distance", "angle", "itself", "touch", *SHAPES))


@pytest.mark.parametrize("seed", [2000615, 3003606], ids=["beside an obstacle", "at the end of a joint's range"])
def test_travel_that_a_frozen_reading_hides_is_counted(seed):
    episode = Episode(seed).run()
    assert episode.frozen_from < len(episode.rows)
    assert faults(episode) == []


@pytest.mark.parametrize("seed", [4000528, 4001049], ids=["it swings back", "it is quicker than its commands"])
def test_a_servo_that_rings_under_commands_that_alternate_keeps_the_millimetre(seed):
    assert faults(Episode(seed).run()) == []


def test_a_poor_plane_does_not_pass_for_a_contact_along_which_the_arm_may_slide():
    assert faults(Episode(5006159).run()) == []


def test_a_second_missed_step_is_named_even_in_the_last_period_of_a_stop():
    episode = Episode(5003700).run()
    assert "steps were missed" in episode.causes[89]
    assert faults(episode) == []


def test_an_undeclared_lag_is_observed_across_missed_steps():
    episode = Episode(7016175).run()
    assert not episode.declared
    assert faults(episode) == []


@pytest.mark.parametrize("seed", [8008320, 8014824])
def test_a_forearm_that_starts_inside_the_hull_of_the_base_does_not_touch_it(seed):
    assert faults(Episode(seed).run()) == []


def test_no_wild_stream_breaks_a_promise():
    """RMPCC_STREAM_EPISODES says how many there are."""
    reached, seeds = Counter(), range(int(os.environ.get("RMPCC_STREAM_EPISODES", 60)))
    assert {seed: found for seed in seeds if (found := stream_faults(StreamEpisode(seed).run(), reached))} == {}
    assert all(reached[limit] for limit in ("speed", "distance", "angle", "workspace", "touch"))


@pytest.mark.slow
def test_no_episode_of_many_breaks_a_promise():
    """RMPCC_FIRST_EPISODE and RMPCC_EPISODES choose them."""
    first, count = int(os.environ.get("RMPCC_FIRST_EPISODE", 10**6)), int(os.environ.get("RMPCC_EPISODES", 20_000))
    failures, reached = judged(range(first, first + count))
    print(f"{count} episodes came near these limits: { ({name: int(times) for name, times in reached.items()}) }")
    assert failures == {}


def overlapping_starts(arm, count):
    """Postures in which two links are 2 mm or more apart while their hulls overlap, each with one where they meet."""
    random, geometry = np.random.default_rng(1), Geometry(Robot(load_robot(arm.name)))
    clear, colliding = postures(arm)
    while count:
        inside, outside = random.choice(colliding), random.choice(clear)
        for share in np.arange(0.01, 0.5, 0.01):
            q = inside + share * (outside - inside)
            if arm.self_gap(arm.place(q)[None], 0.002)[0] >= 0.002:
                if geometry.self_distance(q) < 0:
                    count -= 1
                    yield q, inside
                break


@pytest.mark.slow
def test_links_whose_hulls_overlap_at_the_start_do_not_slide_into_contact(monkeypatch):
    """The guard does not prove this. See "What is not guaranteed"."""
    arm, gaps = true_arm("ur5", None), []
    seeds = (seed for seed in itertools.count(2 * 10**7) if HOLDING[seed % len(HOLDING)] is None)
    for start in overlapping_starts(arm, 44):
        monkeypatch.setattr("guard_episodes.near_itself", lambda *_, start=start: start)
        for seed in itertools.islice(seeds, 30):
            episode = Episode(seed, "itself", "ur5").run()
            gaps.append(arm.self_gap(np.array(episode.poses[: episode.broken_assumption() + 1]), 0.002)[0])
    print(f"the least gap in {len(gaps)} episodes was {1e3 * min(gaps):.2f} mm")
    assert min(gaps) > 0


@pytest.fixture(scope="module")
def solver_with_faults(tmp_path_factory):
    return faulty_solver(tmp_path_factory.mktemp("solver") / "faulty")


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_that_is_put_back_is_found(solver_with_faults, monkeypatch, request, name):
    monkeypatch.setattr(build, "ensure", lambda *_, **__: solver_with_faults)
    monkeypatch.setenv(name, "1")
    forget_controllers()
    request.addfinalizer(forget_controllers)
    fault = FAULTS[name]
    seeds = range(fault.first_seed, fault.first_seed + 1000)
    assert any(faults(Episode(seed, fault.theme, "panda").run()) for seed in seeds)
