"""Imports go one way."""

import ast
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "rmpcc_gen"
LAYERS = [
    *(
        "errors",
        "clashes",
        "locations",
        "header",
        "writing",
        "progress",
        "link",
        "inputs",
        "ros",
        "signals",
        "path",
        "obstacles",
        "robot",
        "distance",
        "ocp",
        "core",
        "codegen",
        "scenario",
    ),
    *("planning", "runtime", "plants", "sensing", "run", "report", "session", "node", "evaluation", "commands", "cli"),
]


def imported(file):
    for node in ast.walk(ast.parse(file.read_text())):
        if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] == "rmpcc_gen":
            yield from node.module.split(".")[1:2] or [alias.name for alias in node.names]


def test_a_folder_imports_only_from_those_before_it():
    wrong = []
    for file in PACKAGE.rglob("*.py"):
        layer = file.relative_to(PACKAGE).parts[0].removesuffix(".py")
        if not layer.startswith("__"):
            later = LAYERS[LAYERS.index(layer) + 1 :]
            wrong += [f"{file.relative_to(PACKAGE)} imports {name}" for name in imported(file) if name in later]
    assert wrong == []
