"""The user's own torch modules, as `torch.export.save` writes them."""

from __future__ import annotations

import functools
import logging
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from rmpcc_gen.errors import InputError

if TYPE_CHECKING:
    import torch

MOST_OUTPUTS = 32


class Module(NamedTuple):
    """From `q`, of shape (1, joints), to distances in metres, of shape (1, outputs)."""

    network: torch.nn.Module
    outputs: int


@functools.cache
def load_module(file: Path, joints: int) -> Module:
    import torch

    logging.getLogger("torch.export").setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings(action="ignore"), file.open("rb") as content:
            network = torch.export.load(content).module().requires_grad_(False)
    except Exception as error:
        raise InputError(f"{file}: not a module that `torch.export.save` wrote: {first_line(error)}") from None
    try:
        distances = network(torch.zeros(1, joints))
    except Exception as error:
        raise InputError(f"{file}: the module must take float32 of shape (1, {joints}): {first_line(error)}") from None
    shape = tuple(distances.shape) if isinstance(distances, torch.Tensor) else ()
    if len(shape) != 2 or shape[0] != 1 or not 1 <= shape[1] <= MOST_OUTPUTS or distances.dtype != torch.float32:
        given = f"{distances.dtype} of shape {shape}" if isinstance(distances, torch.Tensor) else "no single tensor"
        raise InputError(f"{file}: the module must give float32 of shape (1, 1 to {MOST_OUTPUTS}), but gives {given}")
    return Module(network, shape[1])


def first_line(error: Exception) -> str:
    return str(error).strip().partition("\n")[0][:300]
