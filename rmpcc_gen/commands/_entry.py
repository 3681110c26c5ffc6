"""The options by which `sim` and `run` enter a job in the middle."""

from pathlib import Path
from typing import Annotated

import typer

From = Annotated[str | None, typer.Option("--from", metavar="STEP", help="Begin at the step of this name or number.")]
Resume = Annotated[Path | None, typer.Option(metavar="RUN", help="Go on from where that run's output stopped.")]
Overlap = Annotated[float | None, typer.Option(help="The output that --resume does again, m.", show_default="0.002")]
Holding = Annotated[str | None, typer.Option(metavar="PART", help="Say that this part is in the hand already.")]
