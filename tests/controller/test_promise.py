"""No link is touched while it moves, by an obstacle that keeps to its `max_speed`."""

from collections import deque

import numpy as np
import pytest
from closed_loop import Arm, drive, drive_plant, wild_commands
from rebuilding import rebuilt

from rmpcc_gen import Capsule, Envelope, Sphere
from rmpcc_gen.codegen import build
from rmpcc_gen.plants.mujoco import MujocoPlant

ARM = Arm()
(TOOL,), _ = ARM.tool(ARM.home)
WAY = np.array([-0.1, 0.45, -0.1])
AT_REST = 0.005  # m/s
CHANGES = {
    "NONSENSE_NETWORKS": ("distance/network.c", "(sums[2] + sums[3]);", "y[output] = 2 + lanes_sin(99 * y[output]);"),
    "IGNORE_AGE": ("guard/distances.c", "+ o->seen.doubt;", "reach -= o->max_speed * o->age;"),
    "IGNORE_BRAKING": ("guard/stop.c", "(1 - commanded / speed);", "ramp = 0;"),
}


@pytest.fixture(scope="module")
def changed_solver(tmp_path_factory):
    edits = [(file, old, f'{old} if (getenv("{name}")) {new}') for name, (file, old, new) in CHANGES.items()]
    return rebuilt(tmp_path_factory.mktemp("solver") / "changed", edits=edits)


@pytest.fixture
def changed(load, changed_solver, monkeypatch):
    def with_change(name):
        monkeypatch.setattr(build, "ensure", lambda *_, **__: changed_solver)
        monkeypatch.setenv(name, "1")
        return load("panda")

    return with_change


class Pursuer:
    """A hand that runs at the nearest link at its top speed, draws back, waits and comes again. It is seen late."""

    def __init__(self, random, speed=2.0, late=6):
        self.random, self.speed, self.truth = random, speed, []
        self.place = self.lair = self.new_lair()
        self.sets_off = random.uniform(0.5, 1)
        self.past = deque([self.place] * (late + 1), late + 1)

    def new_lair(self):
        way = self.random.normal(size=3) + [1.5, 0, 0]
        return TOOL + WAY / 2 + 0.9 * way / np.linalg.norm(way)

    def __call__(self, t, q):
        self.truth.append(Sphere(self.place, 0.04))
        self.past.append(self.place)
        velocity = (self.past[1] - self.past[0]) / 0.01
        seen = Sphere(self.past[0], 0.04, velocity, age=0.01 * (len(self.past) - 1), max_speed=self.speed)
        if t >= self.sets_off and ARM.geometry.clearance(q, self.truth[-1:]) < -0.01:
            self.lair, self.sets_off = self.new_lair(), t + self.random.uniform(0.8, 1.5)
        frames = ARM.geometry.placements(q)
        links = [frames[part.joint].act(part.hulls[0].mean(axis=0)) for part in ARM.geometry.parts if part.joint > 2]
        goal = min(links, key=lambda link: np.linalg.norm(link - self.place)) if t >= self.sets_off else self.lair
        self.place = self.place + (goal - self.place) / max(1, np.linalg.norm(goal - self.place) / (0.01 * self.speed))
        return [seen]


def pursue(controller, seed, wild=False, seconds=10, late=6):
    """The speed of the fastest link that was touched."""
    random = np.random.default_rng(seed)
    pursuer, plant = Pursuer(random, late=late), MujocoPlant(ARM.robot, ARM.home, 0.01)
    controller.follow(ARM.line(WAY), 0.25, envelope=Envelope(1.5, 0.5, 1) if wild else None)
    change = wild_commands(controller, random) if wild else id
    rows, steps = drive_plant(controller, plant, seconds, pursuer, change)
    assert not any(step.cause.startswith("assumption: obstacle" if wild else "assumption") for step in steps)
    touched = np.array([ARM.geometry.part_clearances(*each) <= 0 for each in zip(rows, pursuer.truth, strict=True)])
    speeds = ARM.link_speeds(rows)[touched[1:]]
    assert len(speeds) > 3
    assert ARM.tool_motion(rows)[0] > 0.15
    return speeds.max()


@pytest.mark.parametrize("wild", [False, True], ids=["solver", "wild commands"])
@pytest.mark.parametrize("seed", [pytest.param(0, marks=pytest.mark.sanitised), 1, 2])
def test_a_pursuer_finds_the_arm_at_rest(load, seed, wild):
    assert pursue(load("panda"), seed, wild) <= AT_REST


@pytest.mark.parametrize("wild", [False, True], ids=["solver", "wild commands"])
def test_a_pursuer_finds_it_no_faster_than_the_contact_speed(load, wild):
    controller = load("panda")
    controller.configure(shield={"contact_speed": 0.2})
    assert AT_REST < pursue(controller, 3, wild) <= 0.2


@pytest.mark.parametrize("seed", range(2))
def test_it_holds_with_nonsense_for_networks(changed, seed):
    controller = changed("NONSENSE_NETWORKS")
    assert controller.estimate(ARM.home, [Sphere(TOOL, 0.1)])[1] > 0.5
    assert pursue(controller, seed) <= AT_REST


def test_with_nonsense_for_networks_the_arm_stops_short_of_a_fixed_sphere(changed):
    controller, ball = changed("NONSENSE_NETWORKS"), [Sphere(TOOL + WAY, 0.1)]
    controller.follow(ARM.line(WAY), 0.25)
    rows, steps = drive(controller, ARM.home, 4, lambda t: ball)
    assert 0 < ARM.clearance(rows, lambda t: ball) < 0.005
    assert steps[-1].cause.startswith("obstacle")


def test_it_holds_for_a_pursuer_that_is_seen_150_ms_late(load):
    assert pursue(load("panda"), 0, wild=True, late=15) <= AT_REST


@pytest.mark.parametrize(("weakness", "late"), [("IGNORE_AGE", 15), ("IGNORE_BRAKING", 6)])
def test_a_weakened_guard_breaks_it(changed, weakness, late):
    assert any(pursue(changed(weakness), seed, wild=True, late=late) > 2 * AT_REST for seed in range(8))


def test_the_arm_slows_smoothly_for_a_person_names_them_and_resumes(load):
    def hand(t):
        gone, soon = np.interp([t, t + 1e-3], [0.5, 2, 3, 4.5], [0, 0.65, 0.65, 0])
        tip = TOOL + [0.75 - gone, 0.15, 0]
        return [Capsule(tip, tip + [0.3, 0, 0], 0.04, (1e3 * (gone - soon), 0, 0), max_speed=2, age=0.05, name="hand")]

    controller = load("panda")
    controller.follow(ARM.line(WAY), 0.1)
    rows, steps = drive(controller, ARM.home, 12, hand)
    moving = np.array([step.dq.any() for step in steps])
    assert steps[-1].status == "arrived"
    assert np.count_nonzero(np.diff(moving)) == 2
    assert steps[250].cause.startswith("obstacle: hand could reach")
    assert ARM.tool_motion(rows)[1] < 1
    assert ARM.from_line(rows, WAY)[0] < 5e-4


def test_a_person_who_is_lost_from_view_reaches_further_and_further(load):
    controller = load("panda")
    controller.follow(ARM.line(WAY), 0.05)
    _, steps = drive(controller, ARM.home, 3, lambda t: [Sphere((2.6, 0, 0.5), 0.2, max_speed=1.6, age=t % 2)])
    assert [steps[row].dq.any() for row in (80, 150, 199, 280)] == [True, False, False, True]


@pytest.mark.parametrize(("speed", "broken"), [(0.99, False), (1.3, True)])
def test_an_obstacle_that_is_too_fast_stops_the_arm(load, speed, broken):
    controller = load("panda")
    controller.follow(ARM.line(WAY), 0.1)
    _, steps = drive(
        controller, ARM.home, 3, lambda t: [Sphere((3, speed * np.clip(t, 1, 1.5), 0), 0.1, max_speed=1, name="hand")]
    )
    assert (steps[150].cause == "assumption: obstacle hand moved faster than its max_speed") == broken
    assert (steps[150].status == "stopping") == broken == (not steps[150].dq.any())
    assert steps[-1].status == "following"


def test_an_arm_that_strays_from_its_commands_stops(load):
    controller, q, person = load("panda"), ARM.home.copy(), [Sphere((3, 0, 0), 0.1, max_speed=1)]
    controller.follow(ARM.line(WAY), 0.1)
    for index in range(130):
        step = controller.step(q, person)
        q += 0.01 * step.dq
        q[1] += 0.001 * (index > 100)
        assert index > 100 or not step.cause
    assert (step.status, step.cause) == ("stopping", "assumption: panda_joint2 strays from its commands")
    assert not step.dq.any()
