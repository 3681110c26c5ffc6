"""The example of teleoperation, in a real browser."""

import re
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np

EXAMPLE = Path(__file__).parents[2] / "docs/examples/11_drag_the_tool.py"
ARROW = 400, 302  # pixels: the tip of the handle's z axis, which points down from the middle of the page


def position(page):
    readout = page.locator("#readout", has_text="arrived")
    return np.array(re.findall(r"-?\d\.\d+", readout.inner_text()), dtype=float)


def test_dragging_the_handle_moves_the_arm(load, page):
    load("panda")
    with subprocess.Popen([sys.executable, EXAMPLE], stdout=subprocess.PIPE, text=True) as process:
        try:
            page.set_viewport_size({"width": 800, "height": 500})
            page.goto(re.search(r"http://127\.0\.0\.1:\d+", process.stdout.readline())[0])
            start = position(page)
            for _ in range(5):  # the scene may come later than the panel
                page.mouse.move(*ARROW)
                page.mouse.down()
                page.mouse.move(ARROW[0], ARROW[1] + 40)
                page.mouse.up()
                page.screenshot()  # which waits for a frame
                if position(page)[2] != start[2]:
                    break
            moved = position(page) - start
            assert moved[2] < -0.02
            assert np.abs(moved[:2]).max() < 0.003
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 0
        finally:
            process.kill()
