"""Three seams of the weld cell as one path, with scripted via points between them."""

from pathlib import Path

import numpy as np
import pytest
import yaml

from rmpcc_gen import Controller
from rmpcc_gen.run.findings import Findings
from rmpcc_gen.run.preparation import prepare
from rmpcc_gen.scenario.scenario import load_scenario

ROOT = Path(__file__).parents[2]
PLACE = [0.55, 0, 0.05]
BRACKET = {"mesh": str(ROOT / "configs/scenarios/parts/bracket.stl"), "units": "mm", "position": PLACE}
JOB = {
    "robot": "ur5_torch",
    "path": str(ROOT / "tests/data/cases/weld_cell/three_seams.csv"),
    "frame": {"position": PLACE},
    "interpolation": "linear",
    "turn_speed": 1.5,
    "timeout": 200,
    "tolerance": {"position": 0.0005, "orientation": 0.02},
    "obstacles": [
        {"name": "table", "plane": [0, 0, 1], "position": [0, 0, -0.02]},
        {"name": "bracket", **BRACKET, "margin": {"torch": 0.001}},
    ],
}

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def prepared(tmp_path_factory):
    """By speed, the rehearsal and the warnings."""
    found = {}
    for speed in (0.25, 1):
        file = tmp_path_factory.mktemp("job") / "job.yaml"
        file.write_text(yaml.safe_dump(JOB | {"speed": speed}))
        job = load_scenario(file)
        controller = Controller.load(job.robot)
        preparation = prepare(job, controller)
        found[speed] = preparation, [str(each) for each in Findings(job, controller.config, preparation).findings()]
    return found


def test_a_higher_speed_is_not_slower(prepared):
    assert prepared[1][0].rehearsal.seconds <= prepared[0.25][0].rehearsal.seconds < 60


@pytest.mark.parametrize("speed", [0.25, 1])
def test_no_warning_blames_the_base_or_says_that_the_tool_must_stray(prepared, speed):
    text = "\n".join(prepared[speed][1])
    assert "torch is" in text and not any(words in text for words in ("base_link", "table", "must stray", "error"))


@pytest.mark.parametrize("speed", [0.25, 1])
def test_the_torch_does_not_creep_into_a_seam(prepared, speed):
    """It comes in over 40 mm at 50 mm/s, so its last 20 mm take 0.4 s, and a little more to stop."""
    route, run = prepared[speed][0].route, prepared[speed][0].rehearsal
    for start in np.interp([2, 8, 14], route.spline.vias, route.along):
        near, there = (run.t[np.argmax(run.s > start - left)] for left in (0.02, 0.0005))
        assert there - near < 0.75
