import shutil
from functools import partial

import numpy as np
import pytest
from command import rmpcc
from report.scripted import HOSTILE, cell, swing, turning, write_run
from scipy.spatial.transform import Rotation

from rmpcc_gen import Box, Capsule, Plane, Sphere
from rmpcc_gen.report import scene
from rmpcc_gen.report.plots import extremes

OBSTACLES = "(m => [m.x, m.y, m.z])(document.getElementById('scene').data.find(d => d.name === 'obstacle'))"


report = partial(rmpcc, "report")


def show(page, file):
    page.goto(file.as_uri())
    page.wait_for_selector("body[data-drawn]")


def test_the_page_gives_the_verdict_the_episodes_and_the_cell(run, page):
    assert report(run.folder) == 0
    show(page, run.folder / "report.html")
    assert page.locator("body > *").first.locator("h1").inner_text() == "Arrived after 4.0 s"
    assert page.locator(".verdict .name").inner_text() == HOSTILE
    assert HOSTILE in page.title()
    assert HOSTILE in page.locator(".episode").inner_text()
    assert page.locator("img[src=x]").count() == 0

    assert page.evaluate("timeline.layout.shapes.map(s => [s.x0, s.x1])") == [pytest.approx([1, 2])]
    lines = page.evaluate("timeline.data.slice(1).map(d => [d.yaxis, d.name, Math.min(...d.y)])")
    clearance = {name: lowest for axis, name, lowest in lines if axis == "y4"}
    assert clearance == pytest.approx({"exact": 50, "networks' estimate": 100, "limit, or what was asked": 10}, abs=0.1)
    assert page.evaluate("document.getElementById('spread').data[0].y.filter(n => n >= 1).length") == 3

    figures = dict(
        page.evaluate("[...document.querySelectorAll('#figures tr')].map(row => row.innerText.split('\\t'))")
    )
    assert float(figures["Least distance to an obstacle, mm"]) == pytest.approx(50, abs=0.1)
    assert float(figures["Highest share of a joint's speed limit, %"]) == pytest.approx(100 * np.pi / 8 / 2.175, 1e-3)
    assert page.evaluate("[...document.querySelectorAll('.checks dt')].every(dt => dt.scrollWidth <= dt.clientWidth)")

    page.locator(".episode").click()
    page.wait_for_function("caption.textContent.startsWith('1.5')")
    assert page.evaluate("timeline.layout.xaxis.range") == pytest.approx([0.5, 2.5])

    page.locator("#moment").press("End")
    page.wait_for_function("caption.textContent.startsWith('4.00')")
    drawn, ranges = np.array(page.evaluate(OBSTACLES)).T, np.array(page.evaluate("replay.ranges"))
    off = np.abs([surface_distance(obstacle, drawn) for obstacle in cell(4.0)])
    assert off.min(axis=0).max() < 1e-3  # each vertex is on an obstacle
    assert ((off < 1e-3).sum(axis=1) >= 8).all()  # and each obstacle has some
    solids = drawn[off[3] > 1e-3]
    assert ranges[1, 0] <= solids[:, 1].min() < solids[:, 1].max() <= ranges[1, 1]

    page.get_by_label("Frame the path").check()
    page.wait_for_function("scene.layout.scene.xaxis.range[0] > 0")
    framed = np.array(page.evaluate("['x', 'y', 'z'].map(axis => scene.layout.scene[axis + 'axis'].range)"))
    points = run.path.positions
    assert (framed[:, 0] < points.min(axis=0)).all() and (points.max(axis=0) < framed[:, 1]).all()
    assert np.ptp(framed, axis=1).max() < 1.3 * np.ptp(points, axis=0).max()


@pytest.mark.slow
def test_runs_are_overlaid_and_a_killed_one_says_so(run, page, tmp_path):
    write_run(tmp_path / "killed", turning(swing(0.5)), name="short")
    (tmp_path / "killed" / "summary.json").unlink()
    assert report(run.folder, tmp_path / "killed", "--out", tmp_path / "both.html") == 0
    show(page, tmp_path / "both.html")
    assert [words.split()[0] for words in page.locator("h1").all_inner_texts()] == ["Arrived", "Fault"]
    assert "killed" in page.locator(".cause").inner_text()
    legend = page.locator("#timeline .legendtext").all_text_contents()
    assert {f"1. {HOSTILE}, default", "2. short, default"} <= set(legend)


def test_bad_input_is_refused_and_nothing_is_overwritten(run, tmp_path, capsys):
    assert report(tmp_path) == 2
    assert "not a run's folder" in capsys.readouterr().err
    before = (run.folder / "log.csv").read_bytes()
    assert report(run.folder, "--out", run.folder / "log.csv") == 2
    assert (run.folder / "log.csv").read_bytes() == before
    assert report(*[run.folder] * 9) == 2
    assert "more than the 8" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("log.csv", "\n0.020000000,", "\n0.000000000,", "t does not increase"),
        ("log.csv", ",v_s,", ",speed,", "v_s"),
        ("run.json", '"margins"', '"edges"', "margins"),
        ("run.json", '"speed"', '"pace"', "speed"),
    ],
)
def test_a_damaged_run_is_named(run, tmp_path, capsys, file, old, new, words):
    damaged = shutil.copytree(run.folder, tmp_path / "damaged") / file
    damaged.write_text(damaged.read_text().replace(old, new))
    assert report(damaged.parent) == 2
    message = capsys.readouterr().err
    assert file in message
    assert words in message


def test_a_thinned_line_keeps_its_peaks():
    values = np.random.default_rng(0).normal(size=100_003)
    kept = extremes(values, 1000)
    assert len(kept) <= 1002
    assert {0, len(values) - 1, values.argmin(), values.argmax()} <= set(kept)


def test_faces_point_outwards():
    for obstacle in cell(0):
        vertices, faces = scene.form_mesh(scene.place(obstacle, np.zeros(3)).form)
        assert (np.linalg.det(vertices[faces]) > -1e-12).all()


def surface_distance(obstacle, points):
    match obstacle:
        case Sphere():
            return np.linalg.norm(points - obstacle.centre, axis=1) - obstacle.radius
        case Box():
            local = Rotation.from_quat(obstacle.orientation).inv().apply(points - obstacle.centre)
            return (np.abs(local) - np.array(obstacle.size) / 2).max(axis=1)
        case Capsule():
            axis, offsets = np.subtract(obstacle.end, obstacle.start), points - obstacle.start
            shares = (offsets @ axis / (axis @ axis)).clip(0, 1)
            return np.linalg.norm(offsets - np.outer(shares, axis), axis=1) - obstacle.radius
        case Plane():
            return (points - obstacle.point) @ obstacle.normal


@pytest.mark.slow
def test_no_line_of_the_headline_ends_between_a_number_and_its_unit(run, page):
    assert report(run.folder) == 0
    show(page, run.folder / "report.html")
    tops = page.evaluate(
        """() => {
            const headline = document.querySelector('h1');
            headline.style.width = '1px';
            headline.style.overflowWrap = 'normal';
            const range = document.createRange();
            range.selectNodeContents(headline);
            return [...range.getClientRects()].map(box => Math.round(box.top));
        }"""
    )
    assert len(set(tops)) == len(["Arrived", "after", "4.0 s"])
    length, speed = page.locator(".words .quiet .quantity").all_inner_texts()
    assert length.endswith(" m") and speed.endswith(" m/s")
