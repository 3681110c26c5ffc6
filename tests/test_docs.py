"""The examples in the README and the docs work, and their links lead somewhere.

A page's blocks run in order in one folder and one process. A block with `title="NAME"` is written to that file, and a
```python block is run unless it is marked `skip`.
"""

import re
import runpy
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

import rmpcc_gen
from rmpcc_gen import Controller, Step
from rmpcc_gen.ocp import barriers
from rmpcc_gen.ocp.settings import load_controller
from rmpcc_gen.robot.config import load_robot
from rmpcc_gen.run.job import check_program
from rmpcc_gen.scenario.cameras import SimulatedCamera
from rmpcc_gen.scenario.cell import ObstacleConfig
from rmpcc_gen.scenario.program import load_program
from rmpcc_gen.scenario.scenario import ScenarioConfig

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^ *```(\w*)([^\n]*)\n(.*?)^ *```", re.MULTILINE | re.DOTALL)
RUNNER = """
import sys
scope = {"__name__": "__main__"}
for line, code in %r:
    exec(compile("\\n" * line + code, sys.argv[1], "exec"), scope)
"""
PRINTED = {
    "1": r"^arrived after 0\.\d\d m, at most 0\.\d\d mm off",
    "2": r"blocked  obstacle: ball .* arrived",
    "3": r"has no plan: .*wall.*approach takes .*\narrived",
    "4": r"waiting  obstacle: forearm .* tracking .*\narrived",
    "5": r"on at (49|50|51) mm.*off at .*on at .*off at (149|150|151) mm\narrived",
    "6": r"^arrived after a detour of [1-4]\d mm",
    "7": r"^arrived after 0\.17 m of the second path",
    "8": r"^arrived .* the ceiling: True\nthe tool ducked to 0\.4[67]\d m, and was at most [0-2]\.\d mm above",
    "9": r"^level: arrived .* up to [3-9]\.\d+ degrees\ntilted: arrived .* up to 0\.\d+ degrees",
    "10": r"^following with the fingers 0 mm apart; at most 0\.[01]\d s behind",
}
# The one that waits for a user is tested in a browser, in tests/report/test_live.py.
EXAMPLES = sorted(file for file in (ROOT / "docs/examples").glob("*.py") if file.stem != "11_drag_the_tool")

OWN_SOLVER = ("terms.md", "9_carry_a_cup.py")  # their examples need a solver that no other test does
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def load_config(file):
    keys = set(re.findall(r"^(\w+):", file.read_text(encoding="utf-8"), re.MULTILINE))
    if keys & {"path", "program"}:
        check_program(load_program(file))
    elif keys & {"urdf", "tool", "shapes", "home"}:
        load_robot(file)
    elif keys & {"weights", "margins", "horizon", "period", "motion"}:
        load_controller(file)


def slow_if_it_generates(files):
    return [pytest.param(file, marks=[pytest.mark.slow] * (file.name in OWN_SOLVER), id=file.name) for file in files]


@pytest.mark.parametrize("page", slow_if_it_generates(PAGES))
def test_examples(page, tmp_path):
    text, programs = page.read_text(encoding="utf-8"), []
    for block in BLOCK.finditer(text):
        language, marks, body = block[1], block[2], textwrap.dedent(block[3])
        if title := re.search(r'title="(.+?)"', marks):
            (tmp_path / title[1]).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / title[1]).write_text(body, encoding="utf-8")
        if language == "python":
            compile(body, str(page), "exec")
            if "skip" not in marks.split():
                programs.append((text.count("\n", 0, block.start(3)), body))
    for file in list(tmp_path.rglob("*.yaml")):
        load_config(file)
    if programs:
        command = [sys.executable, "-c", RUNNER % programs, page]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=600)
        assert done.returncode == 0, done.stderr


@each_page
def test_links(page):
    for target, heading in re.findall(r"\]\((?!\w+:)([^)#\s]*)#?([^)\s]*)\)", BLOCK.sub("", page.read_text("utf-8"))):
        file = page.parent / target if target else page
        assert file.exists(), target
        if heading:
            titles = re.findall(r"^#+ (.+)", file.read_text("utf-8"), re.MULTILINE)
            assert heading in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]


@pytest.mark.parametrize("program", slow_if_it_generates(EXAMPLES))
def test_a_numbered_example_prints_what_it_is_about(program, capsys):
    runpy.run_path(str(program), run_name="__main__")
    assert re.search(PRINTED[program.name.partition("_")[0]], capsys.readouterr().out, re.DOTALL)


def test_the_architectures_barrier_joins_the_problem(problem, tmp_path, monkeypatch):
    blocks = BLOCK.findall((ROOT / "docs/architecture.md").read_text("utf-8"))
    (tmp_path / "ceiling.py").write_text(next(body for _, marks, body in blocks if "ceiling.py" in marks))
    monkeypatch.setattr(barriers, "__path__", [*barriers.__path__, str(tmp_path)])
    wider = type(problem)(problem.stage)
    assert wider.rows.numel() == problem.rows.numel() + 1
    assert wider.causes[wider.first_row["ceiling"]].startswith("ceiling: ")


def test_every_public_name_is_explained():
    text = (ROOT / "docs/python.md").read_text("utf-8")
    fields = [name for name in Step._fields if not name.startswith("time_")]
    names = [*rmpcc_gen.__all__, *fields, *(name for name in vars(Controller) if not name.startswith("_"))]
    assert [name for name in names if not re.search(f"`{name}[`(]", text)] == []


def test_every_key_of_a_scenario_is_explained():
    text = "".join((ROOT / f"docs/{page}.md").read_text("utf-8") for page in ("scenarios", "clouds"))
    models = ScenarioConfig, ObstacleConfig, SimulatedCamera
    keys = [field.alias or name for model in models for name, field in model.model_fields.items()]
    assert [key for key in keys if not re.search(f"`{key}[`:]", text)] == []
