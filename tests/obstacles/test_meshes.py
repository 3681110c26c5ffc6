"""A workpiece as a mesh, margins of an obstacle's own, and parts that may touch."""

import dataclasses
import json
import pickle

import numpy as np
import pytest
import trimesh
import yaml
from closed_loop import Arm, drive, drive_plant, simulated, wild_commands
from surfaces import mesh_of, sampled, slab

from rmpcc_gen import Box, InputError, Mesh, Plane, PointCloud, Sphere
from rmpcc_gen.plants.kinematic import KinematicPlant
from rmpcc_gen.run.reading import read_run
from rmpcc_gen.scenario.scenario import load_scenario

ARM = Arm()
(TOOL,), _ = ARM.tool(ARM.home)
HAND = next(index for index, links in enumerate(ARM.geometry.links) if "panda_hand" in links)
FLOOR = ARM.geometry.part_clearances(ARM.home, Plane((0, 0, 0), (0, 0, 1)))[HAND]  # the height of the fingertips
SIDEWAYS = np.array([0, 0.15, 0])


def plate(gap):
    return slab((TOOL[0], 0.05, FLOOR - gap - 0.01), (0.3, 0.5, 0.02))


def follow(load, way, cell, speed=0.05, seconds=8, until="arrived"):
    controller = load("panda")
    controller.follow(ARM.line(way), speed)
    return drive(controller, ARM.home, seconds, lambda t: cell, until)


def test_a_mesh_of_a_box_is_as_far_as_the_box(load):
    controller, random = load("panda"), np.random.default_rng(0)
    compared = 0
    for _ in range(200):
        q = random.uniform(ARM.robot.lower, ARM.robot.upper)
        size, centre, turn = random.uniform(0.01, 0.5, 3), random.uniform(-0.7, 0.7, 3), random.normal(size=4)
        box = Box(centre, size, turn)
        mesh = mesh_of(trimesh.creation.box(size).subdivide().subdivide(), position=centre, orientation=turn)
        if ARM.geometry.clearance(q, [box]) > 0:
            compared += 1
            assert ARM.geometry.clearance(q, [mesh]) == pytest.approx(ARM.geometry.clearance(q, [box]), abs=1e-5)
            assert controller.estimate(q, [mesh])[1] == pytest.approx(controller.estimate(q, [box])[1], abs=1e-4)
    assert compared > 100


def test_triangles_without_area_count_as_their_edges(load):
    ends = TOOL + [(0.1, -0.2, -0.1), (0.1, 0.2, -0.1)]
    thread = Mesh(ends, [(0, 1, 1), (0, 0, 0)])
    line = Box(ends.mean(axis=0), (0, 0.4, 0))
    controller = load("panda")
    assert controller.estimate(ARM.home, [thread])[1] == pytest.approx(
        controller.estimate(ARM.home, [line])[1], abs=1e-4
    )


@pytest.mark.parametrize("kind", ["mesh", "cloud"])
def test_the_hand_goes_into_a_hollow_and_stops_at_its_bottom(load, kind):
    tube = trimesh.creation.annulus(0.14, 0.15, 0.1, sections=64).apply_translation((TOOL[0], 0, FLOOR - 0.06))
    whole = trimesh.util.concatenate([tube, plate(0.11)])
    cup = [mesh_of(whole) if kind == "mesh" else PointCloud(sampled(whole, 50_000))]
    rows, steps = follow(load, (0, 0, -0.15), cup, until="blocked")
    assert steps[-1].status == "blocked" and "panda_hand" in steps[-1].cause
    assert TOOL[2] - ARM.tool(rows[-1])[0][0, 2] > 0.09
    assert 0.01 < ARM.clearance(rows[::5], lambda t: cup) < 0.016
    assert not any(step.guarded for step in steps)


@pytest.mark.parametrize("kind", ["mesh", "cloud"])
def test_a_hollow_that_takes_more_than_the_budget_at_speed_is_entered_more_slowly(load, kind):
    tube = trimesh.creation.annulus(0.125, 0.135, 0.1, sections=128).apply_translation((TOOL[0], 0, FLOOR - 0.06))
    whole = trimesh.util.concatenate([tube, plate(0.11)])
    cup = [mesh_of(whole) if kind == "mesh" else PointCloud(sampled(whole, 500_000))]
    rows, steps = follow(load, (0, 0, -0.15), cup, speed=0.2, seconds=3, until=None)
    assert 1 <= sum(step.crowded for step in steps) <= 4
    assert any(step.cause.startswith("crowded") and step.a_s > 0 and step.v_s > 0.02 for step in steps)
    assert TOOL[2] - ARM.tool(rows[-1])[0][0, 2] > 0.09
    assert ARM.clearance(rows[::10], lambda t: cup) > 0.01


@pytest.mark.parametrize("kind", ["mesh", "cloud"])
def test_the_hand_rests_in_a_groove_without_rocking(load, kind):
    sides = [slab((TOOL[0], side * 0.1, FLOOR - 0.07), (0.2, 0.4, 0.004), side * 0.7) for side in (-1, 1)]
    groove = mesh_of(*sides) if kind == "mesh" else PointCloud(sampled(trimesh.util.concatenate(sides), 50_000))
    rows, steps = follow(load, (0, 0, -0.15), [groove], seconds=7, until=None)
    assert steps[-1].status == "blocked"
    assert 0.01 < ARM.geometry.clearance(rows[-1], [groove]) < 0.016
    assert ARM.link_speeds(rows[-100:]).max() < 0.002


def test_a_margin_of_its_own_lets_the_tool_work_2_mm_from_a_part(load):
    part = mesh_of(plate(0.002), margin=0.001)
    rows, steps = follow(load, SIDEWAYS, [part])
    assert steps[-1].status == "arrived" and len(steps) < 1.05 * len(follow(load, SIDEWAYS, [])[1])
    assert ARM.from_line(rows, SIDEWAYS)[0] < 3e-4
    rows, steps = follow(load, (0, 0, -0.02), [part], until="blocked")
    assert steps[-1].status == "blocked" and ARM.clearance(rows[::5], lambda t: [part]) > 0.001


def test_a_wide_margin_is_kept(load):
    ball = Sphere(TOOL + 2 * SIDEWAYS, 0.05, margin=0.08)
    rows, _ = follow(load, 2 * SIDEWAYS, [ball], 0.1, until="blocked")
    assert 0.08 < ARM.clearance(rows[::5], lambda t: [ball]) < 0.095


def test_only_the_parts_that_may_touch_do(load):
    part = mesh_of(plate(0.002), may_touch="panda_leftfinger")
    rows, steps = follow(load, (0, 0, -0.25), [part], until="blocked")
    assert steps[-1].status == "blocked" and "panda_link7" in steps[-1].cause
    assert ARM.geometry.clearance(rows[-1], [dataclasses.replace(part, may_touch=())]) < 0
    assert 0.01 < ARM.clearance(rows[::5], lambda t: [part]) < 0.016
    assert np.isinf(ARM.geometry.part_clearances(rows[-1], part)[HAND])


@pytest.mark.parametrize("kind", ["mesh", "cloud"])
@pytest.mark.parametrize("seed", range(2))
def test_the_guard_keeps_random_commands_off_a_surface(load, kind, seed):
    walls = [plate(0.03), slab((TOOL[0] + 0.1, 0, 0.6), (0.002, 0.5, 0.4)), slab((0.4, 0.14, 0.6), (0.5, 0.002, 0.4))]
    cell = [mesh_of(*walls) if kind == "mesh" else PointCloud(sampled(trimesh.util.concatenate(walls), 20_000))]
    controller = load("panda")
    controller.follow(ARM.line(SIDEWAYS), 0.1, envelope={"speed": 1, "distance": 1, "angle": 3})
    wild = wild_commands(controller, np.random.default_rng(seed))
    rows, steps = drive_plant(controller, KinematicPlant(ARM.home, 0.01), 6, lambda t, q: cell, wild)
    assert 0 < ARM.clearance(rows[::3], lambda t: cell) < 0.01
    assert any(step.guarded for step in steps)


def write_job(folder, obstacle):
    (folder / "path.csv").write_text("x,y,z\n" + "".join("{},{},{}\n".format(*p) for p in (TOOL, TOOL - (0, 0, 0.01))))
    job = {"robot": "panda", "path": "path.csv", "start": ARM.home.tolist(), "speed": 0.05, "obstacles": [obstacle]}
    (folder / "job.yaml").write_text(yaml.safe_dump(json.loads(json.dumps(job))))
    return folder / "job.yaml"


def test_a_scenario_with_a_permitted_touch_arrives_and_is_logged(load, tmp_path):
    slab((0, 0, -10), (200, 100, 20)).export(tmp_path / "part.stl")
    place = {"position": [TOOL[0], 0, FLOOR - 0.002], "rpy": [0, 0, np.pi / 2]}
    scenario = load_scenario(
        write_job(tmp_path, {"mesh": "part.stl", "units": "mm", "may_touch": ["panda_hand"]} | place)
    )
    summary = simulated(scenario, load("panda"), KinematicPlant(ARM.home, 0.01), tmp_path / "run")
    assert summary["outcome"] == "arrived"
    run = read_run(tmp_path / "run")
    (logged,) = run.obstacles[-1]
    assert np.ptp(logged.placed(logged.vertices), axis=0) == pytest.approx((0.1, 0.2, 0.02), abs=1e-6)
    assert ARM.geometry.clearance(run.q[-1], [dataclasses.replace(logged, may_touch=())]) < 0


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"mesh": "part.stl"}, "needs its `units`"),
        ({"mesh": "part.stl", "units": "m"}, "200 m across"),
        ({"mesh": "part.stl", "units": "um"}, "0.0002 m across"),
        ({"mesh": "none.stl", "units": "mm"}, "none.stl: cannot read it"),
        ({"mesh": "path.csv", "units": "mm"}, "must be one of .stl"),
        ({"mesh": "cut.stl", "units": "mm"}, "cut.stl: "),
        ({"mesh": "part.stl", "units": "mm", "margin": 2}, "margin"),
        ({"mesh": "part.stl", "units": "mm", "box": [1, 1, 1]}, "more than one shape"),
    ],
)
def test_a_bad_mesh_is_refused_with_its_place(tmp_path, keys, words):
    slab((0, 0, 0), (200, 100, 20)).export(tmp_path / "part.stl")
    (tmp_path / "cut.stl").write_bytes((tmp_path / "part.stl").read_bytes()[:400])
    with pytest.raises(InputError, match=r"job.yaml.*obstacles\[0\]") as refusal:
        load_scenario(write_job(tmp_path, keys))
    assert words in str(refusal.value)


def test_bad_arrays_and_names_are_refused(load):
    corners = np.eye(3)
    for vertices, triangles, words in [
        (corners, [(0, 1, 3)], "triangle 0 has a corner"),
        (corners, [], "no triangles"),
        (corners, [(0.0, 1.0, 2.0)], "whole numbers"),
        (corners * [1, np.nan, 1], [(0, 1, 2)], "not finite"),
        (corners * 500, [(0, 1, 2)], "millimetres"),
    ]:
        with pytest.raises(InputError, match=words):
            Mesh(vertices, triangles)
    with pytest.raises(InputError, match=r"no solid link or shape torch; it has .*panda_hand"):
        load("panda").step(ARM.home, [Sphere((1, 1, 1), 0.1, may_touch=["torch"])])


def test_a_copy_shares_the_index_and_a_pickle_has_its_own(load):
    mesh, controller = mesh_of(plate(0.05)), load("panda")
    assert dataclasses.replace(mesh, position=(0, 0, 0.01))._tree is mesh._tree
    copy = pickle.loads(pickle.dumps(mesh))
    assert copy._tree.address != mesh._tree.address
    del mesh
    assert controller.estimate(ARM.home, [copy])[1] == pytest.approx(0.05, abs=1e-4)
