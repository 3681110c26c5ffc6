"""Where shipped files are read from and where build output goes, in a checkout and in an installed package."""

import os
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
INSTALLED = (PACKAGE / "configs").is_dir()
_SHIPPED = PACKAGE if INSTALLED else PACKAGE.parent
CONFIGS = _SHIPPED / "configs"
NETWORKS = _SHIPPED / "networks"


def generated() -> Path:
    """The folder of solvers and tools: `RMPCC_GENERATED`, else a checkout's `generated/`, else the user's cache."""
    if chosen := os.environ.get("RMPCC_GENERATED"):
        return Path(chosen).expanduser().resolve()
    if not INSTALLED:
        return PACKAGE.parent / "generated"
    from platformdirs import user_cache_path

    return user_cache_path("rmpcc") / "generated"
