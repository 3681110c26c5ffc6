"""Scenarios that the controller knows only through simulated depth cameras, scored on their true shapes."""

from contextlib import closing

import numpy as np
import pytest
from closed_loop import Arm, simulated
from command import rmpcc
from scipy.spatial import KDTree

from rmpcc_gen import InputError, PointCloud
from rmpcc_gen.plants.mujoco import MujocoPlant
from rmpcc_gen.report.replay import replay
from rmpcc_gen.report.viewer import Viewer
from rmpcc_gen.run.reading import read_run
from rmpcc_gen.run.surfaces import SurfaceReader, SurfaceWriter
from rmpcc_gen.scenario.scenario import load_scenario

ARM = Arm()
AT_REST = 0.005  # m/s
MOUNT = "position: [1.5, 0.7, 1.5], look_at: [0, 0, 0.6]"


def run_of(job, load, folder):
    simulated(job, load("panda"), MujocoPlant(ARM.robot, job.start, 0.01), folder / "run")
    return read_run(folder / "run")


def written(folder, text):
    (folder / "job.yaml").write_text(text)
    return folder / "job.yaml"


@pytest.mark.parametrize(
    "name", ["wall", *(pytest.param(name, marks=pytest.mark.slow) for name in ("obstacle", "bench"))]
)
def test_it_arrives_clear_of_what_is_fixed_and_is_never_touched_while_it_moves(load, tmp_path, name):
    job = load_scenario(f"{name}_seen")
    run = run_of(job, load, tmp_path)
    assert run.outcome == "arrived"
    assert all(isinstance(each, PointCloud) for row in range(0, len(run.t), 100) for each in run.obstacles[row])
    fixed = list(job.fixed_obstacles().values())
    assert ARM.clearance(run.q[::2], lambda t: fixed) >= 0.01
    for t, q, speeds in zip(run.t[1:], run.q[1:], ARM.link_speeds(run.q), strict=True):
        for placed in job.obstacles:
            if not placed.fixed and ARM.geometry.clearance(q, [placed.at(t)]) <= 0:
                assert speeds[ARM.geometry.part_clearances(q, placed.at(t)) <= 0].max() <= AT_REST


@pytest.mark.parametrize("fault", ["silent", "blind"])
def test_a_camera_that_fails_stops_the_arm(load, tmp_path, fault):
    cameras = f"[{{{MOUNT}}}, {{name: second, {MOUNT}, {fault}: [1, 2]}}]"
    run = run_of(
        load_scenario(written(tmp_path, f"extends: wall_seen\ntimeout: 3\ncameras: {cameras}")), load, tmp_path
    )
    assert run.dq[95].any() and run.dq[280].any()
    assert not run.dq[145:200].any()
    assert run.log["cause"][150].startswith(f"camera: second: {fault}")


def test_clouds_are_logged_within_their_size_and_shown(load, tmp_path):
    person = "{name: person, radius: 0.3, position: [0.2, -0.9, 0.8], from: 0.5}"
    wall = "{box: [0.1, 2.0, 1.5], position: [-0.4, 0, 0.75]}"
    job = load_scenario(written(tmp_path, f"extends: wall_seen\ntimeout: 2\nobstacles: [{wall}, {person}]"))
    run = run_of(job, load, tmp_path)
    fixed, come = run.obstacles[-1]
    assert (tmp_path / "run/surfaces.bin").stat().st_size < fixed.points.nbytes + 30 * run.t[-1] * 12_200
    assert np.median(np.linalg.norm(come.points - (0.2, -0.9, 0.8), axis=1)) == pytest.approx(0.3, abs=0.01)
    page = replay([run])
    marked = {bool(flag): page["clouds"][index] for index, flag, *_ in page["frames"][-1]["clouds"]}
    assert np.median(marked[False][:, 0]) == pytest.approx(-0.35, abs=0.005)
    assert KDTree(come.points).query(marked[True])[0].max() < 0.001
    with closing(Viewer(run, 0)) as viewer:
        viewer.show(run.t[-1])
        assert [len(handle.points) > 100 for _, handle in viewer._clouds] == [True, True]


def test_a_thinned_cloud_in_the_log_holds_all_of_the_live_one(tmp_path):
    live = PointCloud(np.random.default_rng(0).normal(0, 0.2, (50_000, 3)), 0.01, age=0.04)
    words = SurfaceWriter(tmp_path / "surfaces.bin").words(live)
    points = SurfaceReader(tmp_path / "surfaces.bin").completed(words | {"shape": "cloud"})["points"]
    assert len(points) <= 1000
    assert KDTree(points).query(live.points)[0].max() + live.radius <= words["radius"]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (f"cameras: [{{{MOUNT}, latency: 0.3}}]", "exceed its `timeout`"),
        ("cameras: [{position: [1500, 0, 900], look_at: [0, 0, 0]}]", r"cameras\[0\].position"),
        ("obstacles: [{cloud: scan.npy, units: m}]", "no surface for the `cameras`"),
    ],
)
def test_a_bad_camera_is_refused(tmp_path, keys, words):
    np.save(tmp_path / "scan.npy", np.eye(3))
    with pytest.raises(InputError, match=f"job.yaml.*{words}"):
        load_scenario(written(tmp_path, f"extends: wall_seen\n{keys}"))


def test_a_robot_is_not_driven_with_simulated_cameras(capsys):
    assert rmpcc("run", "wall_seen", "--host", "127.0.0.1") == 2
    assert "these are simulated" in capsys.readouterr().err
