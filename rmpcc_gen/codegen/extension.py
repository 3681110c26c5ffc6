"""`core/python/`, compiled for this Python and this NumPy as an extension module."""

from __future__ import annotations

import functools
import sysconfig
from importlib.machinery import ExtensionFileLoader
from importlib.util import module_from_spec, spec_from_loader
from pathlib import Path
from types import ModuleType

import numpy as np

from rmpcc_gen.codegen.toolchain import say
from rmpcc_gen.errors import SetupError
from rmpcc_gen.locations import PACKAGE
from rmpcc_gen.obstacles import native

NAME = "rmpcc_python"
FOLDER = PACKAGE / "core/python"
FILES = ("module.c", "arguments.c", "steps.c", "binding.h")
FLAGS = ("-O2", "-DNDEBUG", "-fno-plt", "-fvisibility=hidden")


def _compiled() -> Path:
    headers = Path(sysconfig.get_path("include"))
    flags = [*FLAGS, f"-isystem{headers}", f"-isystem{np.get_include()}"]
    versions = sysconfig.get_config_var("SOABI"), np.__version__
    try:
        return native.compiled(*(FOLDER / name for name in FILES), flags=flags, key=(FLAGS, versions))
    except (OSError, SetupError) as error:
        if (headers / "Python.h").exists():
            raise SetupError(f"cannot compile the extension module: {error}") from None
        raise SetupError("Python's headers are missing (Debian and Ubuntu: sudo apt install python3-dev)") from None


@functools.cache
def load() -> ModuleType | None:
    """None if it cannot be made here. Steps then go through ctypes."""
    try:
        loader = ExtensionFileLoader(NAME, str(_compiled()))
        spec = spec_from_loader(NAME, loader)
        assert spec
        module = module_from_spec(spec)
        loader.exec_module(module)
    except (SetupError, ImportError) as error:
        say(f"steps go through ctypes, which gives the same commands more slowly: {error}")
        return None
    return module
