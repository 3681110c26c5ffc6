"""`rmpcc check` and `rmpcc init`."""

import re

import pytest

from rmpcc_gen import InputError
from rmpcc_gen.planning.check import check_input
from rmpcc_gen.scenario.scenario import load_scenario

HOME = "[0, 0, 0, -1.5707963, 0, 1.5707963, 0.7853982]"  # the tool is at (0.5545, 0, 0.5211), pointing down
LINE = "x,y,z\n0.5545,0,0.5211\n0.5545,0.1,0.5211\n0.5545,0.2,0.5211\n0.5545,0.3,0.5211\n"
SPIN = "x,y,z,roll_deg,pitch_deg,yaw_deg\n" + "".join(f"0.5545,0,0.5211,180,0,{60 * i}\n" for i in range(9))
BALL = "obstacles: [{name: post, radius: 0.05, position: [0.5545, 0.3, 0.5211]%s}]"


def write(folder, path=LINE, rest="", start=HOME):
    (folder / "seam.csv").write_text(path)
    (folder / "mm.csv").write_text("t,x,y,z\n0,500,900,400\n5,500,0,400\n")
    (folder / "job.yaml").write_text(f"robot: panda\npath: seam.csv\nstart: {start}\nspeed: 0.1\n{rest}")
    return folder / "job.yaml"


@pytest.mark.parametrize(
    ("name", "status", "message"),
    [
        ("free", 0, "nothing found"),
        (
            "singularity",
            0,
            r"warning: .*singularity.csv, lines 1\d\d to 1\d\d \(1.[89]\d+ to (1.9|2.0)\d+ m .*singular",
        ),
        pytest.param("self_collision", 0, "warning: .*self-collision: cabinet", marks=pytest.mark.slow),
        ("wall", 0, r"warning: .*collision: .*obstacles\[0\]"),
        ("detour", 0, "warning: .*must stray"),
        ("paper", 0, "warning: .* s, .*gives way"),
        ("ur5", 0, "warning"),
        ("blocked", 2, r"error: .*in collision: panda_hand overlaps obstacles\[0\]"),
        pytest.param("tight", 2, "error: .*singular.*may stray 0.5 mm", marks=pytest.mark.slow),
    ],
)
def test_the_shipped_scenarios(rmpcc, name, status, message):
    code, output = rmpcc("check", name)
    assert code == status and re.search(message, output), output
    check_input(load_scenario(name))  # `sim` attempts them all


SENSELESS = {
    "line 3: .*look like millimetres": {"path": "x,y,z\n554,0,521\n554,100,521\n"},
    "line 3: is 100 m away.*millimetres": {"path": "x,y,z\n0,0,0\n0,100,0\n", "rest": "relative: true"},
    r"lines? [\d to]*3 .*out of reach of panda": {"path": "x,y,z\n0.5545,0,0.5211\n1.5,0,0.5211\n"},
    "start: has 2 values, but panda has 7 joints": {"start": "[0, 0]"},
    "start: .*look like degrees": {"start": "[0, 0, 0, -90, 0, 90, 45]"},
    r"start: 0.5 is past the joint limit of joint 4 \(panda_joint4\)": {"start": "[0, 0, 0, 0.5, 0, 1.57, 0]"},
    "start: is in self-collision": {"start": "[0, 0.6, 0, -3.05, 0, 0.6, 0]"},
    "place looks like millimetres": {"rest": "obstacles: [{radius: 0.1, position: [500, 0, 400]}]"},
    "size of 160 looks like millimetres": {"rest": "obstacles: [{radius: 160, position: [500, 300, 400]}]"},
    "mm.csv never comes within 640 m": {"rest": "obstacles: [{radius: 0.1, track: mm.csv}]"},
}


@pytest.mark.parametrize("message", SENSELESS)
def test_sim_and_check_both_refuse(rmpcc, tmp_path, message):
    file = write(tmp_path, **SENSELESS[message])
    for arguments in (["check", file], ["sim", file, "--out", tmp_path / "run"]):
        code, output = rmpcc(*arguments)
        assert code == 2 and re.search(message, output), output
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    ("job", "status", "message"),
    [
        ({}, 0, r"nothing found. 4 poses, 0.3 m, about 3.[3-5] s"),
        ({"path": SPIN}, 2, r"error: .*lines \d to 10 .*past a joint limit: joint \d"),
        ({"path": SPIN, "rest": "free_axis: true"}, 0, "nothing found"),
        ({"rest": BALL % ""}, 2, r"error: .*lines \d to 5 .*in collision: .*\(post\)"),
        ({"rest": BALL % ", until: 9"}, 0, "warning: .* s, .*post.*gives way"),
        ({"rest": BALL % ", from: 9"}, 0, "warning: .*post.*for good"),
        ({"rest": "obstacles: [{plane: [0, -1, 0], position: [0, 0.45, 0]}]"}, 0, "nothing found"),
        ({"rest": "obstacles: [{plane: [0, -1, 0], position: [0, 0.45, 0], uncertainty: 0.03}]"}, 2, "near collision"),
        ({"rest": "obstacles: [{plane: [0, 0, -1], position: [0, 0, -0.1]}]"}, 2, "error: .*start: in collision"),
        ({"rest": "timeout: 2"}, 2, "timeout: is 2 s, but 0.3 m at 0.1 m/s takes over 3 s"),
        ({"path": "x,y,z\n0.5545,0.1,0.5211\n0.5545,0.2,0.5211\n"}, 0, "100.0 mm from the path's first pose"),
        ({"path": "x,y,z\n9,9,9\n9,9.1,9\n", "rest": "relative: true"}, 0, "nothing found"),
        ({"start": "[0, 0, 0, -1.57, 0, 1.57, -2.9]"}, 0, "warning: .*start: near a joint limit: joint 7"),
        (
            {"path": "".join(f"{i % 2}e-3,{i}e-3,0\n" for i in range(99)), "rest": "relative: true"},
            0,
            "warning: .*tight curves",
        ),
    ],
)
def test_check_judges_what_sim_would_attempt(rmpcc, tmp_path, job, status, message):
    file = write(tmp_path, **job)
    check_input(load_scenario(file))
    code, output = rmpcc("check", file)
    assert code == status and re.search(message, output), output


def test_one_stray_point_among_many_is_found(tmp_path):
    rows = [f"0.5545,{i * 1e-4:.4f},{2 if i == 1234 else 0.5211}\n" for i in range(3000)]
    with pytest.raises(InputError, match=r"seam.csv, lines? 123[56].*out of reach"):
        check_input(load_scenario(write(tmp_path, "x,y,z\n" + "".join(rows))))


@pytest.mark.parametrize("robot", ["panda", "panda_on_base", "fr3", "ur5"])
def test_init_writes_a_job_that_can_be_done(rmpcc, tmp_path, robot):
    assert rmpcc("init", tmp_path / "my job", "--robot", robot)[0] == 0
    code, output = rmpcc("check", tmp_path / "my job/job.yaml")
    assert code == 0 and "lead-in" not in output, output


def test_init_says_why_its_job_cannot_be_done_from_a_poor_home(rmpcc, tmp_path, caplog):
    (tmp_path / "arm.yaml").write_text("extends: ur5\nhome: [0, -1.3, 1.6, -1.87, 0, 0]")  # two wrist axes in line
    assert rmpcc("init", tmp_path / "job", "--robot", tmp_path / "arm.yaml")[0] == 0
    assert "near a singularity. Choose another `home`" in caplog.text


def test_init_replaces_nothing(rmpcc, tmp_path):
    (tmp_path / "path.csv").write_text("mine")
    code, output = rmpcc("init", tmp_path)
    assert code == 2 and "already has path.csv" in output
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("path.csv", "mine")]
    assert rmpcc("init", tmp_path / "path.csv")[0] == 2
