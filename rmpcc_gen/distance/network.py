"""A trained distance network, as plain arrays."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from rmpcc_gen.distance import formulas

Kind = Literal["point", "pair", "paper_self", "paper_obstacle"]
Layers = list[tuple[np.ndarray, np.ndarray]]


@dataclass(frozen=True, eq=False)
class Network:
    """A perceptron between an encoding and a decoding. Its outputs are signed distances in metres.

    | kind             | input                                                               | `parts`          |
    |------------------|---------------------------------------------------------------------|------------------|
    | `point`          | a point in the frame of the part's joint                            | the part         |
    | `pair`           | b's joint frame in a's: the rotation by columns, then the position  | a, b             |
    | `paper_self`     | q                                                                   | none             |
    | `paper_obstacle` | q, then a point in the base's frame                                 | one per output   |
    """

    name: str
    kind: Kind
    parts: tuple[int, ...]
    layers: Layers  # (weights (out, in), biases), in float32
    activation: Literal["relu", "smooth_relu"]  # on every layer but the last
    over_estimate: np.ndarray  # for each output, the most that it was found to exceed the truth near contact
    constants: dict[str, np.ndarray] = field(default_factory=dict)  # of the encoding and the decoding

    @property
    def inputs(self) -> int:
        return {"point": 3, "pair": 12}.get(self.kind) or self.layers[0][0].shape[1] // 3

    def __call__(self, x: np.ndarray) -> np.ndarray:
        """The distances (rows, outputs) for inputs (rows, inputs)."""
        features, base = formulas.in_numpy(self.kind, self.constants, x)
        for weights, biases in self.layers[:-1]:
            features = features @ weights.T + biases
            if self.activation == "relu":
                features = np.maximum(features, 0)
            else:
                slope = np.clip(features + 0.5, 0, 1)
                features = slope * (features + 0.5 - slope / 2)
        weights, biases = self.layers[-1]
        return base[:, None] + features @ weights.T + biases
