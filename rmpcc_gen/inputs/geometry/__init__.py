"""Files of meshes and point clouds, read whole or refused.

The readers are our own because the usual libraries drop what they do not understand, and say nothing. A face that is
lost is a hole through which the arm may drive. Coordinates come back in the file's own unit, with z up.
"""

from __future__ import annotations

import functools
import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from rmpcc_gen.errors import InputError
from rmpcc_gen.inputs.geometry import collada, gltf, npy, obj, off, pcd, ply, stl
from rmpcc_gen.inputs.geometry.content import Content, Damage, Surface

MOST_BYTES = 200_000_000
MESH_READERS: dict[str, Callable[[Content], Surface]] = {
    ".stl": stl.read,
    ".obj": obj.read,
    ".ply": ply.read_mesh,
    ".off": off.read,
    ".glb": gltf.read,
    ".gltf": gltf.read,
}
LINK_READERS = MESH_READERS | {".dae": collada.read}
CLOUD_READERS: dict[str, Callable[[Content], np.ndarray]] = {
    ".ply": ply.read_points,
    ".pcd": pcd.read,
    ".npy": npy.read,
}


def read_mesh(file: Path, readers: Mapping[str, Callable[[Content], Surface]] = MESH_READERS) -> Surface:
    """With only those vertices that a triangle uses."""
    with _opened(file, readers) as content:
        vertices, triangles = readers[file.suffix.lower()](content)
        if not len(triangles):
            raise InputError(f"{file}: has no triangles; points alone are a `cloud`, in a PLY, PCD or NPY file")
        used = np.zeros(len(vertices), bool)
        used[triangles] = True
        faulty = used & ~np.isfinite(vertices).all(axis=1)
        if faulty.any():
            raise Damage(f"vertex {faulty.argmax() + 1:,} of {len(vertices):,} is not finite")
        return Surface(vertices[used], (np.cumsum(used) - 1)[triangles])


def read_points(file: Path) -> np.ndarray:
    """Rows of x, y and z. Those that are not finite stay, since they are a sensor's way to say that it saw nothing."""
    with _opened(file, CLOUD_READERS) as content:
        return CLOUD_READERS[file.suffix.lower()](content)


@contextmanager
def _opened(file: Path, readers: Mapping[str, object]) -> Iterator[Content]:
    """It adds the file's name to what a reader finds wrong, and logs the reader's warnings."""
    if file.suffix.lower() not in readers:
        raise InputError(f"{file}: must be one of {', '.join(readers)}")
    content = Content(file, _bytes(file))
    try:
        with np.errstate(all="ignore"):  # what is not finite is found afterwards
            yield content
    except Damage as damage:
        place = f"{file}, line {damage.line}" if damage.line else file
        raise InputError(f"{place}: cannot be read as {file.suffix[1:].upper()}: {damage}") from None
    for warning in content.warnings:
        _warn(warning)


@functools.cache
def _warn(text: str) -> None:
    """Once a process, though a command may read a file several times."""
    logging.getLogger("rmpcc").warning("warning: %s", text)


def _bytes(file: Path) -> bytes:
    try:
        size = file.stat().st_size
        if not file.is_file() or not size:
            raise InputError(f"{file}: is empty, or is not a file")
        if size > MOST_BYTES:
            raise InputError(f"{file}: {size // 10**6} MB are more than the limit of {MOST_BYTES // 10**6} MB")
        data = file.read_bytes()
    except OSError as error:
        raise InputError(f"{file}: cannot read it: {error.strerror}") from None
    if data.startswith(b"version https://git-lfs"):
        raise InputError(f"{file}: is only Git LFS's pointer to the file; fetch the file with `git lfs pull`")
    return data
