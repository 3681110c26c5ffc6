"""Arrays that users pass in. NumPy's conversions drop a mask, and so bring back the values that it hid."""

from __future__ import annotations

from typing import Any

import numpy as np


def masked_as_nan(given: Any) -> Any:
    """With NaN for whatever is masked in an array, or in a list of arrays. Anything else comes back as it is."""
    if type(given) is np.ndarray:
        return given
    if isinstance(given, list | tuple) and any(isinstance(row, np.ma.MaskedArray) for row in given):
        return [masked_as_nan(row) for row in given]
    if isinstance(given, np.ma.MaskedArray) and given.dtype.kind in "fiub" and np.ma.is_masked(given):
        return np.where(given.mask, np.nan, given.data)
    return given
