"""`embedding: libtorch`: acados' constraint function itself calls the networks, through `L4CasADi`.

The runtime still chooses which pair stands behind each row, and says so in the parameters `source` and `centre`.
Kinematics and encodings are CasADi's. Each torch module gives its own gradient, so a stage calls it once.
"""

from __future__ import annotations

import shutil
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

import casadi as ca
import torch

from rmpcc_gen.codegen import build, l4c
from rmpcc_gen.codegen.folders import made_once
from rmpcc_gen.codegen.stacks import Stack
from rmpcc_gen.codegen.toolchain import compiler, run
from rmpcc_gen.distance.encodings import decode, encode
from rmpcc_gen.distance.network import Network
from rmpcc_gen.errors import InputError
from rmpcc_gen.locations import generated
from rmpcc_gen.ocp.modules import first_line, load_module
from rmpcc_gen.ocp.settings import Horizon
from rmpcc_gen.ocp.stage import Stage
from rmpcc_gen.robot.kinematics import joint_frames


def _sources(stage: Stage) -> list[tuple[Network, int] | None]:
    """By `source`, the network and its output: the pairs, and then each part against a sphere's centre."""
    pairs = [(network, 0) for network in stage.networks if network.kind in ("pair", "paper_self")]
    parts = {
        part: (network, output)
        for network in stage.networks
        if network.kind in ("point", "paper_obstacle")
        for output, part in enumerate(network.parts)
    }
    return [*pairs, *(parts.get(part) for part in range(len(stage.geometry.parts)))]


def _input(stage: Stage, network: Network, centre: ca.SX) -> ca.SX:
    """As the table in `distance/network.py` has it."""
    if network.kind.startswith("paper"):
        return ca.vertcat(stage.q, centre)[: network.inputs]
    frames = joint_frames(stage.robot, stage.q)
    (rotation, origin), *other = (frames[stage.geometry.parts[part].joint] for part in network.parts)
    if not other:
        return rotation.T @ (centre - origin)
    return ca.vertcat(ca.vec(rotation.T @ other[0][0]), rotation.T @ (other[0][1] - origin))


def _switches(stage: Stage, stacks: list[list[Network]], width: int) -> list[ca.Function]:
    """What comes before a row's network and what comes after it, each chosen by `source`."""
    centre, result = ca.SX.sym("centre", 3), ca.SX.sym("result", 1 + width)
    before, after = [], []
    for index, source in enumerate([*_sources(stage), None]):
        stack, row, distance = -1, ca.SX.zeros(2 + width), ca.SX(0)
        if source:
            network, output = source
            stack = next(number for number, members in enumerate(stacks) if network in members)
            x = _input(stage, network, centre)
            features = encode(network, x)
            row[: 2 + features.numel()] = ca.vertcat(stacks[stack].index(network), output, features)
            distance = decode(network, x, result[0])
        gradient = ca.gradient(ca.cse(distance + ca.dot(result[1:], row[2:])), stage.q)
        before.append(ca.Function(f"before_{index}", [stage.q, centre], ca.cse([ca.SX(stack), row])))
        linear = ca.densify(ca.vertcat(distance, gradient))
        after.append(ca.Function(f"after_{index}", [stage.q, centre, result], [ca.cse(linear)]))
    named = ("before", before), ("after", after)
    return [ca.Function.conditional(name, cases[:-1], cases[-1]).map(stage.config.rows) for name, cases in named]


def _rows(stage: Stage, q: ca.MX, source: ca.MX, centres: ca.MX, name: str, folder: Path) -> ca.MX:
    """A line for each collision row: its distance, and the gradient in `q`."""
    kinds: dict[tuple[int, str], list[Network]] = {}
    for network in stage.networks:
        kinds.setdefault((len(network.layers), network.activation), []).append(network)
    width, rows = max(network.layers[0][0].shape[1] for network in stage.networks), stage.config.rows
    before, after = _switches(stage, list(kinds.values()), width)
    stack, inputs = (value.T for value in before(source.T, q, centres))
    x, results = ca.MX.sym("x", rows, 2 + width), ca.MX.zeros(rows, 1 + width)
    for index, networks in enumerate(kinds.values()):
        result = l4c.through_libtorch(Stack(networks, width), x, f"{name}_{index}", folder)
        mine = stack == index
        cases = ca.Function(f"used_{index}", [x], [result]), ca.Function("unused", [x], [ca.MX.zeros(result.shape)])
        results += mine * ca.Function.if_else(f"stack_{index}", *cases)(ca.sum1(mine) > 0, mine * inputs)
    return after(source.T, q, centres, results.T).T


def _module(file: Path, q: ca.MX, name: str, folder: Path) -> ca.MX:
    """A line for each output: its value, and the gradient in `q`."""
    network = load_module(file, q.numel()).network

    def linearised(x: torch.Tensor) -> torch.Tensor:
        gradients, distances = torch.func.jacrev(lambda x: (network(x),) * 2, has_aux=True)(x)
        return torch.cat([distances.T, gradients[0, :, 0]], dim=1)

    try:
        return l4c.through_libtorch(linearised, q.T, name, folder)
    except RuntimeError as error:
        raise InputError(f"{file}: L4CasADi cannot trace the module and its gradient: {first_line(error)}") from None


def _make(stage: Stage, name: str, folder: Path) -> None:
    shutil.copy(l4c.RUNTIME, folder)
    rows = stage.config.rows
    q, source, centres = ca.MX.sym("q", stage.robot.n), ca.MX.sym("source", rows), ca.MX.sym("centres", 3, rows)
    own = [_module(file, q, f"{name}_own_{index}", folder) for index, file in enumerate(stage.config.modules)]
    outputs = [_rows(stage, q, source, centres, name, folder), *own]
    code = ca.CodeGenerator(f"{name}.c")
    code.add(ca.Function(name, [q, source, centres], outputs))
    file, target = Path(code.generate(f"{folder}/")), folder / f"lib{name}.so"
    needed = [f"-L{folder}", *(f"-l:{library.name}" for library in folder.glob(f"lib{name}_*.so")), "-lm"]
    link = [*l4c.LINK, f"-Wl,-soname,{target.name}", *needed]
    run([*compiler(), "-O0", str(file), *link, "-o", str(target)], "compiling the networks' encodings")
    file.unlink()


class Embedding(NamedTuple):
    complete: ca.Function  # a stage's parameters, with libtorch's distances and gradients among them
    library: Path  # to link; it needs all the files beside it


def embed(stage: Stage) -> Embedding:
    """This adds the parameters `source` and `centre` to the stage."""
    rows = stage.config.rows
    any_solver = stage.config.model_copy(update={"horizon": Horizon.model_validate({}), "solver": "fast"})
    name = f"networks_{build.emitted_key(stage.robot.config, any_solver)}"
    library = made_once(generated() / name, lambda folder: _make(stage, name, folder)) / f"lib{name}.so"

    stage.parameter("source", rows), stage.parameter("centre", 3 * rows)
    p = ca.MX.sym("p", stage.p.numel())
    ends = accumulate((symbol.numel() for symbol in stage.parameters.values()), initial=0)
    fields = dict(zip([*stage.parameters, "settings"], ca.vertsplit(p, [*ends, p.numel()]), strict=True))
    given = fields["distance_at"], fields["source"], ca.reshape(fields["centre"], 3, rows)
    found, *own = ca.external(name, str(library)).call(given)
    for field, values in (("distance", found[:, 0]), ("distance_gradient", found[:, 1:])):
        has_network = ca.repmat(fields["source"] >= 0, values.shape[1])  # a box or a plane has none
        fields[field] = ca.if_else(has_network, ca.vec(values), fields[field])
    fields |= {f"module_{index}": ca.vec(values) for index, values in enumerate(own)}
    return Embedding(ca.Function("complete", [p], [ca.vertcat(*fields.values())]), library)
