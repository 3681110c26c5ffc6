"""When a solver is generated again, and what a build that goes wrong leaves."""

import os
import shutil
import signal
import subprocess
import sys
import time

import pytest

from rmpcc_gen.codegen import build, cpu, folders, objects
from rmpcc_gen.distance import store
from rmpcc_gen.errors import SetupError
from rmpcc_gen.ocp.settings import ControllerConfig, load_controller
from rmpcc_gen.robot.config import load_robot
from rmpcc_gen.robot.geometry import Geometry
from rmpcc_gen.robot.model import Robot

SLOW_BUILD = """
import sys, time
from pathlib import Path
from rmpcc_gen.codegen.folders import made_once

def make(folder):
    with open(sys.argv[2], "a") as tally:
        tally.write("x")
    (folder / "first").touch()
    while not Path(sys.argv[2]).with_name("go").exists():
        time.sleep(0.01)
    (folder / "last").touch()

made_once(Path(sys.argv[1]), make)
"""


def robot_with(tmp_path, text):
    (tmp_path / "arm.yaml").write_text(f"extends: panda\n{text}\n")
    return load_robot(tmp_path / "arm.yaml")


def test_live_settings_share_a_solver():
    panda = load_robot("panda")
    tuned = ControllerConfig(weights={"contour": 10}, margins={"obstacle": 0.1}, horizon={"growth": 1.1})
    configs = [tuned, *map(load_controller, ("default", "ttmpc", "default_1khz"))]
    assert len({build.key(panda, config) for config in configs}) == 1


def test_whatever_shapes_a_solver_changes_its_key(tmp_path, monkeypatch):
    panda, default = load_robot("panda"), ControllerConfig()
    shapes = [{}, {"rows": 8}, {"horizon": {"stages": 12}}, {"networks": "paper"}, {"embedding": "libtorch"}]
    keys = [build.key(panda, ControllerConfig(**shape)) for shape in shapes]
    for text in ("limits: {acceleration: 3}", "tool: {position: [0, 0, 0.1]}", "locked: {panda_finger_joint1: 0.01}"):
        keys.append(build.key(robot_with(tmp_path, text), default))

    weights = next(file for file in build.network_files(panda) if file.suffix == ".safetensors")
    (tmp_path / "networks").mkdir()
    shutil.copy(weights.with_suffix(".json"), tmp_path / "networks")
    (tmp_path / "networks" / weights.name).write_bytes(weights.read_bytes()[:-1] + b"!")
    keys.append(build.key(robot_with(tmp_path, ""), default))

    monkeypatch.setattr(cpu, "features", lambda: ("another",))
    keys.append(build.key(panda, default))
    assert len(set(keys)) == len(keys)


def test_a_current_solver_needs_no_compiler_and_a_missing_one_names_it(load, tmp_path, monkeypatch):
    folder = load("panda")._solver.folder
    monkeypatch.setenv("PATH", str(tmp_path))
    assert load("panda")._solver.folder == folder
    monkeypatch.setenv("RMPCC_GENERATED", str(tmp_path / "elsewhere"))
    with pytest.raises(SetupError, match=r"no compiler.*build-essential"):
        load("panda")
    assert [path.name for path in (tmp_path / "elsewhere").iterdir()] == [".locks"]


def test_a_damaged_solver_is_not_loaded(load, tmp_path, monkeypatch):
    folder = load("panda")._solver.folder
    copy = shutil.copytree(folder, tmp_path / folder.name, symlinks=True)
    monkeypatch.setenv("RMPCC_GENERATED", str(tmp_path))
    monkeypatch.setenv("PATH", "")
    assert build.ensure(load_robot("panda"), ControllerConfig()) == copy
    os.truncate(copy / "librmpcc.so", 1000)
    with pytest.raises(SetupError, match="no compiler"):
        load("panda")


def test_networks_for_other_geometry_are_never_used(tmp_path):
    robot = Robot(robot_with(tmp_path, "without: [panda_leftfinger]"))
    geometry = Geometry(robot)
    assert all("panda_hand" in subject.name for subject in store.untrained(geometry, "default"))
    used = [network.name for network in store.load_networks(robot, geometry)]
    assert "panda_link7" in used
    assert not any("panda_hand" in name for name in used)


def test_a_killed_build_leaves_nothing_and_concurrent_ones_build_once(tmp_path):
    target, tally = tmp_path / "generated/solver", tmp_path / "tally"
    command = [sys.executable, "-c", SLOW_BUILD, target, tally]
    with subprocess.Popen(command) as killed:
        while not list(target.parent.glob(".partial*/first")):
            assert killed.poll() is None
            time.sleep(0.01)
        killed.send_signal(signal.SIGKILL)
    assert not target.exists()
    rivals = [subprocess.Popen(command) for _ in range(3)]
    (tmp_path / "go").touch()
    assert [rival.wait(120) for rival in rivals] == [0, 0, 0]
    assert tally.read_text() == "xx"
    assert sorted(path.name for path in target.parent.iterdir()) == [".locks", "solver"]
    assert sorted(path.name for path in target.iterdir()) == ["first", "last"]


def test_an_unwritable_folder_is_named(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(SetupError, match="RMPCC_GENERATED"):
        folders.made_once(tmp_path / "file/solver", print)


def test_a_cpu_that_acados_cannot_use_is_refused(monkeypatch):
    monkeypatch.setattr(cpu.platform, "machine", lambda: "x86_64")
    monkeypatch.setattr(cpu, "_present", lambda: frozenset({"avx"}))
    with pytest.raises(SetupError, match="lacks avx2, fma"):
        cpu.features()


def test_an_object_is_compiled_again_only_when_its_code_or_its_data_changes(tmp_path, monkeypatch):
    monkeypatch.setenv("RMPCC_GENERATED", str(tmp_path / "generated"))

    def objects_after(header, data, flags=("-O1",)):
        (tmp_path / "a.h").write_text(header)
        (tmp_path / "a.bin").write_bytes(data)
        (tmp_path / "a.c").write_text('#include "a.h"\nint a = USED;\n__asm__(".incbin \\"a.bin\\"");\n')
        assert data in objects.compiled(tmp_path / "a.c", flags, [tmp_path], tmp_path).read_bytes()
        return len(list((tmp_path / "generated/objects").iterdir()))

    assert objects_after("#define USED 1\n", b"first") == 1
    assert objects_after("/* A comment */\n#define USED 1\n#define UNUSED 2\n", b"first") == 1
    assert objects_after("#define USED 2\n", b"first") == 2
    assert objects_after("#define USED 2\n", b"second") == 3
    assert objects_after("#define USED 2\n", b"second", ("-O2",)) == 4
