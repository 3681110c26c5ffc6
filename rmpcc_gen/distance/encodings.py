"""A network's encoding and decoding as CasADi expressions, from which the kernel's C is written."""

from __future__ import annotations

import casadi as ca

from rmpcc_gen.distance import formulas
from rmpcc_gen.distance.network import Network

MATHS = formulas.Maths(ca.sqrt, ca.fabs, ca.sin, ca.cos, lambda x, low, high: ca.fmin(ca.fmax(x, low), high))


def encode(network: Network, x: ca.SX) -> ca.SX:
    """The first layer's input."""
    return ca.vertcat(*formulas.encoded(network.kind, network.constants, ca.vertsplit(x), MATHS)[0])


def decode(network: Network, x: ca.SX, y: ca.SX) -> ca.SX:
    """The distances, from the last layer's output `y`. Most of this is in `encode` too: `casadi.cse` merges them."""
    return y + formulas.encoded(network.kind, network.constants, ca.vertsplit(x), MATHS)[1]
