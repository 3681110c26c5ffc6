"""`h = d(q, t) - clearance`, for a link against another link or against an obstacle, in metres.

`clearance` is the obstacle's radius, the margin, the network's worst over-estimate and the obstacle's uncertainty.
`∂h/∂t` is the obstacle's own approach, which the paper leaves out.
"""

from rmpcc_gen.ocp.embedding import first_order
from rmpcc_gen.ocp.rbf import condition
from rmpcc_gen.ocp.stage import Rows, Stage


def rows(stage: Stage) -> Rows:
    """At each step the runtime gives these rows to the most urgent pairs, and names them."""
    distance = first_order(stage)
    count = distance.numel()
    h = distance - stage.parameter("clearance", count)
    return Rows(condition(stage, h, stage.parameter("approach", count)), [""] * count)
