"""One controller going round a closed path for a million steps: does memory or time grow, or the posture drift?"""

from __future__ import annotations

from dataclasses import replace
from time import thread_time
from typing import Any

import numpy as np

from rmpcc_gen.benchmark.footprint import memory
from rmpcc_gen.benchmark.recording import started
from rmpcc_gen.job.scenario import load_scenario
from rmpcc_gen.obstacles import Sphere
from rmpcc_gen.ocp.settings import ControllerConfig
from rmpcc_gen.path.tool_path import MAX_LAPS, ToolPath
from rmpcc_gen.runtime.step import Status

STEPS = 1_000_000
WINDOWS = 10
PROBE = 50  # steps between two looks at the machine's own speed
MOST_GROWTH = 1 << 20  # bytes
MOST_SLOWING = 1.25
MOST_DRIFT = 1e-3  # rad
SETTLED = 5  # the lap from which drift is counted: the spare joint first finds its cycle


def endurance(config: ControllerConfig, steps: int = STEPS) -> dict[str, Any]:
    """The Panda on the path of `free`, beside a sphere.

    A machine's speed wanders, so a second controller, reset for each window, is timed between the steps. Slowing is
    the last window's time over the first's, each as a multiple of that controller's.
    """
    scenario = load_scenario("free")
    path = ToolPath(scenario.path.positions, scenario.path.quaternions, **{**scenario.path.options, "laps": MAX_LAPS})
    scenario, lap = replace(scenario, path=path), path.spline(config.motion.spline).table[-1, 0]
    controller, probe = started(scenario, config), started(scenario, config)
    probe.pause()
    obstacles = [Sphere((0.3, 0.3, 0.1), 0.1)]
    q, s, stops, postures = scenario.start, 0.0, 0, list[np.ndarray]()
    times, windows = np.full(-(-steps // WINDOWS), np.nan), []
    probes = times[::PROBE].copy()
    for first in range(0, steps, len(times)):
        probe.reset(np.zeros(len(q)))
        for index in range(count := min(len(times), steps - first)):
            began = thread_time()
            step = controller.step(q, obstacles)
            times[index] = thread_time() - began
            if step.s >= (mark := (len(postures) + 1) * lap):
                postures.append(q + controller.period * step.dq * (mark - s) / (step.s - s))
            q, s, stops = q + controller.period * step.dq, step.s, stops + (step.status != Status.FOLLOWING)
            if index % PROBE == 0:
                probe.step(scenario.start, obstacles)  # brings it into the cache
                began = thread_time()
                probe.step(scenario.start, obstacles)
                probes[index // PROBE] = thread_time() - began
        mean, yardstick = times[:count].mean(), probes[: -(-count // PROBE)].mean()
        windows.append({"steps": first + count, "mean": mean, "yardstick": yardstick, "memory": memory()})
    early, late = windows[0], windows[-1]
    drifts = (
        np.abs(np.array(postures[SETTLED - 1 :]) - postures[SETTLED - 1]).max(axis=1)
        if len(postures) > SETTLED
        else None
    )
    return {
        "name": config.name,
        "steps": steps,
        "laps": len(postures),
        "not_following": stops,
        "windows": windows,
        "growth": late["memory"] - early["memory"],
        "slowing": late["mean"] / late["yardstick"] / (early["mean"] / early["yardstick"]),
        "settling": None if drifts is None else np.abs(postures[SETTLED - 1] - scenario.start).max(),
        "drift": None if drifts is None else drifts.max(),
    }


def faults(result: dict[str, Any]) -> list[str]:
    checks = {
        f"memory grew by {result['growth']:,} bytes": result["growth"] > MOST_GROWTH,
        f"a step became {result['slowing']:.2f} times as slow": result["steps"] >= STEPS
        and result["slowing"] > MOST_SLOWING,
        f"the posture drifted by {result['drift']} rad": (result["drift"] or 0) > MOST_DRIFT,
        f"{result['not_following']:,} steps were not `following`": result["not_following"] > 0,
    }
    return [f"{result['name']}: {fault}" for fault, found in checks.items() if found]
