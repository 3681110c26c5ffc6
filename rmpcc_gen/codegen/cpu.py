"""The instructions that a solver is compiled for: those of this CPU, by name, so that another can be refused."""

from __future__ import annotations

import functools
import os
import platform
from pathlib import Path

from rmpcc_gen.errors import SetupError

# GCC's name, which serves both in -mNAME and in __builtin_cpu_supports, is the kernel's too.
_NEEDED = ("avx", "avx2", "fma")  # by the BLASFEO of the acados wheel
_WIDER = ("avx512f", "avx512vl", "avx512dq")


@functools.cache
def _present() -> frozenset[str]:
    with Path("/proc/cpuinfo").open() as file:
        return frozenset(next((line for line in file if line.startswith("flags")), "").split())


def features() -> tuple[str, ...]:
    """What the C code may use. `RMPCC_CPU=avx2` leaves AVX-512 out, for a solver that is to be copied elsewhere."""
    if platform.machine() != "x86_64":
        return ()
    if missing := [name for name in _NEEDED if name not in _present()]:
        raise SetupError(f"this CPU lacks {', '.join(missing)}, which the linear algebra of acados was built with")
    chosen = os.environ.get("RMPCC_CPU", "native").lower()
    if chosen not in ("native", "avx2"):
        raise SetupError(f"RMPCC_CPU is {chosen!r}; it may be native or avx2")
    return _NEEDED + (_WIDER if chosen == "native" and _present().issuperset(_WIDER) else ())
