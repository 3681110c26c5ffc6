"""The vector operations at each width, against NumPy."""

import ctypes
import subprocess
from pathlib import Path

import numpy as np
import pytest
from probes import WIDTHS

from rmpcc_gen.codegen import compile


@pytest.mark.parametrize("flags", WIDTHS.values(), ids=WIDTHS)
def test_each_lane_is_numpys(load, tmp_path, flags):
    source, library = load("panda")._solver.folder / "source", tmp_path / "probe.so"
    options = ["-O2", *compile.COMMON, "-fvisibility=default", *flags, "-Wno-psabi", f"-I{source}", "-shared"]
    subprocess.run(["cc", *options, Path(__file__).with_name("lanes_probe.c"), "-lm", "-o", library], check=True)
    probe, random = ctypes.CDLL(str(library)), np.random.default_rng(0)
    width = probe.width()
    for _ in range(200):
        a, b = random.uniform(0, 9, (2, width)).astype(np.float32)
        found = np.empty((5, width), np.float32)
        bits = probe.operate(a.ctypes, b.ctypes, found.ctypes)
        assert bits == (a < b) @ (1 << np.arange(width))
        assert (found[:3] == [np.minimum(a, b), np.maximum(a, b), np.sqrt(a)]).all()
        assert (found[3, 0], found[4, 0]) == (a.min(), a.max())
