"""Small programs for a Panda, written into a test's folder, and runs of them."""

import signal
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
import yaml
from command import rmpcc

from rmpcc_gen.run.log import RunLog
from rmpcc_gen.run.reading import read_run

TEND_BAR = Path(__file__).parent / "data/cases/tend_bar"
READY = [0, -0.785, 0, -2.356, 0, 1.571, 0.785]  # the tool is at (0.307, 0, 0.487), and points down


def write_path(folder, name, *rows, more=""):
    """Each row is x, y, z and the columns of `more`. The tool points down."""
    lines = [",".join(map(str, [*row[:3], 180, 0, 0, *row[3:]])) for row in rows]
    (folder / name).write_text("\n".join([f"x,y,z,roll_deg,pitch_deg,yaw_deg{more}", *lines, ""]))
    return name


def write_job(folder, program, **keys):
    job = {"robot": "panda", "start": READY, "speed": 0.4, "interpolation": "linear", **keys}
    (folder / "job.yaml").write_text(yaml.safe_dump(job | ({"program": program} if program else {}), sort_keys=False))
    return folder / "job.yaml"


def sim(job, out, *options, status=0):
    assert rmpcc("sim", job, "--out", out, "--no-report", *options) == status
    return read_run(out)


def steps_of(run):
    return {step["name"]: step for step in run.summary["program"]}


def tool_positions(run, rows=slice(None)):
    return np.array([run.geometry.robot.tool_pose(q).translation for q in run.q[rows]])


@contextmanager
def interrupted(when):
    """Ctrl-C comes at the first row of a run's log for which `when(name of the step, Step)` holds."""
    add = RunLog.add

    def watched(log, t, q, step, *rest):
        add(log, t, q, step, *rest)
        if when(log._step_name, step):
            signal.raise_signal(signal.SIGINT)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(RunLog, "add", watched)
        yield
