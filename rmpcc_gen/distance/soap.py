"""SOAP (Vyas et al., 2024): Adam in the eigenbasis of each weight matrix's gradient covariances.

On networks this small it reaches a given error in a fraction of Adam's time.
"""

from __future__ import annotations

import torch

MOMENTUM, MEMORY = 0.95, 0.99
REFRESH = 40  # steps between eigendecompositions


class Soap:
    """The optimiser of one stack of matrices (networks, rows, columns), which it changes in place."""

    def __init__(self, weights: torch.Tensor) -> None:
        count, rows, columns = weights.shape
        self.weights, self.steps = weights, 0
        self.mean, self.square = torch.zeros_like(weights), torch.zeros_like(weights)
        self.covariances = [torch.zeros(count, size, size) for size in (rows, columns)]
        self.left, self.right = (torch.eye(size).repeat(count, 1, 1) for size in (rows, columns))

    def step(self, gradient: torch.Tensor, rate: float) -> None:
        self.covariances[0].baddbmm_(gradient, gradient.mT, beta=MEMORY)
        self.covariances[1].baddbmm_(gradient.mT, gradient, beta=MEMORY)
        if self.steps % REFRESH == 0 or self.steps < 10:
            self._refresh()
        self.steps += 1
        turned = self.left.mT @ gradient @ self.right
        self.mean.lerp_(turned, 1 - MOMENTUM)
        self.square.lerp_(turned * turned, 1 - MEMORY)
        rate *= (1 - MEMORY**self.steps) ** 0.5 / (1 - MOMENTUM**self.steps)
        self.weights.baddbmm_(self.left @ (self.mean / self.square.sqrt().add_(1e-12)), self.right.mT, alpha=-rate)

    def _refresh(self) -> None:
        """Move to the present eigenbasis, and take the moments along."""
        left, right = (torch.linalg.eigh(covariance.double())[1].float() for covariance in self.covariances)
        to_left, to_right = left.mT @ self.left, self.right.mT @ right
        self.mean = to_left @ self.mean @ to_right
        self.square = to_left.square() @ self.square @ to_right.square()
        self.left, self.right = left, right
