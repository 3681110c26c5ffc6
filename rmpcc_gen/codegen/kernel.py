"""The networks as the C kernel reads them: tiled weights, and each one's encoding with its adjoint."""

from __future__ import annotations

from pathlib import Path

import casadi as ca
import numpy as np

from rmpcc_gen.codegen import emit
from rmpcc_gen.codegen.folders import cached_text
from rmpcc_gen.distance import encodings, formulas
from rmpcc_gen.distance.encodings import decode, encode
from rmpcc_gen.distance.network import Network

TILE = 8


def padded(size: int) -> int:
    return -(-size // TILE) * TILE


def _tiled(matrix: np.ndarray) -> np.ndarray:
    return matrix.reshape(-1, TILE, matrix.shape[1]).transpose(0, 2, 1)


class Weights:
    """All the networks' numbers, in one array."""

    def __init__(self) -> None:
        self._arrays: list[np.ndarray] = []
        self._size = 0

    def _add(self, array: np.ndarray) -> int:
        self._arrays.append(array.astype(np.float32).ravel())
        self._size += array.size
        return self._size - array.size

    def layers(self, network: Network) -> list[tuple[int, ...]]:
        """Take a network's layers, and return each as the fields of `layer` in C."""
        described: list[tuple[int, ...]] = []
        for index, (weights, biases) in enumerate(network.layers):
            last = index == len(network.layers) - 1
            outputs, inputs = len(biases) if last else padded(len(biases)), padded(weights.shape[1])
            weights = np.pad(weights, ((0, outputs - len(biases)), (0, inputs - weights.shape[1])))
            biases = np.pad(biases, (0, outputs - len(biases)))
            places = self._add(weights if last else _tiled(weights)), self._add(biases)
            described.append((inputs, outputs, *places))
        return described

    def tobytes(self) -> bytes:
        return b"".join(array.tobytes() for array in self._arrays)


def encoding(network: Network, index: int) -> str:
    """The C of `encode_INDEX` and `adjoint_INDEX`, in a section of their own, whose ends the linker names."""
    code = [Path(file) for file in (__file__, emit.__file__, encodings.__file__, formulas.__file__)]
    constants = [part for item in sorted(network.constants.items()) for part in item]
    inputs = index, network.kind, network.inputs, *constants, *code, ca.__version__
    return cached_text("encoding", lambda: _encoding(network, index), *inputs)


def _encoding(network: Network, index: int) -> str:
    x = ca.SX.sym("x", network.inputs)
    features, base = encode(network, x), decode(network, x, ca.SX.zeros(1))
    seed = ca.SX.sym("seed", features.numel())
    gradient = ca.gradient(ca.cse(ca.dot(seed, features) + base), x)
    filled = ca.vertcat(features, ca.SX.zeros(padded(features.numel()) - features.numel()))
    functions = (
        emit.function(f"encode_{index}", {"x": x}, {"features": filled, "base": base}),
        emit.function(f"adjoint_{index}", {"x": x, "of_features": seed}, {"of_x": gradient}),
    )
    return "".join(f'__attribute__((section("network_{index}"))) {function}' for function in functions)
