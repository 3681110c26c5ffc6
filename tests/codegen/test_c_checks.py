"""Our C with warnings as errors, and in closed loop under the address and undefined-behaviour sanitisers."""

import os
import subprocess
import sys
from pathlib import Path

from rebuilding import rebuilt

WARNINGS = ["-Wall", "-Wextra", "-Wvla", "-Wno-missing-field-initializers", "-Wno-unused-parameter", "-Werror"]
SANITISERS = ["-g", "-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
TESTS = Path(__file__).parents[1] / "controller"
WITH_SOLVER = """
import pathlib, sys, pytest
from rmpcc_gen.codegen import build, extension
extension.FLAGS = (*extension.FLAGS, *sys.argv[2].split())
assert extension.load()
build.ensure = lambda robot, config, **_: pathlib.Path(sys.argv[1])
sys.exit(pytest.main(["-q", "-x", "-s", "-p", "no:cacheprovider", *sys.argv[3:]]))
"""


def library_of_compiler(name):
    return subprocess.run(["cc", f"-print-file-name={name}"], capture_output=True, text=True).stdout.strip()


def test_no_warning_and_no_fault_of_memory_or_arithmetic(tmp_path):
    solver = rebuilt(tmp_path / "sanitised", [*WARNINGS, *SANITISERS])
    runtimes = " ".join(map(library_of_compiler, ["libasan.so", "libubsan.so", "libstdc++.so"]))
    environment = os.environ | {"LD_PRELOAD": runtimes, "ASAN_OPTIONS": "detect_leaks=0"}
    command = [sys.executable, "-c", WITH_SOLVER, solver, " ".join([*WARNINGS, *SANITISERS]), "-m", "sanitised", TESTS]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    assert " passed" in done.stdout
