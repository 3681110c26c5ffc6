"""The vector operations at each width, against NumPy."""

import ctypes
import subprocess
from pathlib import Path

import numpy as np
import pytest
from probes import WIDTHS

from rmpcc_gen.codegen import compile


@pytest.fixture(params=WIDTHS.values(), ids=WIDTHS)
def probe(load, tmp_path, request):
    source, library = load("panda")._solver.folder / "source", tmp_path / "probe.so"
    options = ["-O2", *compile.COMMON, "-fvisibility=default", *request.param, "-Wno-psabi", f"-I{source}", "-shared"]
    subprocess.run(["cc", *options, Path(__file__).with_name("lanes_probe.c"), "-lm", "-o", library], check=True)
    return ctypes.CDLL(str(library))


def test_each_lane_is_numpys(probe):
    width, random = probe.width(), np.random.default_rng(0)
    for _ in range(200):
        a, b = random.uniform(0, 9, (2, width)).astype(np.float32)
        found = np.empty((5, width), np.float32)
        bits = probe.operate(a.ctypes, b.ctypes, found.ctypes)
        assert bits == (a < b) @ (1 << np.arange(width))
        assert (found[:3] == [np.minimum(a, b), np.maximum(a, b), np.sqrt(a)]).all()
        assert (found[3, 0], found[4, 0]) == (a.min(), a.max())


def test_each_lane_of_doubles_is_numpys(probe):
    width, random = probe.width() // 2, np.random.default_rng(0)
    for _ in range(2000):
        scales = random.choice([0, 1e-9, 1, 1, 1, 1e4, np.nan], (2, width), p=[*[0.165] * 6, 0.01])
        a, b = scales * random.normal(size=(2, width))
        found = np.empty((5, width))
        probe.operate_on_doubles(a.ctypes, b.ctypes, found.ctypes)
        assert found[:3] == pytest.approx(np.array([np.sin(a), np.cos(a), np.arctan2(a, b)]), abs=1e-15, nan_ok=True)
        assert np.array_equal(found[3], np.sqrt(np.where(b < 0, np.nan, b)), equal_nan=True)
        assert found[4, 0] == pytest.approx(b.sum(), abs=1e-10, nan_ok=True)


def test_gathering_and_scattering_transpose_any_count(probe):
    width, random = probe.width() // 2, np.random.default_rng(0)
    for count in range(1, 3 * width):
        rows, used = random.normal(size=(width, count)), int(random.integers(width + 1))
        columns, back = np.zeros((count, width)), np.zeros((width, count))
        probe.gather_and_scatter(rows.ctypes, count, columns.ctypes, back.ctypes, used)
        assert (columns == rows.T).all()
        assert (back[:used] == rows[:used]).all() and not back[used:].any()
