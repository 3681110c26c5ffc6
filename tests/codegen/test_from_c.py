"""The exported folder, with no Python."""

import platform
import shutil
import struct
import subprocess
from pathlib import Path

import numpy as np
import pytest
from closed_loop import Arm, drive

from rmpcc_gen import Box, Envelope, PointCloud, Sphere
from rmpcc_gen.cli import main
from rmpcc_gen.runtime.course import Course
from rmpcc_gen.runtime.job_file import job_file
from rmpcc_gen.scenario.scenario import load_scenario

JOB = load_scenario("free")
START = [repr(float(angle)) for angle in JOB.start]


def built(folder, source, compiler="cc"):
    link = ["-I.", "-L.", "-lrmpcc", "-Wl,-rpath,$ORIGIN"]
    subprocess.run([compiler, "-Wall", "-Werror", source, *link, "-o", Path(source).stem], cwd=folder, check=True)
    return folder / Path(source).stem


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    folder = tmp_path_factory.mktemp("export") / "a user's folder"
    with pytest.raises(SystemExit, match="0"):
        main(["export", "free", "--out", str(folder)])
    return built(folder, "example.c")


def with_setting(data, name, value):
    at = data.index(struct.pack("56s", name.encode())) + 56
    return data[:at] + struct.pack("d", value) + data[at + 8 :]


def run(*command):
    return subprocess.run(command, capture_output=True, text=True, env={})


def test_the_example_gives_pythons_commands(load, example):
    done = run(example, example.with_name("job.bin"), *START)
    controller = load("panda")
    controller.follow(JOB.path, JOB.speed)
    steps = drive(controller, JOB.start, 60, lambda t: [Sphere((0.1, 0.25, 0.7), 0.1)])[1]
    assert done.returncode == 0
    assert any(step.cause.startswith("obstacle") for step in steps)
    assert np.loadtxt(done.stdout.splitlines()) == pytest.approx(np.array([step.dq for step in steps]), abs=1e-6)


def test_a_cloud_that_is_made_in_c_gives_pythons_commands(load, example):
    done = run(built(example.parent, str(Path(__file__).with_name("cloud.c"))), example.with_name("job.bin"))
    grid = np.indices((40, 1, 40)).reshape(3, -1).T / 128 + (0.3, 0, 0.4)
    cloud = PointCloud(grid, 0.005, position=(0, -0.2, 0))
    controller = load("panda")
    controller.follow(JOB.path, JOB.speed)
    steps = drive(controller, JOB.start, 3, lambda t: [cloud])[1]
    assert steps[-1].cause.startswith("obstacle")
    assert np.loadtxt(done.stdout.splitlines()) == pytest.approx(np.array([step.dq for step in steps]), abs=1e-4)


def test_the_header_is_cpp_too(example):
    (example.parent / "host.cpp").write_text('#include "rmpcc.h"\nint main() { rmpcc_destroy(rmpcc_create()); }\n')
    assert run(built(example.parent, "host.cpp", "c++")).returncode == 0


def test_no_step_allocates(example):
    program = built(example.parent, str(Path(__file__).with_name("allocations.c")))
    at_start, in_steps, *kinds = map(int, run(program, example.with_name("job.bin")).stdout.split())
    assert at_start > 0
    assert in_steps == 0
    assert min(kinds) > 0


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda data: b"x,y,z\n" * 100, "not a file of"),
        (lambda data: data[:-8], "cut short"),
        (lambda data: data[:8] + struct.pack("q", 99) + data[16:], "newer"),
        (lambda data: data[:16] + struct.pack("q", 6) + data[24:], "number of joints"),
        (lambda data: data.replace(b"weights_lag", b"weights_log"), "setting"),
        (lambda data: with_setting(data, "weights_lag", -1), "weights_lag"),
        (lambda data: with_setting(data, "delay", float("nan")), "delay"),
        (lambda data: with_setting(data, "period", 0), "period"),
        (lambda data: with_setting(data, "limits_velocity", 1.5), "limits_velocity"),
    ],
)
def test_a_bad_job_file_is_refused(example, tmp_path, damage, message):
    (tmp_path / "job.bin").write_bytes(damage(example.with_name("job.bin").read_bytes()))
    done = run(example, tmp_path / "job.bin", *START)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr


def test_export_overwrites_nothing(example, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["export", "free", "--out", str(example.parent)])
    assert "not empty" in capsys.readouterr().err


@pytest.mark.skipif(platform.machine() != "x86_64" or not shutil.which("qemu-x86_64"), reason="needs qemu-user")
def test_an_older_cpu_is_refused(example):
    done = run(shutil.which("qemu-x86_64"), "-cpu", "Nehalem", example, example.with_name("job.bin"), *START)
    assert done.returncode == 2
    assert "built for another CPU" in done.stderr


def test_threads_may_send_targets_and_chunks_while_the_loop_steps(example):
    refusal, figures = run(built(example.parent, str(Path(__file__).with_name("streams.c")))).stdout.splitlines()
    assert refusal == "a gripper value is not finite"
    assert list(map(float, figures.split())) == pytest.approx([0, 1, 2, 0.1], abs=0.001)


def test_a_jobs_workspace_is_kept(load, example):
    controller = load("panda")
    box = Box(controller.step(JOB.start).tool_position, (0.06, 0.06, 0.06))
    course = Course(JOB.path, JOB.speed, envelope=Envelope(workspace=box))
    file = example.with_name("workspace.bin")
    file.write_bytes(job_file(course, controller.config, controller.n))
    commands = np.loadtxt(run(example, file, *START).stdout.splitlines())
    positions = Arm().tool(JOB.start + controller.period * commands.cumsum(axis=0))[0]
    assert 0.02 < np.abs(positions - box.centre).max() < 0.03
