"""acados as it comes: SQP-RTI on HPIPM, driven through `AcadosOcpSolver`."""

from __future__ import annotations

import contextlib
import ctypes
import io
import json
import shutil
import tempfile
from ctypes import c_char_p, c_int, c_void_p
from pathlib import Path
from typing import Any

import numpy as np
from acados_template import AcadosOcpSolver

from rmpcc_gen.codegen import acados, libtorch, toolchain
from rmpcc_gen.evaluation.benchmark.baselines import native
from rmpcc_gen.evaluation.benchmark.baselines.given import columns, row_weights
from rmpcc_gen.evaluation.benchmark.race import Contender, Details
from rmpcc_gen.evaluation.benchmark.recording import Recording
from rmpcc_gen.obstacles import Sphere
from rmpcc_gen.ocp.problem import UNIT_STEP, Problem

LIBRARY = f"libacados_ocp_solver_{acados.NAME}.so"
OPTIONS = {
    "qp_tol_stat": 1e-3,
    "qp_tol_eq": 1e-4,
    "qp_tol_ineq": 1e-4,
    "qp_tol_comp": 1e-5,
    "qp_mu0": 1e-2,
    "qp_warm_start": 2,
}
WHEN_FLAT = {"qp_tol_comp": 1e-7}


def _build(problem: Problem, folder: Path, networks: libtorch.Embedding | None) -> None:
    """Against the toolchain's renamed libraries, since Fatrop brings another BLASFEO into this process."""
    tools, source, libraries = toolchain.ensure(), folder / "acados", list(toolchain.LIBRARIES.values())
    with contextlib.redirect_stdout(io.StringIO()):
        acados.generate(problem, source, networks.complete if networks else None, hpipm_mode="SPEED")
    shutil.copytree(tools / "lib", folder, dirs_exist_ok=True)
    (folder / "libacados.so").symlink_to(toolchain.LIBRARIES["libacados.so"])
    if networks:
        shutil.copytree(networks.library.parent, folder, dirs_exist_ok=True)
        libraries.append(networks.library.name)
    include = tools / "acados/install/include"
    headers = [source, include, *(include / name / "include" for name in ("blasfeo", "hpipm"))]
    files = [*source.glob("acados_solver_*.c"), *source.glob("*/*.c")]
    link = ["-Wl,--disable-new-dtags,-rpath,$ORIGIN,--no-as-needed", f"-L{folder}", *(f"-l:{n}" for n in libraries)]
    native.compile_library(files, folder / LIBRARY, *(f"-I{path}" for path in headers), *link)


def _load(folder: Path) -> AcadosOcpSolver:
    ctypes.CDLL(str(folder / LIBRARY))  # which finds the libraries beside it
    description = json.loads((folder / "acados" / f"{acados.NAME}.json").read_text())
    with tempfile.NamedTemporaryFile("w") as file, contextlib.redirect_stdout(io.StringIO()):
        json.dump(description | dict.fromkeys(("acados_lib_path", "code_export_directory"), str(folder)), file)
        file.flush()
        return AcadosOcpSolver(None, json_file=file.name, generate=False, build=False)


class Acados(Contender):
    """Given the recorded distances. It calls acados' C setters itself, since `set` would double its time."""

    def __init__(
        self, name: str, recording: Recording, problem: Problem, networks: libtorch.Embedding | None = None
    ) -> None:
        super().__init__(name, recording)
        label = "libtorch" if networks else "acados"
        folder = native.cached(label, problem, __file__, lambda folder: _build(problem, folder, networks))
        self._solver = solver = _load(folder)
        config, robot = recording.config, problem.stage.robot
        self._command = slice(robot.n + 1, 2 * robot.n + 1)
        for option, value in (OPTIONS | (WHEN_FLAT if self.flat else {})).items():
            solver.options_set(option, value)
        self._lengths = recording.problems[0].parameters[:-1, columns(problem)["dt"].start] / UNIT_STEP
        self._weights = row_weights(recording, problem)
        self._changes = np.cumsum(np.r_[True, np.diff(self._weights, axis=0).any(axis=1)]).tolist()
        self._changed = 0
        for k in range(config.horizon.stages):
            for side, sign in (("l", -1), ("u", 1)):
                solver.constraints_set(k, f"{side}bu", sign * config.limits.acceleration * robot.acceleration)
                solver.constraints_set(k + 1, f"{side}bx", sign * config.limits.velocity * robot.velocity)

        library = ctypes.PyDLL(str(folder / LIBRARY))
        self._x, self._u = map(np.zeros_like, recording.problems[0].nominal)
        self._p = np.zeros((len(self._x), problem.stage.p.numel()))
        update, put = getattr(library, f"{acados.NAME}_acados_update_params"), library.ocp_nlp_out_set
        bound, solve = library.ocp_nlp_constraints_model_set, getattr(library, f"{acados.NAME}_acados_solve")
        capsule, whose = c_void_p(solver.capsule), (c_void_p(solver.nlp_config), c_void_p(solver.nlp_dims))
        self._calls: list[Any] = [
            (update, (capsule, k, c_void_p(p.ctypes.data), c_int(len(p)))) for k, p in enumerate(self._p)
        ]
        for function, target, fields in (
            (put, solver.nlp_out, {b"x": self._x, b"u": self._u}),
            (bound, solver.nlp_in, {b"lbx": self._x[:1], b"ubx": self._x[:1]}),
        ):
            self._calls += [
                (function, (*whose, c_void_p(target), k, c_char_p(field), c_void_p(row.ctypes.data)))
                for field, rows in fields.items()
                for k, row in enumerate(rows)
            ]
        self._calls.append((solve, (capsule,)))

    def _weigh(self, index: int) -> None:
        if self._changes[index] != self._changed:
            self._changed = self._changes[index]
            for k, length in enumerate(self._lengths):
                self._solver.cost_set(k, "Zl", length * self._weights[index])

    def step(self, index: int) -> np.ndarray:
        self._weigh(index)
        (self._x[:], self._u[:]), _, self._p[:], *_ = self.recording.problems[index]
        for function, arguments in self._calls:
            self._solver.status = function(*arguments)
        return self._solver.get(1, "x")[self._command]

    def details(self) -> Details:
        solver = self._solver
        whole, qp = (float(np.sum(solver.get_stats(name))) for name in ("time_tot", "time_qp"))
        details = Details(solver.status == 0, int(np.sum(solver.get_stats("qp_iter"))), (0, 0, whole - qp, qp))
        if not details.solved:
            solver.reset()
        return details


def _for_libtorch(recording: Recording, index: int, problem: Problem) -> np.ndarray:
    """A state's parameters, with each row's `source` and `centre` in place of the kernel's distances."""
    recorded, where, config = recording.problems[index], columns(problem), recording.config
    first, last = where["source"].start, where["centre"].stop
    parameters = np.insert(recorded.parameters, [first] * (last - first), 0, axis=1)
    times = np.cumsum(np.r_[0, parameters[:-1, where["dt"].start]])
    pairs = sum(network.kind in ("pair", "paper_self") for network in problem.stage.networks)
    for slot, (number, subject) in enumerate(recorded.slots):
        obstacle = recording.states[index].obstacles[number] if subject >= 0 and number >= 0 else None
        if isinstance(obstacle, Sphere):
            ahead = config.barriers.obstacle_motion * (times + obstacle.age + config.delay)
            centres = parameters[:, where["centre"]].reshape(len(times), -1, 3)
            centres[:, slot], subject = obstacle.centre + np.outer(ahead, obstacle.velocity), pairs + subject
        elif obstacle or subject >= pairs:  # no network gives this distance
            subject = -1
        parameters[:, first + slot] = subject
        if subject >= 0:
            parameters[:, where["distance"].start + slot] = 0
            parameters[:, where["distance_gradient"]][:, slot :: config.rows] = 0
    return parameters


class AcadosLibtorch(Acados):
    """The plain way: acados calls the networks through `L4CasADi`, and is driven by its own Python methods."""

    def __init__(self, name: str, recording: Recording, problem: Problem) -> None:
        super().__init__(name, recording, problem, libtorch.embed(problem.stage))
        self._parameters = [_for_libtorch(recording, index, problem) for index in range(len(recording.states))]

    def step(self, index: int) -> np.ndarray:
        solver, problem = self._solver, self.recording.problems[index]
        self._weigh(index)
        for field, rows in (("p", self._parameters[index]), ("x", problem.nominal.x), ("u", problem.nominal.u)):
            for k, row in enumerate(rows):
                solver.set(k, field, row)
        solver.set(0, "lbx", problem.nominal.x[0])
        solver.set(0, "ubx", problem.nominal.x[0])
        solver.solve()
        return solver.get(1, "x")[self._command]
