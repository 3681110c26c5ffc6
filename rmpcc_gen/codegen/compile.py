"""From a folder of C to a shared library that needs only what lies beside it."""

from __future__ import annotations

import os
import shutil
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from rmpcc_gen.codegen import cpu, objects
from rmpcc_gen.codegen.toolchain import LIBRARIES, compiler, run

COMMON = ("-std=gnu11", "-fPIC", "-fvisibility=hidden", "-fno-math-errno", "-fno-trapping-math", "-ffp-contract=fast")

# A step reads all our other code ahead. These run between steps, or only beside some obstacles.
SELDOM = (
    *("cpu", "job", "settings", "estimate", "convex", "elements", "patch", "tree", "walk", "walls"),
    *("flat", "refuge", "escape", "forecast", "timing", "separation", "interior", "inspect"),
    *("polyline", "streaming", "torques", "equipment", "fit"),
)
# These gain from -O3. In the others, the longer code costs more than it saves.
LOOPS = ("riccati", "qp", "interior", "network", "arm", "capsules", "convex", "tree", "walk", "sweep", "refuge")


def _is_acados(file: Path) -> bool:
    return "acados" in (file.parent.name, file.parent.parent.name)


def _place(file: Path) -> tuple[int, Path]:
    """In the library. See `core/base/usual_first.c`."""
    seldom = _is_acados(file) or file.stem in SELDOM or file.stem.startswith("encodings")
    seldom |= file.parent.name in ("planning", "stream")
    return {"usual_first": 0, "usual_last": 2}.get(file.stem, 3 if seldom else 1), file


def optimisation(file: Path) -> list[str]:
    """acados' own functions are most of the text. They run only beside HPIPM or libtorch, which take far longer."""
    machine = [f"-m{name}" for name in cpu.features()]
    if file.name == "cpu.c":
        return ["-O1"]
    if _is_acados(file):
        return ["-O0"]
    if file.name.startswith(("encodings", "terms")):
        return ["-O1", "-fexpensive-optimizations", *machine]
    return ["-O3" if file.stem in LOOPS else "-O2", *machine]


def library(
    source: Path,
    target: Path,
    toolchain: Path,
    others: Sequence[str] = (),
    options: Callable[[Path], list[str]] = optimisation,
) -> None:
    """`source` holds our C, and acados' in `acados/`. `others` are more libraries to link, beside `target`."""
    include = toolchain / "acados/install/include"
    headers = [source, source / "acados", include, *(include / name / "include" for name in ("blasfeo", "hpipm"))]
    files = [file for file in source.rglob("*.c") if file.parent.name != "acados" or "acados_solver_" in file.name]
    files.sort(key=lambda file: (optimisation(file) == ["-O0"], -file.stat().st_size))

    def compiled(file: Path) -> Path:
        return objects.compiled(file, [*COMMON, *options(file)], headers, source)

    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        made = dict(zip(files, pool.map(compiled, files), strict=True))
    linked = [str(made[file]) for file in sorted(files, key=_place)]
    for name in LIBRARIES.values():
        shutil.copy(toolchain / "lib" / name, target.parent)
    # An RPATH, unlike a RUNPATH, also serves the libraries that ours loads.
    link = ["-shared", "-Wl,--disable-new-dtags,-rpath,$ORIGIN,--no-as-needed,-z,now", f"-Wl,-soname,{target.name}"]
    needed = [f"-L{target.parent}", *(f"-l:{name}" for name in (*LIBRARIES.values(), *others)), "-lm"]
    run([*compiler(), *link, *linked, *needed, "-o", str(target)], "linking the solver")
    for file in made.values():
        file.unlink()
    objects.delete_unused()
