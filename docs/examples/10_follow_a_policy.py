"""A scripted policy on its own thread reaches for a part and closes the gripper. Each answer takes it 200 ms."""

import queue
import tempfile
import threading

import numpy as np

import rmpcc_gen
from rmpcc_gen import Box, Controller, Envelope

LATENCY = 0.2
CHUNK = np.arange(1, 17) / 15  # seconds from the observation
ENVELOPE = Envelope(workspace=Box(centre=(0.5, 0, 0.45), size=(0.6, 0.8, 0.6)))
REACH = np.array([-0.1, 0.2, -0.2])

controller = Controller.load("panda")
observations = queue.Queue(maxsize=1)  # the arm's time and the tool's position, and None at the end


def infer(start, t):
    """In place of a network: out in 1.5 s, close the gripper, wait for a second, and come back."""
    times = t + CHUNK
    out = np.interp(times, [0, 1.5, 2.5, 4], [0, 1, 1, 0])
    return start + np.outer(out * out * (3 - 2 * out), REACH), times > 1.5


def policy():
    seen_at, start = observations.get()
    while observation := observations.get():
        now = observation[0]
        if now - seen_at >= LATENCY:  # a simulation outruns the wall's clock, so the policy waits by the arm's
            positions, closed = infer(start, seen_at)
            controller.stream(positions, None, CHUNK - (now - seen_at), speed=0.5, gripper=closed, envelope=ENVELOPE)
            seen_at = now


threading.Thread(target=policy, daemon=True).start()
with (
    tempfile.TemporaryDirectory() as folder,
    rmpcc_gen.connect(controller, plant="kinematic", out=folder, report=False) as arm,
):
    while arm.t < 5:
        step = arm.step()
        observations.put((arm.t, step.tool_position))
    observations.put(None)

behind = arm.summary["stream"]["behind_max_s"]
print(f"{step.status} with the fingers {1e3 * arm.gripper.width:.0f} mm apart; at most {behind:.2f} s behind")
