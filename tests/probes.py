"""Some files of the Panda's core, compiled with a test's own C into a library."""

import ctypes
import subprocess

from rmpcc_gen.codegen import build, cpu, toolchain
from rmpcc_gen.ocp.settings import ControllerConfig
from rmpcc_gen.robot.config import load_robot


def compiled_probe(file, sources, folder):
    """`sources` are named from the core's folder, with no suffix. Only what the probe calls is linked."""
    source = build.ensure(load_robot("panda"), ControllerConfig()) / "source"
    library = folder / "probe.so"
    files = [file, *(source / f"{name}.c" for name in sources)]
    flags = ["-shared", "-fPIC", f"-I{source}", *(f"-m{name}" for name in cpu.features())]
    flags += ["-fvisibility=hidden", "-ffunction-sections", "-fdata-sections", "-Wl,--gc-sections"]
    subprocess.run([*toolchain.compiler(), *flags, *files, "-lm", "-o", library], check=True)
    return ctypes.CDLL(str(library))
