"""`rmpcc_gen.connect`: a user's own script in the product's loop."""

import signal

import numpy as np
import pytest
from closed_loop import Arm

import rmpcc_gen
from rmpcc_gen import Callbacks, InputError, RunFault, Sphere, ToolPath
from rmpcc_gen.run.reading import read_run

ARM = Arm()
ACROSS = ToolPath([[0, 0, 0], [0, 0.15, 0]], relative=True, outputs=[1, 0])
DOWN = ToolPath([[0, 0, 0], [0, 0, -0.1]], relative=True)


def until_it_ends(arm, obstacles=()):
    while (step := arm.step(obstacles)).status == "following":
        pass
    return step


def came_to_rest_within_the_limits(run):
    return not run.dq[-1].any() and (np.abs(np.diff(run.dq, axis=0)) <= 0.01 * ARM.robot.acceleration + 1e-8).all()


@pytest.mark.parametrize("plant", ["kinematic", "mujoco"])
def test_each_path_is_scored_against_itself(load, tmp_path, plant):
    controller, outputs = load("panda"), []
    signals = Callbacks(outputs={"process": outputs.append})
    with rmpcc_gen.connect(controller, plant=plant, out=tmp_path, signals=signals, report=plant == "kinematic") as arm:
        arm.step()
        for path, speed in ((ACROSS, 0.1), (DOWN, 0.3), (ACROSS, 0.2)):
            controller.follow(path, speed)
            until_it_ends(arm, [Sphere((0, 0.6, 1.2), 0.05)])
    summary, run = arm.summary, read_run(tmp_path)
    assert summary["outcome"] == run.outcome == "arrived"
    assert [step["name"] for step in summary["program"]] == ["path 1", "path 2", "path 3"]
    assert list(dict.fromkeys(run.log["step"])) == ["hold", "path 1", "path 2", "path 3"]
    assert summary["metrics"]["contour_max_mm"] < 1.5 and summary["metrics"]["progress_m"] == pytest.approx(
        0.4, abs=2e-3
    )
    assert summary["process"]["done_m"] == pytest.approx(0.3, abs=0.005) and summary["process"]["restrikes"] == 0
    assert [value for value in outputs if value] == [1, 1] and outputs[-1] == 0
    assert (tmp_path / "report.html").exists() == (plant == "kinematic")


def test_a_path_that_is_replaced_on_the_move_is_not_scored_after_that(load, tmp_path):
    controller = load("panda")
    controller.follow(ACROSS, 0.1)
    with rmpcc_gen.connect(controller, plant="kinematic", out=tmp_path, report=False) as arm:
        while arm.step().s < 0.05:
            pass
        controller.follow(ToolPath([[0, 0, 0], [0, 0.05, 0], [0, 0.1, -0.08]], relative=True), 0.1)
        until_it_ends(arm)
    assert arm.summary["metrics"]["contour_max_mm"] < 3 and arm.summary["metrics"]["arrived"]


def divide(arm):
    return 1 / 0


def interrupt(arm):
    signal.raise_signal(signal.SIGTERM)


@pytest.mark.parametrize(
    ("leave", "raised", "outcome", "cause"),
    [
        (divide, ZeroDivisionError, "fault", "exception: ZeroDivisionError"),
        (interrupt, KeyboardInterrupt, "interrupted", "interrupted: SIGTERM"),
        (lambda arm: arm.step([3]), InputError, "fault", "exception: InputError: obstacles must be"),
        (lambda arm: exit(), SystemExit, "interrupted", "interrupted: the script left"),
    ],
)
def test_leaving_in_any_way_brakes_and_turns_the_process_off(load, tmp_path, leave, raised, outcome, cause):
    controller, outputs, before = load("panda"), [], signal.getsignal(signal.SIGTERM)
    controller.follow(ACROSS, 0.1)
    signals = Callbacks(outputs={"process": outputs.append})
    with (
        pytest.raises(raised),
        rmpcc_gen.connect(controller, plant="kinematic", out=tmp_path, signals=signals, report=False) as arm,
    ):
        while arm.step().s < 0.05:
            pass
        leave(arm)
    run = read_run(tmp_path)
    assert run.outcome == outcome and run.cause.startswith(cause)
    assert came_to_rest_within_the_limits(run) and outputs[-2:] == [1, 0] and run.log["output"][-1] == 0
    assert signal.getsignal(signal.SIGTERM) == before


def test_a_fault_stops_the_arm_even_if_the_script_catches_it(load, tmp_path):
    controller = load("panda")
    controller.follow(ACROSS, 0.1)
    readings = iter([1] * 50)
    signals = Callbacks(inputs={"door": lambda: next(readings)})
    with rmpcc_gen.connect(controller, plant="kinematic", out=tmp_path, signals=signals, report=False) as arm:
        for _ in range(2):
            with pytest.raises(RunFault, match=r"^signal: .*door"):
                until_it_ends(arm)
        assert came_to_rest_within_the_limits(read_run(tmp_path))
    assert arm.summary["outcome"] == "fault" and arm.summary["cause"].startswith("signal")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({}, "give a Franka's `host`"),
        ({"plant": "gazebo"}, "must be kinematic or mujoco"),
        ({"plant": "kinematic", "start": [0, 0]}, "has 2 values"),
        ({"plant": "kinematic", "io": {"outputs": {"lamp": {"coil": 1}}}}, "give its server"),
    ],
)
def test_bad_arguments_leave_no_folder(load, tmp_path, arguments, cause):
    with pytest.raises(InputError, match=cause), rmpcc_gen.connect(load("panda"), out=tmp_path / "run", **arguments):
        pass
    assert not (tmp_path / "run").exists()
