import io
import re
import signal
import subprocess
import sys
from contextlib import closing

import numpy as np
import pytest
from PIL import Image
from report.scripted import HOSTILE, cell, swing, turning, write_run

from rmpcc_gen import Sphere
from rmpcc_gen.report.viewer import Viewer


def blue(page):
    """Where the scene has an obstacle's colour."""
    pixels = np.asarray(Image.open(io.BytesIO(page.screenshot())).convert("RGB"), dtype=int)[:, :450]
    return pixels[..., 2] - pixels[..., 0] > 25


@pytest.mark.slow
def test_the_command_replays_a_run_in_the_browser(run, page):
    command = [sys.executable, "-m", "rmpcc_gen", "view", str(run.folder), "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            page.set_viewport_size({"width": 800, "height": 500})
            page.goto(re.search(r"http://127\.0\.0\.1:\d+", process.stdout.readline())[0])
            assert page.locator("#verdict").inner_text().splitlines() == [HOSTILE, "Arrived after 4.0 s"]
            assert "50.0 mm" in page.locator("#readout").inner_text()

            page.get_by_role("button", name="1.0 s: obstacle").click()
            page.locator("#readout", has_text="1.00 s").wait_for()
            assert HOSTILE in page.locator("#readout").inner_text()
            assert page.locator("img[src=x]").count() == 0
            assert any(blue(page).mean() > 0.05 for _ in range(20))

            page.get_by_role("slider").press("End")
            page.locator("#readout", has_text="4.00 s").wait_for()
            page.get_by_role("checkbox").click()
            page.locator("#readout", has_not_text="4.00 s").wait_for()
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 0
        finally:
            process.kill()


def test_a_persons_reach_is_drawn_round_them_and_the_camera_faces_both(tmp_path):
    hand = Sphere((0.9, 0.6, 0.4), 0.05, max_speed=2.0, age=0.1)
    with closing(Viewer(write_run(tmp_path, turning(swing()), obstacles_at=lambda t: [hand]), 0)) as viewer:
        reach = viewer.server.scene.get_handle_by_name("/obstacles/1")
        assert reach.position == pytest.approx(hand.centre)
        assert np.linalg.norm(reach.vertices, axis=1) == pytest.approx(0.05 + 2.0 * 0.1, abs=1e-3)
        camera = viewer.server.initial_camera
        ahead, *others = np.array([camera.look_at, hand.centre, (0, 0, 0)]) - camera.position
        for other in others:
            assert np.arccos(ahead @ other / np.linalg.norm(ahead) / np.linalg.norm(other)) < camera.fov / 2


def test_obstacles_come_move_and_go(tmp_path):
    run = write_run(tmp_path, turning(swing()), obstacles_at=lambda t: cell(t)[: 4 if t < 3 else 1] if t > 1 else [])
    with closing(Viewer(run, 0)) as viewer:
        assert viewer.server.get_host() == "127.0.0.1"
        for t, count in ((2, 4), (3.5, 1), (0.5, 0), (2.5, 4)):
            viewer.show(t)
            handles = [viewer.server.scene.get_handle_by_name(f"/obstacles/{index}") for index in range(5)]
            assert [handle is not None for handle in handles] == [index < count for index in range(5)]
            if count:
                assert handles[0].position == pytest.approx(cell(t)[0].centre)
