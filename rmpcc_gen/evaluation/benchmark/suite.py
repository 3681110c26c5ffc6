"""The benchmark's sections, run in order. What they give is the content of `--json`."""

from __future__ import annotations

import os
import platform
import sys
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

from rmpcc_gen.codegen import cpu, toolchain
from rmpcc_gen.codegen.toolchain import say
from rmpcc_gen.evaluation.benchmark import clouds, curves, endurance
from rmpcc_gen.evaluation.benchmark.crowds import COUNTS, crowds
from rmpcc_gen.evaluation.benchmark.feeding import PERIODS, feeding
from rmpcc_gen.evaluation.benchmark.footprint import footprint
from rmpcc_gen.evaluation.benchmark.paced import RATES, paced
from rmpcc_gen.evaluation.benchmark.peers import peers
from rmpcc_gen.evaluation.benchmark.planning.moves import moves
from rmpcc_gen.evaluation.benchmark.planning.section import ROBOTS, planning
from rmpcc_gen.evaluation.benchmark.race import Contender, Ours, race
from rmpcc_gen.evaluation.benchmark.recording import Recording, record
from rmpcc_gen.ocp.settings import ControllerConfig
from rmpcc_gen.scenario.scenario import Scenario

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
    sections: Sequence[str], scenario: Scenario, configs: Sequence[ControllerConfig], steps: int | None, tasks: int
) -> dict[str, Any]:
    results: dict[str, Any] = {"version": VERSION, "machine": machine(), "scenario": scenario.name}
    most = min(steps or MOST_STEPS, MOST_STEPS)
    results |= _replays(sections, scenario, configs, most)
    if "horizon" in sections:
        say(f"horizons of {curves.STAGES[0]} to {curves.STAGES[-1]} stages")
        results["horizon"] = curves.horizon(scenario, configs[0], most)
    if "obstacles" in sections:
        say(f"{curves.OBSTACLES[0]} to {curves.OBSTACLES[-1]} obstacles")
        kinds = curves.obstacles(scenario, configs[0], most)
        results["obstacles"] = kinds.pop(curves.AT_REST)
        results["moving_obstacles"] = kinds
    if "crowds" in sections:
        say(f"the slowest steps among {COUNTS[0]} to {COUNTS[-1]:,} obstacles, and a full feed")
        recording = record(scenario, configs[0], most)
        results["crowds"] = crowds(recording) | {"feed": feeding(recording, min(most, PERIODS))}
    if "clouds" in sections:
        say(f"clouds of up to {clouds.SIZES[-1]:,} points, and depth images")
        results["clouds"] = clouds.growth(configs[0], most) | {"frames": clouds.frames(min(most, clouds.FRAMES))}
    if "planning" in sections:
        say(f"{tasks} tasks for each of {' and '.join(ROBOTS)}, from home")
        results["planning"] = planning(tasks)
    if "moves" in sections:
        say(f"{tasks} free moves for each of {' and '.join(ROBOTS)}, into shelves and bins")
        results["moves"] = moves(tasks)
    if "footprint" in sections:
        say("generating and loading in new processes")
        results["footprint"] = [footprint(scenario, config) for config in configs]
    if "endurance" in sections:
        say(f"endurance: {steps or endurance.STEPS:,} steps")
        results["endurance"] = endurance.endurance(configs[0], steps or endurance.STEPS)
    return results


def _rivals(recording: Recording) -> list[Contender]:
    """This gives the process the toolchain's acados and l4casadi, so it must be a process of the benchmark's own."""
    tools = toolchain.ensure()
    os.environ.update(toolchain.environment(tools))
    sys.path[:0] = map(str, toolchain.import_path(tools))
    from rmpcc_gen.evaluation.benchmark.baselines.selection import rivals

    return rivals(recording)


def _contenders(scenario: Scenario, config: ControllerConfig, most: int, baselines: bool) -> list[Contender]:
    recording = record(scenario, config, most, problems=baselines)
    return [Ours(config.name, recording), *(_rivals(recording) if baselines else ())]


def _replays(
    sections: Sequence[str], scenario: Scenario, configs: Sequence[ControllerConfig], most: int
) -> dict[str, Any]:
    """The sections that replay the scenario as it is. `baselines` adds the other solvers to both."""
    results: dict[str, Any] = {}
    if not {"paced", "steps", "baselines"} & set(sections):
        return results
    baselines = "baselines" in sections
    ours, *others = _contenders(scenario, configs[0], most, baselines)
    if "paced" in sections:
        say(f"replaying {scenario.name} at {' and '.join(map(str, RATES))} Hz")
        outside = [one for one in others if one.outside] + (peers(ours.recording) if baselines else [])
        results["paced"] = paced([ours, *outside])
    if "steps" in sections or baselines:
        others += [one for config in configs[1:] for one in _contenders(scenario, config, most, baselines)]
        say(f"replaying {scenario.name} through {1 + len(others)} solvers")
        results["steps"] = race([ours, *others])
    return results


def faults(results: dict[str, Any]) -> list[str]:
    return [
        f"the commands of {row['name']} are not within the tolerance of those of {row['problem']}"
        for row in results.get("steps", ())
        if not row["agrees"]
    ] + (endurance.faults(results["endurance"]) if "endurance" in results else [])
