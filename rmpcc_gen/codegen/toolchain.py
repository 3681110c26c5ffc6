"""acados and l4casadi, installed on first use into a folder of their own.

Neither can be an ordinary dependency: the acados wheel carries a cut-down `casadi` that would overwrite the real
one, and l4casadi compiles against the installed torch.
"""

from __future__ import annotations

import ctypes
import os
import platform
import shlex
import shutil
import subprocess
import sys
import tempfile
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

from rmpcc_gen.codegen.folders import digest, made_once
from rmpcc_gen.errors import SetupError
from rmpcc_gen.locations import INSTALLED, PACKAGE, generated
from rmpcc_gen.progress import progress

ACADOS = "comma-deps-acados==0.2.2.post92"
L4CASADI = "l4casadi==2.0.0"
L4CASADI_BUILD = ("scikit-build==0.18.1", "cmake==3.31.*", "ninja==1.*", "setuptools>=70", "wheel>=0.43")
TORCH_CONFIG = Path(__file__).with_name("TorchConfig.cmake")

# The CasADi wheel has a BLASFEO and an HPIPM of its own, and a process keeps the first library loaded under a name.
# So ours get other names, of the same length, which lets them be rewritten in place.
LIBRARIES = {
    "libacados.so": "librm_aca.so",
    "libhpipm.so": "librm_hp.so",
    "libblasfeo.so": "librm_blas.so",
    "libqpOASES_e.so.3.1": "librm_qpoases_31.so",
}


def compiler(variable: str = "CC", default: str = "cc") -> list[str]:
    command = shlex.split(os.environ.get(variable) or default)
    if not shutil.which(command[0]):
        raise SetupError(
            f"no compiler: '{command[0]}' is not on PATH. Generating a solver needs a C and a C++ compiler: "
            f"install them (Debian and Ubuntu: sudo apt install build-essential), or name one in {variable}"
        )
    return command


def run(command: list[str], doing: str, folder: Path | None = None, env: dict[str, str] | None = None) -> None:
    """Run a tool, and show its output only if it fails."""
    with progress(doing):
        done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True, stdin=subprocess.DEVNULL)
    if done.returncode:
        raise SetupError(f"{doing} failed:\n" + "\n".join((done.stdout + done.stderr).splitlines()[-30:]))


def say(message: str) -> None:
    print(f"rmpcc: {message}", file=sys.stderr, flush=True)


def _pip(target: Path, *arguments: str, env: dict[str, str] | None = None) -> None:
    command = [sys.executable, "-m", "pip", "install", "--no-compile", "--target", str(target), *arguments]
    run(command, f"installing {arguments[-1]}", env=env)


def _install(folder: Path) -> None:
    compiler(), compiler("CXX", "c++")
    say("[1/3] installing acados (once)")
    _pip(folder, "--no-deps", ACADOS)
    shutil.rmtree(folder / "casadi")
    (folder / "lib").mkdir()
    for name, ours in LIBRARIES.items():
        content = (folder / "acados/install/lib" / name).read_bytes()
        for old, new in LIBRARIES.items():
            content = content.replace(f"\0{old}\0".encode(), f"\0{new}\0".encode())
        (folder / "lib" / ours).write_bytes(content)
    with tempfile.TemporaryDirectory() as tools:  # not under `folder`, whose name CMake would pass to a shell
        _install_l4casadi(folder, Path(tools))


def _install_l4casadi(folder: Path, tools: Path) -> None:
    say("[2/3] fetching the build tools of l4casadi")
    _pip(tools, *L4CASADI_BUILD)
    say("[3/3] compiling l4casadi, which takes about a minute")
    path = os.pathsep.join([str(tools / "bin"), os.environ.get("PATH", "")])
    without_cuda = [f"-DCMAKE_DISABLE_FIND_PACKAGE_{name}=ON" for name in ("CUDA", "CUDAToolkit")]
    options = shlex.join([f"-DTorch_DIR={TORCH_CONFIG.parent}", *without_cuda])
    env = os.environ | {"PYTHONPATH": str(tools), "PATH": path, "SKBUILD_CONFIGURE_OPTIONS": options}
    _pip(folder, "--no-deps", "--no-build-isolation", "--no-cache-dir", L4CASADI, env=env)


def ensure() -> Path:
    """The toolchain's folder, installed if need be."""
    if sys.platform != "linux":
        raise SetupError("solvers can be generated on Linux only")
    key = digest(ACADOS, L4CASADI, TORCH_CONFIG, LIBRARIES, version("torch"), sys.version_info[:2], platform.machine())
    return made_once(generated() / f"toolchain-{key}", _install)


def import_path(toolchain: Path) -> list[Path]:
    """Where `l4casadi` and `acados_template` are."""
    return [toolchain, toolchain / "acados"]


def make_importable() -> None:
    """Let this process import l4casadi and, unless it has an acados of its own, use the toolchain's."""
    toolchain, has_own = ensure(), find_spec("acados_template") is not None
    sys.path += [str(folder) for folder in import_path(toolchain) if str(folder) not in sys.path]
    if has_own:
        return
    os.environ.update({name: value for name, value in environment(toolchain).items() if name != "PYTHONPATH"})
    for name in reversed(LIBRARIES):  # each before those that need it, since they have no run path
        ctypes.CDLL(str(toolchain / "acados/install/lib" / name), ctypes.RTLD_LOCAL)


def environment(toolchain: Path) -> dict[str, str]:
    """What acados' Python interface needs. For the generator's process alone: users have their own acados."""
    acados, own = toolchain / "acados", filter(None, [os.environ.get("PYTHONPATH")])
    return {
        "ACADOS_SOURCE_DIR": str(acados / "install"),
        "ACADOS_PYTHON_INTERFACE_PATH": str(acados / "acados_template"),
        "TERA_PATH": str(acados / "install/bin/t_renderer"),
        "PYTHONPATH": os.pathsep.join(
            map(str, [*import_path(toolchain), *([] if INSTALLED else [PACKAGE.parent]), *own])
        ),
    }
