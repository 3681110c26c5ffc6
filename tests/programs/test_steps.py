"""What the steps of a program do, and how a wrong one is refused."""

import json
import re
import subprocess

import numpy as np
import pytest
from command import rmpcc
from jobs import READY, TEND_BAR, sim, steps_of, tool_positions, write_job, write_path

from rmpcc_gen import InputError, Sphere
from rmpcc_gen.plants.base import Connection
from rmpcc_gen.run.drive import check_wired
from rmpcc_gen.scenario.program import load_program

RASTER = TEND_BAR.parent / "raster_yaml/job.yaml"


def test_a_step_takes_the_keys_at_the_top_unless_it_has_its_own(tmp_path):
    write_path(tmp_path, "a.csv", (0, 0, 0), (0.1, 0, 0))
    program = [
        {"path": "a.csv"},
        {"path": "a.csv", "speed": 0.05, "frame": "jig", "tolerance": {"position": 0.002}},
        {"move": "HOME"},
    ]
    top = {"frame": {"position": [0.4, 0, 0.3]}, "tolerance": {"position": 0.01, "orientation": 0.1}, "move_speed": 0.7}
    jig = {"name": "jig", "box": [0.1, 0.1, 0.1], "position": [0.5, 0.1, 0], "rpy": [0, 0, np.pi / 2]}
    first, second, home = load_program(write_job(tmp_path, program, obstacles=[jig], **top)).steps
    assert [step.pace.speed for step in (first, second, home)] == [0.4, 0.05, 0.7]
    assert (first.path.positions[1], second.path.positions[1]) == (
        pytest.approx([0.5, 0, 0.3]),
        pytest.approx([0.5, 0.2, 0]),
    )
    assert (second.tolerance.position, second.tolerance.orientation) == (0.002, 0.1)


def test_a_part_has_a_margin_for_each_link(tmp_path):
    margins = {"panda_hand": 0.002, "panda_link4": 0.1, "others": 0.03}
    part = {"name": "part", "radius": 0.1, "position": [0.6, 0, 0.3], "margin": margins}
    program = load_program(write_job(tmp_path, [{"move": "home"}], obstacles=[part]))
    geometry, found = program.geometry, {}
    for obstacle in program.obstacles_at(0):
        for index in np.flatnonzero(np.isfinite(geometry.part_clearances(READY, obstacle))):
            found.setdefault(geometry.parts[index].name, []).append(obstacle.margin)
    assert found.pop("panda_hand") == [0.002] and found.pop("panda_link4") == [0.1]
    assert len(found) > 4 and all(each == [0.03] for each in found.values())
    assert len(program.settings()["obstacles"]) == 1


def test_all_faults_are_listed_the_earliest_first_and_nothing_moves(tmp_path, capsys):
    write_path(tmp_path, "far.csv", (0.4, 0, 0.3), (1.4, 0, 0.3))
    faults = {
        "early": ({"release": "block"}, "block is not held"),
        "typo": ({"grip": "blok", "width": 0.02}, r"no obstacle is named blok \(did you mean block"),
        "far": ({"path": "far.csv"}, "far.csv.*out of reach"),
        "lost": ({"path": "none.csv"}, "none.csv"),
        "high": ({"move": {"position": [0, 0, 2], "rpy": [0, 0, 0]}}, "out of reach"),
        "degrees": ({"move": [0, -45, 0, -135, 0, 90, 45]}, "look like degrees"),
        "door": ({"wait": "dor"}, "has no input dor"),
        "both": ({"move": "home", "wait": 1}, "has both"),
        "key": ({"move": "home", "sped": 1}, "sped: unknown key"),
        "kind": ({"mvoe": "home"}, "did you mean move"),
        "auto": ({"set": {"process": 1}}, "the loop drives it"),
    }
    program = [{"name": name, **keys} for name, (keys, _) in faults.items()]
    block = {"name": "block", "radius": 0.02, "position": [0.5, 0, 0.1]}
    job = write_job(tmp_path, [{"wait": 0.5}, *program], obstacles=[block], signals={"door": [[1, 1]]})
    assert rmpcc("sim", job, "--out", tmp_path / "run") == 2 and not (tmp_path / "run").exists()
    lines = capsys.readouterr().err.partition("error: ")[2].splitlines()
    for number, (line, (name, (_, cause))) in enumerate(zip(lines, faults.items(), strict=True), start=2):
        assert re.search(rf"job.yaml, line \d+: step {number} \({name}\): .*{cause}", line)


def test_each_step_that_cannot_be_planned_is_named(tmp_path, capsys):
    write_path(tmp_path, "through.csv", (0.5, -0.2, 0.3), (0.5, 0.2, 0.3))
    program = [
        {"name": "cut", "path": "through.csv"},
        {"move": "start"},
        {"name": "in", "move": {"position": [0.5, 0, 0.3]}},
    ]
    job = write_job(tmp_path, program, obstacles=[{"name": "post", "radius": 0.06, "position": [0.5, 0, 0.3]}])
    assert rmpcc("check", job) == 2
    assert re.search(r"step 1 \(cut\): .*post.*\n.*step 3 \(in\): .*post", capsys.readouterr().err)


def test_signals_are_waited_for_and_a_wait_can_time_out(tmp_path):
    program = [
        {"name": "door", "wait": "door"},
        {"name": "pause", "wait": 0.5},
        {"name": "clamp", "set": {"clamp": True}},
        {"name": "shut", "wait": {"door": "off"}, "timeout": 0.3},
        {"name": "home", "move": "home"},
    ]
    run = sim(write_job(tmp_path, program, signals={"door": [[0, 0], [0.7, 1]]}), tmp_path / "run", status=3)
    steps = steps_of(run)
    assert [steps[name]["seconds"] for name in ("door", "pause")] == pytest.approx([0.71, 0.5], abs=0.011)
    assert (run.outcome, run.cause) == ("timeout", "timeout: still waiting for door to be 0 after 0.3 s")
    assert steps["home"]["state"] == "not reached" and np.ptp(run.q, axis=0).max() < 1e-3


def test_only_the_fake_robot_may_wait_on_a_simulated_input():
    program = load_program(TEND_BAR / "job.yaml")
    check_wired(program, Connection("127.0.0.1"))
    with pytest.raises(InputError, match=r"\(door\): wait: door_open: on a real arm.*\n.*\(start\): set: cycle_start"):
        check_wired(program, Connection())


def test_a_posture_is_chosen_with_the_next_path_in_mind(tmp_path):
    """The wrist can turn the tool by 270° only if it begins near one end of its range, not as it first would."""
    header = "x,y,z,roll_deg,pitch_deg,yaw_deg\n"
    (tmp_path / "down.csv").write_text(header + "0.45,0,0.4,180,0,0\n0.45,0,0.3,180,0,0\n")
    (tmp_path / "turn.csv").write_text(header + "".join(f"0.45,0,0.3,180,0,{yaw}\n" for yaw in range(0, 271, 45)))
    program = [{"name": "down", "path": "down.csv"}, {"name": "turn", "path": "turn.csv"}]
    start = [0, -1.4, 1.6, -1.77, -1.57, -3.1]
    alone = sim(write_job(tmp_path, program[:1], robot="ur5", start=start), tmp_path / "alone")
    both = sim(write_job(tmp_path, program, robot="ur5", start=start), tmp_path / "both")
    turning = both.log["step"] == "turn"
    assert np.abs(tool_positions(both, turning) - (0.45, 0, 0.3)).max() < 0.002
    assert abs(both.q[turning][0, 5] - alone.q[-1, 5]) > 3


def staying(tmp_path, place, **keys):
    """A ball that comes from afar in the first 0.3 s, and then stays."""
    (tmp_path / "ball.csv").write_text(f"t,x,y,z\n0,{place[0] + 0.2},{place[1]},{place[2]}\n0.3,{str(place)[1:-1]}\n")
    return {"name": "ball", "radius": 0.04, "track": "ball.csv", **keys}


def test_a_move_goes_round_what_stays_in_its_way(tmp_path):
    start, place = [-0.9, 0.3, 0, -2, 0, 2.3, 0.785], (0.62, 0, 0.3)
    program = [{"name": "across", "move": [0.9, *start[1:]]}]
    run = sim(write_job(tmp_path, program, start=start, obstacles=[staying(tmp_path, place)]), tmp_path / "run")
    assert len(run.legs) > 1 and run.q[-1, 0] == pytest.approx(0.9, abs=2e-3) and run.t[-1] < 12
    assert min(run.geometry.clearance(q, [Sphere(place, 0.04)]) for q in run.q[40::5]) > 0.009


@pytest.mark.parametrize(("tolerance", "status"), [(0.15, 0), (0.01, 3)])
def test_a_path_goes_round_only_if_its_tolerance_allows(tmp_path, tolerance, status):
    path, place = write_path(tmp_path, "line.csv", (0.5, -0.3, 0.3), (0.5, 0.3, 0.3)), (0.5, 0, 0.3)
    wall = staying(tmp_path, place) | {"radius": None, "box": [0.1, 0.02, 0.06]}
    keys = {"obstacles": [wall], "tolerance": {"position": tolerance}, "timeout": 25 if status == 0 else 15}
    run = sim(write_job(tmp_path, [{"path": path, "speed": 0.2}], **keys), tmp_path / "run", status=status)
    metrics = run.summary["metrics"]
    assert metrics["contour_max_mm"] <= 1e3 * tolerance and metrics["clearance_min_mm"] > 9
    assert metrics["progress_m"] == pytest.approx(0.6, abs=0.002) if status == 0 else "ball" in run.cause


def test_a_raster_planners_strokes_are_steps():
    program = load_program(RASTER)
    assert len(program.steps) > 1 and [step.name for step in program.steps[:2]] == ["stroke 1", "stroke 2"]


def test_an_exported_program_runs_from_c(tmp_path):
    write_path(tmp_path, "line.csv", (0.45, -0.1, 0.3), (0.45, 0.1, 0.3))
    job, out = write_job(tmp_path, [{"path": "line.csv"}, {"wait": 1}, {"move": "start"}]), tmp_path / "out"
    assert rmpcc("export", job, "--out", out) == 0
    subprocess.run(
        ["cc", "example.c", "-I.", "-L.", "-lrmpcc", "-Wl,-rpath,$ORIGIN", "-o", "example"], cwd=out, check=True
    )
    listed = json.loads((out / "program.json").read_text())
    assert [(step["kind"], len(step.get("files", []))) for step in listed["steps"]] == [
        ("path", 2),
        ("wait", 0),
        ("move", 1),
    ]
    q, visited = np.array(listed["start"]), []
    for name in (name for step in listed["steps"] for name in step.get("files", [])):
        commands = subprocess.run(
            [out / "example", out / name, *map(str, q)], capture_output=True, text=True, check=True
        )
        q = q + 0.01 * np.loadtxt(commands.stdout.splitlines()).sum(axis=0)
        visited.append(load_program(job).geometry.robot.tool_pose(q).translation)
    assert visited[1] == pytest.approx([0.45, 0.1, 0.3], abs=1e-3) and q == pytest.approx(READY, abs=5e-3)


def test_the_tool_keeps_its_speed_where_one_path_goes_on_from_another(tmp_path):
    write_path(tmp_path, "a.csv", (0.45, -0.15, 0.3), (0.45, 0, 0.3))
    write_path(tmp_path, "b.csv", (0.45, 0, 0.3), (0.45, 0.15, 0.3))
    run = sim(
        write_job(tmp_path, [{"name": name, "path": f"{name}.csv", "speed": 0.1} for name in "ab"]), tmp_path / "run"
    )
    join = int(np.argmax(run.log["step"] == "b"))
    along = tool_positions(run, slice(join - 20, join + 20))[:, 1]
    assert along[20] == pytest.approx(0, abs=0.003) and np.diff(along).min() / 0.01 > 0.09
    assert all(step["passed"] and step["contour_max_mm"] < 1.5 for step in run.summary["program"])
