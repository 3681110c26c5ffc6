"""A network as a torch module."""

from __future__ import annotations

import torch

from rmpcc_gen.distance import formulas
from rmpcc_gen.distance.network import Network

MATHS = formulas.Maths(torch.sqrt, torch.abs, torch.sin, torch.cos, torch.clamp)


class DistanceModule(torch.nn.Module):
    """Raw inputs (batch, inputs) to distances (batch, outputs)."""

    def __init__(self, network: Network) -> None:
        super().__init__()
        self.network = network
        self.layers = torch.nn.ModuleList()
        for weights, biases in network.layers:
            layer = torch.nn.Linear(weights.shape[1], weights.shape[0], device="meta")
            layer.weight = torch.nn.Parameter(torch.tensor(weights), requires_grad=False)
            layer.bias = torch.nn.Parameter(torch.tensor(biases), requires_grad=False)
            self.layers.append(layer)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        columns = [x[..., index] for index in range(self.network.inputs)]
        features, base = formulas.encoded(self.network.kind, self.network.constants, columns, MATHS)
        hidden = torch.stack(features, dim=-1)
        *inner, last = self.layers
        for layer in inner:
            hidden = layer(hidden)
            if self.network.activation == "relu":
                hidden = torch.relu(hidden)
            else:
                slope = torch.clamp(hidden + 0.5, 0, 1)
                hidden = slope * (hidden + 0.5 - slope / 2)
        return last(hidden) + base.unsqueeze(-1)


def torch_module(network: Network) -> torch.nn.Module:
    return DistanceModule(network).eval()
