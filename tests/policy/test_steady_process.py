"""A process keeps its speed, switches where it was asked to, and does not chatter."""

from pathlib import Path

import numpy as np
import pytest
from closed_loop import Arm, drive, drive_plant

from rmpcc_gen import Sphere, ToolPath
from rmpcc_gen.plants.mujoco import MujocoPlant
from rmpcc_gen.scenario.scenario import load_scenario

CASES = Path(__file__).parents[1] / "data/cases"
ARM = Arm()
START = np.array([-0.45, 0, 0, -2, 0, 2, 0.4])
(TOOL,), _ = ARM.tool(START)


def seam(places, **options):
    return ToolPath(TOOL + np.outer(places, [0, 1, 0]), **options)


def switches(steps):
    """The rows at which the output changes."""
    return np.flatnonzero(np.diff([step.output for step in steps], prepend=0))


def test_a_bead_has_its_speed_from_end_to_end(load):
    job = load_scenario(CASES / "overspeed/job.yaml")
    controller = load(job.robot)
    controller.follow(job.path, job.speed)
    rows, steps = drive(controller, job.start, 10)
    on, off = switches(steps)
    speeds = np.linalg.norm(np.diff(Arm(job.robot).tool(rows[on : off + 1])[0], axis=0), axis=1) / 0.01
    assert speeds == pytest.approx(0.08, rel=0.02)


@pytest.mark.parametrize("lead_time", [0, 0.2])
def test_the_output_switches_its_lead_time_before_a_late_arm_is_there(load, lead_time):
    controller = load("panda")
    controller.configure(process={"lead_time": lead_time})
    controller.follow(seam([0, 0.1, 0.2, 0.3], outputs=[0, 1, 0, 0]), 0.1)
    rows, steps = drive_plant(controller, MujocoPlant(ARM.robot, START, 0.01, 0.03), 3, lambda t, q: [])
    places = ARM.tool(rows[switches(steps)])[0][:, 1] - TOOL[1]
    assert places == pytest.approx(np.array([0.1, 0.2]) - 0.1 * lead_time, abs=0.001)


def test_from_rest_the_tool_waits_out_the_lead_time(load):
    controller = load("panda")
    controller.configure(process={"lead_time": 0.3})
    controller.follow(seam([0, 0.1], outputs=1), 0.05)
    rows, steps = drive(controller, START, 4)
    on, off = switches(steps)
    along = ARM.tool(rows)[0][:, 1] - TOOL[1]
    assert along[on + 30] < 2e-4 < along[on + 38]
    assert np.argmax(along > 0.0999) - off == pytest.approx(30, abs=10)


def test_a_person_at_the_edge_of_reach_interrupts_a_weld_once(load):
    job = load_scenario(CASES / "arc_chatter/job.yaml")
    controller = load(job.robot)
    controller.follow(job.path, job.speed, job.tolerance)
    plant = MujocoPlant(Arm(job.robot).robot, job.start, 0.01)
    _, steps = drive_plant(controller, plant, 24, lambda t, q: job.view_at(t).obstacles)
    assert len(switches(steps)) == 3
    assert steps[1500].status == "blocked" and steps[1500].cause.startswith("obstacle: operator could reach")


def test_an_arm_that_a_hand_holds_says_so_and_does_not_slide_along_it(load):
    controller, hand = load("panda"), [Sphere(TOOL + [0.02, 0.25, 0], 0.05, max_speed=2, name="hand")]
    controller.configure(shield={"contact_speed": 0.1})
    controller.follow(seam([0, 0.4]), 0.1, {"position": 0.05, "orientation": 0.1})
    rows, steps = drive(controller, START, 7, lambda t: hand)
    assert steps[-1].status == "blocked" and steps[-1].cause.startswith("obstacle: hand")
    assert ARM.from_line(rows, [0, 0.4, 0], START)[0] < 0.003
    assert ARM.tool_motion(rows[-50:])[0] < 0.002
