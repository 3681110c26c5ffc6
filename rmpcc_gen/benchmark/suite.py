"""The benchmark's sections, run in order. What they give is the content of `--json`."""

from __future__ import annotations

import os
import platform
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

from rmpcc_gen.benchmark.race import ours, race
from rmpcc_gen.benchmark.recording import record
from rmpcc_gen.codegen import cpu
from rmpcc_gen.codegen.toolchain import say
from rmpcc_gen.job.scenario import Scenario
from rmpcc_gen.ocp.settings import ControllerConfig

VERSION = 1
MOST_STEPS = 20_000  # of a recording, which holds each step's whole problem


def machine() -> dict[str, Any]:
    fields: dict[str, str] = {}
    for line in Path("/proc/cpuinfo").read_text().splitlines():
        key, _, value = line.partition(":")
        fields.setdefault(key.strip(), value.strip())
    name = fields.get("model name", platform.machine())
    if "cpu family" in fields:
        name += f" (family {fields['cpu family']}, model {fields.get('model')})"
    vectors = "AVX-512" if "avx512f" in cpu.features() else "AVX2" if cpu.features() else "portable vectors"
    return {
        "cpu": name,
        "vectors": vectors,
        "cores": len(os.sched_getaffinity(0)),
        "load": os.getloadavg()[0],
        "versions": {"python": platform.python_version()} | {name: version(name) for name in ("casadi", "torch")},
    }


def run(
    sections: Sequence[str], scenario: Scenario, configs: Sequence[ControllerConfig], steps: int | None
) -> dict[str, Any]:
    results: dict[str, Any] = {"version": VERSION, "machine": machine(), "scenario": scenario.name}
    most = min(steps or MOST_STEPS, MOST_STEPS)
    if "steps" in sections or "baselines" in sections:
        results["steps"] = _steps(scenario, configs, most, "baselines" in sections)
    return results


def _steps(scenario: Scenario, configs: Sequence[ControllerConfig], most: int, baselines: bool) -> list[Any]:
    contenders = []
    for config in configs:
        recording = record(scenario, config, most, problems=baselines)
        contenders.append(ours(config.name, recording))
    say(f"replaying {scenario.name} through {len(contenders)} solvers")
    return race(contenders)


def faults(results: dict[str, Any]) -> list[str]:
    return [
        f"{row['name']} is {row['difference']['max']:.2g} rad/s from the recorded command of {row['problem']}; "
        f"the tolerance is {row['tolerance']:g}"
        for row in results.get("steps", ())
        if not row["agrees"]
    ]
