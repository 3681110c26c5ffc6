"""What `rmpcc check` says of a job."""

from __future__ import annotations

from typing import NamedTuple

from rmpcc_gen.ocp.settings import ControllerConfig
from rmpcc_gen.progress import progress
from rmpcc_gen.run.findings import Finding, Findings, without_solver
from rmpcc_gen.run.job import Job
from rmpcc_gen.scenario.program import Program
from rmpcc_gen.scenario.steps import PathStep


class Outlook(NamedTuple):
    findings: list[Finding]
    notes: list[str]
    size: str  # how long the job is, and what it takes

    @property
    def fatal(self) -> bool:
        return any(finding.fatal for finding in self.findings)

    @property
    def verdict(self) -> str:
        count = len(self.findings)
        return f"{f'{count} warning' + 's' * (count > 1) if count else 'nothing found'}. {self.size}"


def outlook(job: Job) -> Outlook:
    found = Outlook(job.findings, _notes(job.program), "")
    if found.fatal:
        return found
    how = ", by a plan" if job.plan else ""
    return found._replace(size=f"{_size(job.program)}, {_takes(job.program, job.forecast())}{how}")


def outlook_without_solver(program: Program, config: ControllerConfig) -> Outlook:
    """For an arm that has no networks yet."""
    if not program.single:
        note = "with no solver, the steps are checked, and neither planned nor rehearsed"
        return Outlook([Finding(False, text) for text in program.warnings], [note, *_notes(program)], _size(program))
    prepared = without_solver(program.scenario, config)
    with progress("checking the job"):
        findings = Findings(program.scenario, config, prepared).findings()
    notes = ["with no solver, the job is planned on exact geometry, and not rehearsed", *_notes(program)]
    return Outlook(findings, notes, f"{_size(program)}, {_takes(program, prepared.rehearsal.seconds)}")


def _notes(program: Program) -> list[str]:
    smoothed = max((step.path._smoothed[0] for step in program.steps if isinstance(step, PathStep)), default=0.0)
    return [f"smoothing moves the path's points by at most {1e3 * smoothed:.2g} mm"] if smoothed else []


def _size(program: Program) -> str:
    paths = [step.path for step in program.steps if isinstance(step, PathStep)]
    steps = "" if program.single else f"{len(program.steps):,} steps, "
    return f"{steps}{sum(len(path.positions) for path in paths):,} poses, {sum(path.length for path in paths):.4g} m"


def _takes(program: Program, seconds: float) -> str:
    if seconds > program.timeout:
        return "but its moving obstacles hold it up past its timeout"
    return f"about {seconds:.1f} s"
