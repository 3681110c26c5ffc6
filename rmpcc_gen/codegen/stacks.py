"""The robot's networks as torch modules that serve all the rows of a stage in one call."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import torch

from rmpcc_gen.distance.network import Network


def _stacked(arrays: Sequence[np.ndarray], shape: Sequence[int]) -> torch.Tensor:
    padded = [np.pad(array, [(0, to - size) for to, size in zip(shape, array.shape, strict=True)]) for array in arrays]
    return torch.tensor(np.stack(padded), dtype=torch.float32)


class Stack(torch.nn.Module):
    """Networks of one depth and activation, padded with zeros to the same widths.

    A row of the input is the index of a network, the index of one of its outputs, and `features` features. A row of
    the result is that output, and its gradient in the features.
    """

    def __init__(self, networks: Sequence[Network], features: int) -> None:
        super().__init__()
        self.smooth, self.alone = networks[0].activation == "smooth_relu", len(networks) == 1
        self.layers = []
        for layers in zip(*(network.layers for network in networks), strict=True):
            weights, biases = zip(*layers, strict=True)
            outputs = max(map(len, biases))
            self.layers.append((_stacked(weights, (outputs, features)), _stacked(biases, (outputs,))))
            features = outputs

    def forward(self, rows: torch.Tensor) -> torch.Tensor:
        which, output, values = rows[:, 0].long(), rows[:, 1].long(), rows[:, 2:]
        values = values if self.alone else values[:, None]  # a matrix of one row, for each row's own weights
        *hidden, (last_weights, last_biases) = self.layers
        way_back = []
        for weights, biases in hidden:
            if self.alone:
                weights, sums = weights[0], torch.addmm(biases[0], values, weights[0].T)
            else:
                weights = weights.index_select(0, which)
                sums = torch.baddbmm(biases[:, None].index_select(0, which), values, weights.mT)
            if self.smooth:
                slope = torch.clamp(sums + 0.5, 0, 1)
                values = slope * torch.add(sums + 0.5, slope, alpha=-0.5)
            else:
                values = torch.relu(sums)
                slope = torch.sign(values)
            way_back.append((weights, slope))
        gradient = last_weights[which, output].reshape(values.shape)
        distance = (gradient * values).sum(-1).flatten() + last_biases[which, output]
        for weights, slope in reversed(way_back):
            gradient = (torch.mm if self.alone else torch.bmm)(gradient * slope, weights)
        return torch.cat([distance[:, None], gradient.flatten(1)], dim=1)
