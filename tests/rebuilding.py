"""The Panda's solver, compiled again with other flags or with its source changed."""

import json
import shutil

from rmpcc_gen.codegen import assembly, build, compile, cpu, toolchain
from rmpcc_gen.ocp.settings import ControllerConfig
from rmpcc_gen.robot.config import load_robot


def is_ours(file):
    """Not written by CasADi or acados."""
    return "acados" not in file.parts[-3:-1] and not file.name.startswith(("encodings", "terms"))


def rebuilt(folder, flags=(), edits=()):
    """`flags` are for our own C. Each edit is a file, a text in it, and the text that takes its place."""
    original = build.ensure(load_robot("panda"), ControllerConfig())
    shutil.copytree(original, folder, symlinks=True)
    for name, old, new in edits:
        file = folder / "source" / name
        assert old in file.read_text()
        file.write_text("#include <stdlib.h>\n" + file.read_text().replace(old, new))
    manifest = json.loads((folder / assembly.MANIFEST).read_text())
    manifest["key"] += folder.name
    (folder / assembly.MANIFEST).write_text(json.dumps(manifest))
    machine = [f"-m{name}" for name in cpu.features()]

    def options(file):
        return ["-O1", *flags, *machine] if is_ours(file) else ["-O0", *machine]

    library = folder / assembly.library_name(manifest["key"])
    compile.library(folder / "source", library, toolchain.ensure(), options=options)
    return folder
