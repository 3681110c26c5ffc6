"""The package from a wheel and from git, in a new environment outside the checkout."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from rmpcc_gen.locations import generated

ROOT = Path(__file__).parents[1]


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def environment(**names):
    return {name: value for name, value in os.environ.items() if not name.startswith(("RMPCC", "PYTHONPATH"))} | names


def main_job(venv, home, env):
    """As a newcomer: `init`, then `sim`. Returns what that said beside its result."""
    run(venv / "bin/rmpcc", "init", "job", cwd=home, env=env)
    (scenario,) = (home / "job").glob("*.yaml")
    done = run(venv / "bin/rmpcc", "sim", scenario, "--out", "run", cwd=home, env=env)
    assert json.loads((home / "run/summary.json").read_text())["outcome"] == "arrived"
    assert (home / "run/report.html").is_file()
    return done.stderr


def first_run(venv, home):
    """It has to set everything up in the user's cache."""
    env = environment(XDG_CACHE_HOME=str(home / "O'Hara $(cache)"), XDG_DATA_HOME=str(home / "data"))
    assert "installing acados" in main_job(venv, home, env)
    assert list((home / "O'Hara $(cache)/rmpcc/generated").glob("panda-*/librmpcc.so"))
    return env


def run_examples(venv, home, env):
    for name, words in (("8_keep_under_a_ceiling", "by the ceiling: True"), ("9_carry_a_cup", "tilted: arrived")):
        example = shutil.copy(ROOT / f"docs/examples/{name}.py", home)
        assert words in run(venv / "bin/python", example, cwd=home, env=env).stdout


@pytest.fixture(scope="module")
def venv(tmp_path_factory):
    """With the wheel. The dependencies are borrowed from this environment, which saves their download."""
    folder = tmp_path_factory.mktemp("wheel")
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", folder, ROOT)
    run(sys.executable, "-m", "venv", "--without-pip", folder / "venv")
    python = folder / "venv/bin/python"
    run(sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", *folder.glob("*.whl"))
    (packages,), borrowed = (folder / "venv").glob("lib/*/site-packages"), Path(sysconfig.get_path("purelib"))
    (packages / "borrowed.pth").write_text(f"import site; site.addsitedir({str(borrowed)!r})\n")
    where = run(python, "-c", "import rmpcc_gen; print(rmpcc_gen.__file__)", cwd=folder, env=environment())
    assert where.stdout.startswith(str(packages))
    return folder / "venv"


def test_the_wheel_has_all_that_the_checkouts_solver_is_made_of(load, venv, tmp_path):
    """A solver is named by a hash of its sources and networks, so the wheel finds this one only if it lacks none."""
    load("panda")
    assert "generating" not in main_job(venv, tmp_path, environment(RMPCC_GENERATED=str(generated())))


@pytest.mark.slow
def test_the_wheel_from_an_empty_cache(venv, tmp_path):
    run_examples(venv, tmp_path, first_run(venv, tmp_path))


@pytest.mark.slow
@pytest.mark.parametrize("python", ["python3.11", "python3.12"])
def test_a_git_url(tmp_path, python):
    """Installs the last commit, with every dependency."""
    if not shutil.which(python) or subprocess.run([python, "-V"], capture_output=True).returncode:
        pytest.skip(f"{python} is not on PATH")
    run(python, "-m", "venv", tmp_path / "venv")
    run(tmp_path / "venv/bin/pip", "install", "--no-compile", f"git+file://{ROOT}")
    first_run(tmp_path / "venv", tmp_path)
