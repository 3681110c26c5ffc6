"""The package from a wheel and from git, in a new environment outside the checkout."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def first_run(venv, home):
    """As a newcomer: `init`, then `sim`, which has to set everything up in their cache."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith(("RMPCC", "PYTHONPATH"))}
    env = kept | {"XDG_CACHE_HOME": str(home / "O'Hara $(cache)"), "XDG_DATA_HOME": str(home / "data")}
    run(venv / "bin/rmpcc", "init", "job", cwd=home, env=env)
    (scenario,) = (home / "job").glob("*.yaml")
    done = run(venv / "bin/rmpcc", "sim", scenario, "--out", "run", cwd=home, env=env)
    assert "installing acados" in done.stderr
    assert json.loads((home / "run/summary.json").read_text())["outcome"] == "arrived"
    assert (home / "run/report.html").is_file()
    assert list((home / "O'Hara $(cache)/rmpcc/generated").glob("panda-*/librmpcc.so"))
    return env


def test_the_wheel(tmp_path):
    """The dependencies are borrowed from this environment, which saves their download."""
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", tmp_path, ROOT)
    run(sys.executable, "-m", "venv", tmp_path / "venv")
    run(tmp_path / "venv/bin/pip", "install", "--no-deps", *tmp_path.glob("*.whl"))
    (packages,), borrowed = (tmp_path / "venv").glob("lib/*/site-packages"), Path(sysconfig.get_path("purelib"))
    (packages / "borrowed.pth").write_text(f"import site; site.addsitedir({str(borrowed)!r})\n")
    where = run(tmp_path / "venv/bin/python", "-c", "import rmpcc_gen; print(rmpcc_gen.__file__)", cwd=tmp_path)
    assert where.stdout.startswith(str(packages))
    env = first_run(tmp_path / "venv", tmp_path)
    for name, words in (("8_keep_under_a_ceiling", "by the ceiling: True"), ("9_carry_a_cup", "tilted: arrived")):
        example = shutil.copy(ROOT / f"docs/examples/{name}.py", tmp_path)
        assert words in run(tmp_path / "venv/bin/python", example, cwd=tmp_path, env=env).stdout


@pytest.mark.slow
@pytest.mark.parametrize("python", ["python3.11", "python3.12"])
def test_a_git_url(tmp_path, python):
    """Installs the last commit, with every dependency."""
    if not shutil.which(python) or subprocess.run([python, "-V"], capture_output=True).returncode:
        pytest.skip(f"{python} is not on PATH")
    run(python, "-m", "venv", tmp_path / "venv")
    run(tmp_path / "venv/bin/pip", "install", "--no-compile", f"git+file://{ROOT}")
    first_run(tmp_path / "venv", tmp_path)
