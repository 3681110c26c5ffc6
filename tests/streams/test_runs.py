"""Streams through `connect`: the gripper, the log and the report."""

import numpy as np
import pytest
from stream_loop import CHUNK, hand, panda

import rmpcc_gen
from rmpcc_gen import Box, Envelope, InputError, ToolPath
from rmpcc_gen.report.streams import asked
from rmpcc_gen.run.reading import read_run


def test_a_run_has_its_targets_its_chunks_and_a_path_each_scored_by_itself(load, tmp_path):
    controller, widths = load("panda"), []
    with rmpcc_gen.connect(controller, plant="kinematic", out=tmp_path) as arm:
        for row in range(400):
            t = row / 100
            if row < 100 and row % 4 == 0:
                workspace = Envelope(workspace=Box((0.5, 0, 0.5), (1, 1, 1)))
                controller.track(*(each[0] for each in hand([t])), speed=0.8, envelope=workspace)
            elif row >= 100 and row % 50 == 0:
                controller.stream(*hand(t + CHUNK), CHUNK, speed=0.8, gripper=(t + CHUNK > 1.5) & (t + CHUNK < 2.9))
            arm.step()
            widths.append(arm.gripper.width)
        controller.follow(ToolPath([[0, 0, 0], [0, 0, 0.03]], relative=True), speed=0.2)
        while arm.step().status == "following":
            pass
    assert [widths[row] for row in (150, 270, 399)] == pytest.approx([widths[0] + 0.05, 0, 0.08], abs=0.001)
    run = read_run(tmp_path)
    assert next((step["kind"], step["passed"]) for step in run.summary["program"]) == ("stream", True)
    assert [leg.rows.start for leg in run.legs] == [400]
    assert run.targets.positions[:25] == pytest.approx(hand(np.arange(25) / 25)[0])
    distances = np.linalg.norm(panda().tool(run.q[:400])[0] - hand(run.t[:400])[0], axis=1)
    assert asked(run).distance[100:400] == pytest.approx(distances[100:], abs=0.008)
    assert np.isnan(asked(run).distance[400:]).all()
    assert 0 < run.summary["stream"]["distance_rms_mm"] < 5
    assert "Distance from the target" in (tmp_path / "report.html").read_text()


def test_a_function_is_given_each_change_of_the_gripper_and_nothing_before_the_first(load, tmp_path):
    controller, given = load("panda"), []
    with rmpcc_gen.connect(controller, plant="kinematic", out=tmp_path, gripper=given.append) as arm:
        for row in range(140):
            if row == 10:
                controller.stream(joints=[arm.q] * 4, times=[0.1, 0.4, 0.7, 1], gripper=[3, 3, -1, 5])
            arm.step()
    assert given == [3, -1, 5]
    assert arm.summary["stream"]["distance_max_mm"] < 0.1


def test_broken_targets_name_their_file(load, tmp_path):
    controller = load("panda")
    with rmpcc_gen.connect(controller, plant="kinematic", out=tmp_path, report=False) as arm:
        controller.track([0.5, 0, 0.5])
        arm.step()
    file = tmp_path / "targets.csv"
    file.write_text(file.read_text() + "1,0,0,0.5")  # as a killed run leaves it
    assert len(read_run(tmp_path).targets.rows) == 1
    file.write_text(file.read_text() + "\n")
    with pytest.raises(InputError, match=r"targets\.csv"):
        _ = read_run(tmp_path).targets
