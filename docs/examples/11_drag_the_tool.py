"""Drag a handle in the browser, and a simulated arm follows it. Try the floor, or a place out of reach.

It needs viser (`pip install viser`), and runs until Ctrl-C.
"""

import itertools
import time
from contextlib import suppress

import numpy as np

from rmpcc_gen import Controller, LiveViewer, Plane

controller = Controller.load("panda")
floor = Plane(point=(0, 0, -0.02), normal=(0, 0, 1), name="floor")
q = np.array(controller.robot.home)

with LiveViewer(controller, q) as viewer, suppress(KeyboardInterrupt):
    print(f"open {viewer.url}", flush=True)
    for period in itertools.count():
        due = time.monotonic() + controller.period
        position, orientation = viewer.target
        controller.track(position, orientation, speed=0.5)
        step = controller.step(q, [floor])
        q += controller.period * step.dq
        if period % 3 == 0:
            x, y, z = step.tool_position
            viewer.show(q, f"{step.status} at {x:.3f} {y:.3f} {z:.3f} {step.cause}")
        time.sleep(max(due - time.monotonic(), 0))
