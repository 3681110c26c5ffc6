"""The way to a scenario's `start`."""

from dataclasses import replace

import numpy as np
import pytest
from closed_loop import Arm

from rmpcc_gen import InputError, Sphere, ToolPath
from rmpcc_gen.obstacles.view import View
from rmpcc_gen.plants.kinematic import KinematicPlant
from rmpcc_gen.run.job import Job
from rmpcc_gen.run.loop import Loop
from rmpcc_gen.run.reading import read_run
from rmpcc_gen.run.surroundings import Surroundings
from rmpcc_gen.scenario.scenario import load_scenario

ARM = Arm()
LEFT = np.array([0.9, 0.5, 0, -2.0, 0, 2.5, 0.8])
RIGHT = LEFT * [-1, 1, 1, 1, 1, 1, 1]
BETWEEN = Sphere((0.62, 0, 0.12), 0.08)


def planned(controller, known, start=RIGHT):
    scenario = replace(load_scenario("gentle"), start=start, path=ToolPath([[0, 0, 0], [0, 0, 0.01]], relative=True))
    return Job.unchecked(scenario, controller).coming_from(LEFT, known)


def travelled(job, folder, look):
    """The ending, and the postures on the way."""
    plant, surroundings = KinematicPlant(LEFT, 0.01), Surroundings(job.program.view_at, look)
    job.ready(plant)
    log = job.open_log(folder, plant, False)
    ending = job.runner(Loop(job.controller, plant, surroundings.look, log, ARM.robot.acceleration), surroundings)()
    run = read_run(folder)
    return ending, run.q[run.log["step"] == "to start"]


@pytest.mark.parametrize("controller", ["default", pytest.param("paper", marks=pytest.mark.slow)])
def test_it_goes_round_an_obstacle_slowly(load, tmp_path, controller):
    assert ARM.geometry.clearance((LEFT + RIGHT) / 2, [BETWEEN]) < 0
    ending, rows = travelled(planned(load("panda", controller), [BETWEEN]), tmp_path, lambda t: View([BETWEEN]))
    assert ending.outcome == "arrived" and rows[-1] == pytest.approx(RIGHT, abs=2e-3)
    assert ARM.clearance(rows[::5], lambda t: [BETWEEN]) > 0.01 and ARM.tool_motion(rows)[0] <= 0.25


def test_with_no_clear_way_it_is_refused(load):
    with pytest.raises(InputError, match=r"gentle.yaml: start: no clear way.*collision.*Guide the arm"):
        planned(load("panda"), [BETWEEN], (LEFT + RIGHT) / 2)


@pytest.mark.parametrize(("view", "cause"), [(View([BETWEEN]), "obstacle"), (View((), "feed: silent"), "feed")])
def test_it_waits_for_what_hinders_it_and_then_gives_up(load, tmp_path, view, cause):
    ending, rows = travelled(planned(load("panda"), []), tmp_path / "a", lambda t: view if t > 0.5 else View(()))
    assert cause in ending.cause and ending.cause.endswith("on the way to the start")
    assert rows[-1] == pytest.approx(rows[-2], abs=1e-5) and ARM.clearance(rows[::5], lambda t: [BETWEEN]) > 0.01
    ending, rows = travelled(planned(load("panda"), []), tmp_path / "b", lambda t: view if 0.5 < t < 1.2 else View(()))
    assert ending.outcome == "arrived" and rows[-1] == pytest.approx(RIGHT, abs=2e-3)
