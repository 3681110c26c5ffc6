"""NumPy's own file of an array."""

from __future__ import annotations

import numpy as np

from rmpcc_gen.inputs.geometry.content import MOST_POINTS, Content, Damage, check_limit


def read(content: Content) -> np.ndarray:
    """Rows of x, y and z, an image of them, or records with those names."""
    if not content.data.startswith(b"\x93NUMPY"):
        raise Damage("it was not written by `numpy.save`")
    try:
        values = np.load(content.file, mmap_mode="r", allow_pickle=False)
    except Exception:  # a damaged header leads NumPy's parser to raise all kinds
        raise Damage("it is cut short, is damaged, or holds Python objects in place of numbers") from None
    if set(values.dtype.names or ()) >= set("xyz"):
        values = np.stack([values[axis] for axis in "xyz"], axis=-1)
    if values.dtype.kind not in "fiu" or values.ndim < 2 or values.shape[-1] != 3:
        raise Damage(f"it must hold rows of x, y and z, not {values.dtype} of shape {values.shape}")
    check_limit(values.size // 3, MOST_POINTS, "points")
    return np.array(values, float).reshape(-1, 3)
