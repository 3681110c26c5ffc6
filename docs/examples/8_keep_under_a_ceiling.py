"""A barrier of your own: the tool keeps under a ceiling, which comes down on its path and goes up again."""

import numpy as np

from rmpcc_gen import Controller, ToolPath


def ceiling(stage):
    """The controller keeps this at or above zero, and gives its name as the cause while it holds the arm back."""
    return stage.variable("height", 0.6) - stage.tool_position[2]


controller = Controller.load("panda", barriers=[ceiling])  # this generates a solver the first time
controller.follow(ToolPath([[0, 0, 0], [-0.1, 0.3, 0]], relative=True), speed=0.1)

q, above, lowest, causes = np.array(controller.robot.home), 0.0, np.inf, set()
for t in np.arange(0, 20, controller.period):
    height = 0.55 - 0.08 * np.sin(np.pi * min(t / 4, 1)) ** 2  # the path is at 0.52 m
    controller.variables["height"] = height
    step = controller.step(q)
    q += controller.period * step.dq
    above, lowest = max(above, step.tool_position[2] - height), min(lowest, step.tool_position[2])
    causes.add(step.cause)
    if step.status == "arrived":
        break

print(f"{step.status} after {t:.1f} s; held back by the ceiling: {'ceiling' in causes}")
print(f"the tool ducked to {lowest:.3f} m, and was at most {1e3 * above:.1f} mm above the ceiling")
