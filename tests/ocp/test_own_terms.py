"""Costs and barriers from the user's Python, judged on Pinocchio's kinematics."""

import math
import runpy
import subprocess
import sys
from functools import partial
from pathlib import Path

import casadi as ca
import numpy as np
import pinocchio as pin
import pytest
from closed_loop import Arm, drive
from command import rmpcc

from rmpcc_gen import Controller, InputError, Stage
from rmpcc_gen.codegen import build, terms
from rmpcc_gen.ocp.settings import ControllerConfig, load_controller
from rmpcc_gen.robot.config import load_robot

ARM = Arm("panda")
(TOOL,), _ = ARM.tool(ARM.home)
EXAMPLES = Path(__file__).parents[2] / "docs/examples"
OWN = """
import casadi as ca

def roof(stage):
    "In millimetres."
    return stage.variable("height_mm", 2000) - 1000 * stage.tool_position[2]

def slow(stage):
    return stage.variable("top_speed", 5) ** 2 - ca.sumsqr(stage.tool_velocity)

def elbow_fence(stage):
    y, (low, high) = stage.link_pose("panda_link4")[0][1], ca.vertsplit(stage.variable("fence", [-1, 1]))
    return [y - low, high - y]

def rooted(stage):
    return ca.sqrt(stage.variable("square", 100)) - stage.q[0]

def lean(stage):
    return stage.variable("lean_weight", 0) * (stage.q[2] - 0.4)
"""
FILE = """
extends: default
terms:
  barriers: [own.py:roof, own.py:slow, own.py:elbow_fence, own.py:rooted]
  costs: [own.py:lean]
  variables: {square: 49, fence: [-0.9, 0.8]}
"""
HOST = """
#include <math.h>
#include <stdio.h>
#include "rmpcc.h"

int main(void) {
    rmpcc *c = rmpcc_create();
    double q[] = {0, 0, 0, -1.5707963, 0, 1.5707963, 0.7853982}, fence[2], height = 500, bad = NAN, p[3], turn[4];
    if (rmpcc_load_job(c, "job.bin") || rmpcc_get_variable(c, "fence", fence, 2) != 2) return 1;
    if (!rmpcc_set_variable(c, "none", &height, 1) || !rmpcc_set_variable(c, "fence", &height, 1)) return 2;
    if (!rmpcc_set_variable(c, "height_mm", &bad, 1) || rmpcc_set_variable(c, "height_mm", &height, 1)) return 3;
    rmpcc_set_override(c, 0);
    for (int i = 0; i < 300; i++) {
        rmpcc_result result;
        rmpcc_step(c, q, NULL, 0, &result);
        for (int j = 0; j < RMPCC_JOINTS; j++) q[j] += 0.01 * result.dq[j];
    }
    rmpcc_tool_pose(c, q, p, turn);
    printf("%f %f %f", fence[0], fence[1], p[2]);
}
"""


def ceiling(stage):
    return stage.variable("height", 0.6) - stage.tool_position[2]


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    folder = tmp_path_factory.mktemp("terms") / "my cell"
    folder.mkdir()
    (folder / "own.py").write_text(OWN)
    (folder / "own.yaml").write_text(FILE)
    return folder / "own.yaml"


def under(controller, height_at, seconds, lag=False):
    """The tool's heights and the ceiling's. With `lag` the arm answers a period late, through a lag of 15 ms."""
    q, dq, pending, rows, causes = ARM.home, np.zeros(7), np.zeros(7), [], set()
    for t in np.arange(0, seconds, 0.01):
        controller.variables["height"] = height_at(t)
        step = controller.step(q)
        rows.append((ARM.robot.tool_pose(q).translation[2], height_at(t)))
        dq, pending = dq + (1 - math.exp(-0.01 / 0.015)) * (pending - dq) if lag else step.dq, step.dq
        q = q + 0.01 * dq
        causes.add(step.cause)
    return *np.transpose(rows), causes


@pytest.mark.parametrize("lag", [False, True])
@pytest.mark.parametrize(
    "above",
    [
        lambda t: 0.02 + 0.05 * math.cos(2 * t),
        lambda t: 0.02 + 0.05 * math.cos(2 * 0.03 * (round(100 * t) // 3)),
        lambda t: np.clip(0.05 - 0.05 * (t - 3), -0.05, 0.05),
    ],
    ids=["swinging", "seen at 33 Hz", "setting off with the tool against it"],
)
def test_a_moving_ceiling_holds(above, lag):
    controller = Controller.load("panda", barriers=[ceiling])
    controller.follow(ARM.line([0.05, 0.1, 0.2]), 0.1)
    tool, height, causes = under(controller, lambda t: TOOL[2] + above(t), 6, lag)
    assert -0.006 < (tool - height).max() < 0.003
    assert "ceiling" in causes


def test_a_ceiling_that_jumps_below_the_tool_is_left_gently():
    tool, height, _ = under(
        Controller.load("panda", barriers=[ceiling]), lambda t: TOOL[2] + (0.1, -0.05)[int(t > 0.5)], 3
    )
    assert tool[-1] == pytest.approx(height[-1], abs=0.001) and tool.min() > height[-1] - 0.003
    assert np.abs(np.diff(tool)).max() / 0.01 < 0.2 and np.abs(np.diff(tool, 2)).max() / 0.01**2 < 2


def test_the_cup_does_not_spill_and_is_not_much_slower():
    level, tilted = runpy.run_path(str(EXAMPLES / "9_carry_a_cup.py"))["results"].values()
    assert level[0] == tilted[0] == "arrived"
    assert tilted[2] < 1 < level[2] / 3 and tilted[1] < 1.5 * level[1]


def test_a_barrier_in_any_unit_blocks_the_path_under_its_name(file):
    controller = Controller.load("panda", file)
    controller.variables["height_mm"] = 1000 * (TOOL[2] + 0.05)
    controller.follow(ARM.line([0, 0, 0.1]), 0.1)
    rows, steps = drive(controller, ARM.home, 8, until="blocked")
    assert (steps[-1].status, steps[-1].cause) == ("blocked", "roof")
    assert ARM.tool(rows)[0][:, 2].max() == pytest.approx(TOOL[2] + 0.05, abs=0.001)
    controller.variables["height_mm"] = 2000
    assert drive(controller, rows[-1], 5)[1][-1].status == "arrived"


def test_a_barrier_on_the_speed_holds(file):
    controller = Controller.load("panda", file)
    controller.variables["top_speed"] = 0.08
    controller.follow(ARM.line([0, 0.2, 0]), 0.2)
    rows, steps = drive(controller, ARM.home, 8)
    assert steps[-1].status == "arrived" and "slow" in {step.cause for step in steps}
    assert ARM.tool_motion(rows)[0] == pytest.approx(0.08, rel=0.03)


def test_a_barrier_on_a_link_and_a_cost_move_the_elbow_alone(file):
    def elbow_and_posture(**variables):
        controller = Controller.load("panda", file)
        controller.variables.update(variables)
        controller.follow(ARM.line([0, 0.2, 0]), 0.1)
        rows, steps = drive(controller, ARM.home, 8)
        assert steps[-1].status == "arrived" and ARM.from_line(rows, np.array([0, 0.2, 0]))[0] < 0.003
        return max(ARM.geometry.placements(q)[4].translation[1] for q in rows), rows[-1]

    free, posture = elbow_and_posture()
    assert elbow_and_posture(fence=[-1, free / 3])[0] < free / 3 + 0.001 < free - 0.01
    assert abs(elbow_and_posture(lean_weight=1)[1][2] - 0.4) < 0.03 < abs(posture[2] - 0.4) / 3


def test_a_term_that_turns_nan_stops_the_arm_under_its_name_until_it_does_not(file):
    controller = Controller.load("panda", file)
    controller.follow(ARM.line([0, 0.2, 0]), 0.1)
    before, _ = drive(controller, ARM.home, 1)
    controller.variables["square"] = -1
    during, steps = drive(controller, before[-1], 0.3)
    assert {(step.status, step.cause) for step in steps} == {
        ("stopping", "solver: the barrier `rooted` is NaN or infinite")
    }
    assert not steps[-1].dq.any() and ARM.within_limits(np.vstack([before, during[1:]]))
    controller.variables["square"] = 49
    assert drive(controller, during[-1], 5)[1][-1].status == "arrived"


def test_variables_refuse_what_does_not_fit_and_outlast_other_changes(file):
    controller = Controller.load("panda", file)
    variables = controller.variables
    for change, words in [
        ({"heigth_mm": 1}, "did you mean height_mm"),
        ({"top_speed": 1, "square": math.nan}, "square must be a finite number"),
        ({"fence": 1}, "fence must be 2 finite numbers"),
        ({"square": "wide"}, "square must be"),
    ]:
        with pytest.raises(InputError, match=words):
            variables.update(change)
    with pytest.raises(ValueError, match="read-only"):
        variables["fence"][0] = 0
    variables["square"] = 36
    controller.configure(**controller.config.model_dump())
    controller.reset()
    assert (variables["top_speed"], variables["square"], list(variables["fence"])) == (5, 36, [-0.9, 0.8])
    with pytest.raises(InputError, match="terms cannot change"):
        controller.configure(terms={"costs": []})


def test_a_c_program_has_the_files_variables_and_changes_them(file, tmp_path):
    assert rmpcc("export", "free", "--controller", file, "--out", tmp_path / "out") == 0
    (tmp_path / "out/host.c").write_text(HOST)
    link = "-I.", "-L.", "-lrmpcc", "-Wl,-rpath,$ORIGIN"
    subprocess.run(["cc", "host.c", *link, "-o", "host"], cwd=tmp_path / "out", check=True)
    printed = subprocess.run(["./host"], cwd=tmp_path / "out", check=True, capture_output=True, text=True).stdout
    low, high, height = map(float, printed.split())
    assert (low, high) == (-0.9, 0.8) and height == pytest.approx(0.5, abs=0.001)


def test_sim_runs_a_controllers_file_and_records_its_terms(file, tmp_path):
    assert rmpcc("sim", "gentle", "--controller", file, "--out", tmp_path / "run", "--no-report") == 0
    assert "own.py:elbow_fence" in (tmp_path / "run/summary.json").read_text()


def test_the_hash_follows_what_a_term_computes():
    def key(**given):
        return build.key(load_robot("panda"), ControllerConfig(terms=given))

    def wall(stage, at):
        return at - stage.tool_position[0]

    keys = [
        key(),
        key(barriers=[ceiling]),
        key(costs=[ceiling]),
        *(key(barriers=[partial(wall, at=x)]) for x in (1, 2)),
    ]
    assert len(set(keys)) == len(keys)
    assert key(barriers=[ceiling], variables={"height": 0.3}) == keys[1]
    program = (
        "from rmpcc_gen.codegen.build import *\nfrom rmpcc_gen.robot.config import load_robot\n"
        "def ceiling(s): return s.variable('height', 0.6) - s.tool_position[2]\n"
        "print(key(load_robot('panda'), ControllerConfig(terms={'barriers': [ceiling]})))"
    )
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout.strip() == keys[1]


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (lambda stage: ca.sqrt(-1 - stage.q[0] ** 2), "value is NaN"),
        (lambda stage: math.sin(stage.q[0]), "value is NaN.*`math`"),
        (lambda stage: ca.norm_2(stage.tool_velocity), "slope is NaN.*at rest"),
        (lambda stage: stage.tool_rotation, r"shape \(3, 3\)"),
        (lambda stage: [], r"shape \(0, "),
        (lambda stage: None, "must return.*None"),
        (lambda stage: ca.MX.sym("m"), "must return.*SX"),
        (lambda stage: 1.0, "does not depend"),
        (lambda stage: ca.SX.sym("mine") * stage.q[0], "not the stage's: mine"),
        (lambda stage: ca.repmat(stage.q, 10), "70, and the limit is 64"),
        (lambda stage: max(stage.q[0], 0), r"test_own_terms\.py, line \d+.*if_else"),
        (lambda stage: stage.tool_pos, r"line \d+: AttributeError.*tool_pos"),
        (lambda stage: stage.link_pose("panda_link44")[0], "did you mean panda_link4"),
        (lambda stage: stage.variable('a"); exit(1', 1) - stage.q[0], "letters, digits"),
        (lambda stage: stage.variable("a", 1) - stage.variable("a", 2) * stage.q[0], "default is 1.0 elsewhere"),
        (lambda stage: stage.rate(stage.tool_acceleration), "has no rate"),
    ],
)
@pytest.mark.parametrize("kind", ["barrier", "cost"])
def test_a_term_that_cannot_work_is_refused_with_its_name(kind, body, words):
    def wobble(stage):
        return body(stage)

    with pytest.raises(InputError, match=f"{kind} `wobble`: .*{words}"):
        Controller.load("panda", **{f"{kind}s": [wobble]})


def test_an_operation_that_cannot_be_compiled_is_refused_with_the_terms_name():
    with pytest.raises(InputError, match=r"cost `cost 1`.*erfinv"):
        Controller.load("panda", costs=[lambda stage: ca.erfinv(stage.q[0] / 9)])


@pytest.mark.parametrize(
    ("entry", "source", "words"),
    [
        ("own.py", OWN, r"own\.yaml, line 2: terms\.barriers\[0\]: .*FILE\.py:FUNCTION"),
        ("gone.py:roof", OWN, r"own\.yaml, line 2: .*gone\.py is not a file"),
        ("own.py:rof", OWN, r"barrier `rof`: .*own\.py has no function rof \(did you mean roof"),
        ("own.py:roof", "\n1 / 0", r"barrier `roof`: .*own\.py, line 2: ZeroDivisionError"),
        ("own.py:roof", "\ndef roof(:", r"barrier `roof`: .*own\.py, line 2"),
        ("no_such_module:roof", OWN, r"barrier `roof`: .*no_such_module"),
    ],
)
def test_a_file_that_names_no_usable_function_is_refused(tmp_path, entry, source, words):
    (tmp_path / "own.py").write_text(source)
    (tmp_path / "own.yaml").write_text(f"extends: default\nterms: {{barriers: ['{entry}']}}\n")
    with pytest.raises(InputError, match=words):
        Controller.load("panda", load_controller(tmp_path / "own.yaml"))


def test_the_stages_motion_is_pinocchios():
    stage, (q, dq, ddq) = Stage(ARM.robot, ControllerConfig()), np.random.default_rng(0).normal(size=(3, 7))
    model, data, tool = ARM.robot.model, ARM.robot.model.createData(), ARM.robot.tool_frame
    pin.forwardKinematics(model, data, q, dq, ddq)
    pin.updateFramePlacements(model, data)
    velocity = pin.getFrameVelocity(model, data, tool, pin.LOCAL_WORLD_ALIGNED)
    acceleration = pin.getFrameClassicalAcceleration(model, data, tool, pin.LOCAL_WORLD_ALIGNED)
    hand = data.oMf[model.getFrameId("panda_hand")]
    pairs = [
        (stage.tool_rotation, data.oMf[tool].rotation),
        (stage.tool_velocity, velocity.linear),
        (stage.tool_angular_velocity, velocity.angular),
        (stage.tool_acceleration, acceleration.linear),
        (stage.rate(stage.tool_angular_velocity), acceleration.angular),
        *zip(stage.link_pose("panda_hand"), (hand.translation, hand.rotation), strict=True),
    ]
    function = ca.Function("all", list(stage.symbols().values()), [ours for ours, _ in pairs])
    for found, (_, wanted) in zip(function(*stage.numbers(q, dq, ddq).values()), pairs, strict=True):
        assert found.full().squeeze() == pytest.approx(wanted, abs=1e-7)


def test_dynamics_that_the_fast_solver_would_misread_are_refused(problem, monkeypatch):
    stage = problem.stage
    monkeypatch.setattr(problem, "next_state", problem.next_state + 0.1 * stage.x[::-1])
    with pytest.raises(AssertionError, match="double integrator"):
        terms.terms(problem)
