"""How the distance networks enter the graph."""

import zlib
from pathlib import Path

import casadi as ca

from rmpcc_gen.locations import generated
from rmpcc_gen.ocp.stage import Stage
from rmpcc_gen.writing import whole_file


def _from_l4casadi(joints: int, rows: int) -> ca.Function:
    import torch
    from l4casadi.realtime import RealTimeL4CasADi

    model = RealTimeL4CasADi(torch.nn.Linear(joints, rows).eval(), approximation_order=1, name="distances")
    q = ca.MX.sym("q", joints)
    distances = model(q)
    return ca.Function("taylor", [q, model.get_sym_params()], [distances]).expand()


def _taylor(joints: int, rows: int) -> ca.Function:
    """It depends on its sizes alone, so it is cached: importing torch would be a large part of each generation."""
    source = zlib.crc32(Path(__file__).read_bytes())
    file = generated() / "functions" / f"taylor-{joints}-{rows}-{ca.__version__}-{source:08x}.casadi"
    if not file.exists():
        file.parent.mkdir(parents=True, exist_ok=True)
        with whole_file(file) as made:
            _from_l4casadi(joints, rows).save(str(made))
    return ca.Function.load(str(file))


def first_order(stage: Stage) -> ca.SX:
    """The distance of each row, as l4casadi's first-order model in `q`: the paper's linearisation.

    The model's point, value and gradient are parameters. Which network stands behind a row changes from step to
    step, so l4casadi is given the shape of the map alone, and the kernel in `core/` fills the parameters.
    """
    joints, rows = stage.robot.n, stage.config.rows
    point, value = stage.parameter("distance_at", joints), stage.parameter("distance", rows)
    return _taylor(joints, rows)(stage.q, ca.vertcat(point, value, stage.parameter("distance_gradient", rows * joints)))
