"""Some files of the Panda's core, compiled with a test's own C into a library."""

import ctypes
import platform
import subprocess

from rmpcc_gen.codegen import build, cpu, toolchain
from rmpcc_gen.ocp.settings import ControllerConfig
from rmpcc_gen.robot.config import load_robot

X86 = platform.machine() == "x86_64"
AVX2 = ("-mavx2", "-mfma") if X86 else ()
WIDTHS = {  # the compiler's flags for each width of vector
    "neither": (),
    "AVX2": AVX2,
    # Where the CPU lacks AVX-512, its sixteen lanes still run, in narrower registers.
    "AVX-512": (*AVX2, *(f"-m{name}" for name in cpu.features()), "-DWIDTH=16"),
}


def compiled_probe(file, sources, folder):
    """`sources` are named from the core's folder, with no suffix. Only what the probe calls is linked."""
    source = build.ensure(load_robot("panda"), ControllerConfig()) / "source"
    library = folder / "probe.so"
    files = [file, *(source / f"{name}.c" for name in sources)]
    flags = ["-shared", "-fPIC", f"-I{source}", *(f"-m{name}" for name in cpu.features())]
    flags += ["-fvisibility=hidden", "-ffunction-sections", "-fdata-sections", "-Wl,--gc-sections"]
    subprocess.run([*toolchain.compiler(), *flags, *files, "-lm", "-o", library], check=True)
    return ctypes.CDLL(str(library))
