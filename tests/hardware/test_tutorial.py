"""docs/tutorial.md, block by block in one shell. Only its `make` commands are left out."""

import json
from pathlib import Path

import pytest
from franka import fake_robot

from rmpcc_gen.evaluation.picture import shell, shell_blocks

TUTORIAL = Path(__file__).parents[2] / "docs/tutorial.md"


@pytest.mark.slow
def test_the_tutorial_does_what_it_says(tmp_path):
    *simulated, rehearsal = (block for block in shell_blocks(TUTORIAL) if not block.startswith("make"))
    assert "post" in shell(simulated, tmp_path)
    with fake_robot("panda", tmp_path):
        assert "[y/N]" in shell([rehearsal], tmp_path / "glue", answers="y\n")
    for name in ("bead", "person", "lid", "lid-only", "rehearsal"):
        run = tmp_path / "glue/runs" / name
        summary = json.loads((run / "summary.json").read_text())
        assert summary["outcome"] == "arrived"
        assert (summary["mode_steps"].get("waiting", 0) > 100) == (name == "person")
        if name == "person":
            assert summary["process"]["restrikes"] == 1
        assert (run / "report.html").is_file()
