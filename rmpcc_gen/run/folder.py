"""A run's folder: the names of its files, and the guard against overwriting them. docs/runs.md has the formats."""

from __future__ import annotations

import itertools
import os
import time
from pathlib import Path

from rmpcc_gen.errors import InputError
from rmpcc_gen.plants.base import ACCOUNT

VERSION = 3
SETTINGS, PATH, LOG, OBSTACLES = "run.json", "path.npz", "log.csv", "obstacles.jsonl"
SUMMARY, SERVO, REPORT = "summary.json", ACCOUNT, "report.html"
TRUTH, PLAN, SURFACES = "true_obstacles.jsonl", "plan.npz", "surfaces.bin"
EVENTS, PATHS, TARGETS = "events.jsonl", "paths.bin", "targets.csv"
FILES = (SETTINGS, PATH, PLAN, LOG, EVENTS, PATHS, TARGETS, OBSTACLES, TRUTH, SURFACES, SUMMARY, SERVO, REPORT)


def new_folder(name: str) -> Path:
    """A name under `runs/` that is not taken."""
    stem = f"{name}-{time.strftime('%Y%m%d-%H%M%S')}"
    names = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
    return next(folder for name in names if not (folder := Path("runs", name)).exists())


def check_folder(folder: Path, overwrite: bool = False) -> None:
    """Refuse a folder that cannot take a new run. Changes nothing."""
    _check_writable(folder, "cannot write a run here")
    held = [name for name in FILES if os.path.lexists(folder / name)]
    if held and not overwrite:
        raise InputError(f"{folder} already holds a run ({held[0]}): choose another --out, or give --overwrite")


def check_empty(folder: Path) -> None:
    """Refuse a folder that holds anything, or cannot be written. Changes nothing."""
    _check_writable(folder, "cannot write here")
    try:
        if folder.is_dir() and any(folder.iterdir()):
            raise InputError(f"{folder} is not empty: choose another --out")
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}") from None


def _check_writable(folder: Path, refusal: str) -> None:
    try:
        nearest = next(place for place in (folder, *folder.absolute().parents) if place.exists())
    except OSError as error:
        raise InputError(f"{folder}: {refusal}: {error.strerror}") from None
    if not nearest.is_dir():
        raise InputError(f"{folder}: {refusal}: {nearest} is not a folder")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"{folder}: {refusal}: no permission to write in {nearest}")
