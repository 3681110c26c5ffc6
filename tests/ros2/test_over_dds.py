"""The driver and the node over real DDS. The cases are in over_dds.py, and run in the environment of `make ros-env`.

Each has a network with loopback alone, and shared memory of its own, so nothing of it can reach a real robot.
"""

import os
import subprocess
from pathlib import Path

import pytest

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
PYTHON = ROOT / ".venv-ros/bin/python"
CASES = ["killed", "protective_stop", "franka", "calibrated", "signals"]
SLOW_CASES = ["scenario", "orders", "teleoperation", "script", "obstacles", "clouds", "system_time"]
SLOW_CASES += ["bad_input", "refusals", "calibrated_run"]
APART = [
    *("unshare", "--map-root-user", "--net", "--mount", "--pid", "--fork", "--kill-child"),
    *("sh", "-c", 'PATH="$PATH:/usr/sbin" ip link set lo up && mount -t tmpfs none /dev/shm && exec "$@"', "sh"),
]


@pytest.fixture(scope="module")
def ros(load):
    give_up = pytest.fail if os.environ.get("RMPCC_NEED_ROS") else pytest.skip
    if not (ROOT / ".venv-ros/ready").exists():
        give_up("ROS 2 is not installed for the tests: make ros-env")
    try:
        subprocess.run([*APART, "true"], check=True, capture_output=True, text=True)
    except (OSError, subprocess.CalledProcessError) as error:
        give_up(f"no network namespace can be made here: {getattr(error, 'stderr', error)}")
    load("ur5")
    load("fr3")


@pytest.mark.parametrize("case", [*CASES, *(pytest.param(case, marks=pytest.mark.slow) for case in SLOW_CASES)])
def test_over_dds(ros, tmp_path, case):
    foreign = ("ROS_", "RMW_", "FASTDDS_", "FASTRTPS_", "AMENT_", "LD_LIBRARY_PATH")
    environment = {name: value for name, value in os.environ.items() if not name.startswith(foreign)} | {
        "PYTHONPATH": os.pathsep.join(map(str, (ROOT, HERE.parent, HERE / "packages"))),
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
        "ROS_HOME": str(tmp_path / "ros"),
    }
    command = [*APART, PYTHON, "-P", HERE / "over_dds.py", case, tmp_path]
    done = subprocess.run(command, env=environment, cwd=tmp_path, capture_output=True, text=True, timeout=600)
    print(done.stdout, end="")
    output = tmp_path / "output.txt"
    assert done.returncode == 0, done.stderr + (output.read_text() if output.exists() else "")
