"""A job as the file that `rmpcc_load_job` reads. `core/job.c` has the layout."""

from __future__ import annotations

import numpy as np

from rmpcc_gen.header import Layout, number
from rmpcc_gen.locations import PACKAGE
from rmpcc_gen.ocp.settings import ControllerConfig
from rmpcc_gen.runtime.course import Course
from rmpcc_gen.runtime.job import make_job

_READER = PACKAGE / "core/job.c"
FORMAT = int(number("FORMAT", _READER))
_HEADER = Layout("header", _READER).packer(
    *("magic", "format", "joints", "settings", "rows", "laps", "relative", "oriented", "free_axis"),
    *("speed", "tolerance"),
)
_SECOND_HEADER = Layout("second_header", _READER).packer("limits", "turn_speed", "rows")
_THIRD_HEADER = Layout("third_header", _READER).packer("joint_move")
_WORKSPACE = Layout("rmpcc_workspace").packer("centre", "quaternion", "half")
_SETTING = Layout("setting", _READER).packer("name", "value")
_FIRST_FIELDS = 8  # of a job's, which are in the first header
_LIMITS = Layout("second_header", _READER)["limits"].length  # which come next, before the workspace and the turn speed


def job_file(course: Course, config: ControllerConfig, joints: int) -> bytes:
    job = make_job(config, *course)
    settings = config.live()
    for name, values in config.terms.variables.items():
        settings |= {f"terms.{name}[{index}]": value for index, value in enumerate(np.ravel(values))}
    counts = [len(table) for table in job.more]
    header = _HEADER.pack(b"RMPCCJOB", FORMAT, joints, len(settings), *job.fields[:_FIRST_FIELDS])
    *envelope, turn_speed = job.fields[_FIRST_FIELDS:]
    second_header = _SECOND_HEADER.pack(*envelope[:_LIMITS], turn_speed, *counts)
    workspace = _WORKSPACE.pack(*envelope[_LIMITS:])
    named = [_SETTING.pack(name.encode(), value) for name, value in settings.items()]
    tables = [table.tobytes() for table in (job.table, *job.more)]
    return b"".join([header, second_header, _THIRD_HEADER.pack(job.joint_move), workspace, *named, *tables])
