"""glTF 2 and 1, as one GLB file or as JSON with its buffers. Its +y is up, so the model is stood on the xy plane."""

from __future__ import annotations

import base64
import json
import struct
from collections.abc import Iterator
from typing import Any
from urllib.parse import unquote

import numpy as np

from rmpcc_gen.errors import InputError
from rmpcc_gen.inputs.geometry.content import MOST_POINTS, MOST_TRIANGLES, Content, Damage, Surface, check_limit, joined
from rmpcc_gen.inputs.geometry.polygons import fans, strip, triangulated
from rmpcc_gen.inputs.text import plain_text, read_bytes, shown

_MOST_BUFFER_BYTES = 200_000_000
_MOST_NODES = 1_000_000
_Y_UP_TO_Z_UP = np.array([[1, 0, 0, 0], [0, 0, -1, 0], [0, 1, 0, 0], [0, 0, 0, 1.0]])
_COMPONENTS = {5120: "<i1", 5121: "<u1", 5122: "<i2", 5123: "<u2", 5125: "<u4", 5126: "<f4"}
_TRIANGLES, _STRIP, _FAN = 4, 5, 6  # the modes that have a surface
_HARMLESS = ("material", "texture", "light", "technique", "quantization")  # in the names of extensions


def read(content: Content) -> Surface:
    try:
        return _Model(content).surface()
    except InputError:
        raise
    except (KeyError, IndexError, TypeError, ValueError, AttributeError, OverflowError, RecursionError):
        raise Damage("its JSON refers to something that it lacks, or has a value of the wrong kind") from None


def _chunks(content: Content) -> tuple[str, bytes]:
    """The JSON, and the buffer that a GLB file has after it."""
    data = content.data
    if not data.startswith(b"glTF"):
        return plain_text(data, content.file), b""
    version, length, text_length = struct.unpack_from("<3I", data.ljust(16, b"\xff"), 4)
    if len(data) < length:
        raise Damage(f"its header promises {length:,} bytes, but it has {len(data):,}, so it is cut short")
    text_end = 20 + text_length
    buffer_start = text_end if version == 1 else text_end + 8  # since version 2 it has a header of its own
    return data[20:text_end].decode("utf-8-sig", errors="replace").rstrip("\0"), data[buffer_start:length]


class _Model:
    """Version 1 refers to things by name and version 2 by index, which the same subscripts serve."""

    def __init__(self, content: Content) -> None:
        self._content = content
        text, self._own_buffer = _chunks(content)
        try:
            self._json = json.loads(text)
        except json.JSONDecodeError as error:
            raise Damage(f"it has no valid JSON, from character {error.pos:,} on") from None
        self._buffers: dict[Any, bytes] = {}
        for name in self._json.get("extensionsRequired", ()):
            if not any(word in name for word in _HARMLESS):
                raise Damage(f"the extension {shown(name)} is not supported; export it without compression")

    def surface(self) -> Surface:
        parts = []
        count = 0
        for primitive, pose in self._primitives():
            points = self._accessor(primitive["attributes"]["POSITION"], 3)
            parts.append(Surface(points @ pose[:3, :3].T + pose[:3, 3], self._triangles(primitive, points)))
            count += max(len(parts[-1].triangles), len(points) // 3)
            check_limit(count, MOST_TRIANGLES, "triangles")
        return joined(parts)

    def _primitives(self) -> Iterator[tuple[dict[str, Any], np.ndarray]]:
        """Each that has a surface, once for each place at which the scene has it."""
        scenes = self._json.get("scenes")
        if not scenes:
            raise Damage("it has no scene, so nothing says where its meshes stand")
        if len(scenes) > 1:
            self._content.warn(f"has {len(scenes)} scenes, of which only the default one is read")
        scene = scenes[self._json.get("scene", next(iter(scenes)) if isinstance(scenes, dict) else 0)]
        waiting = [(name, _Y_UP_TO_Z_UP) for name in scene.get("nodes", ())]
        met = set()
        while waiting:
            name, above = waiting.pop()
            if name in met:
                raise Damage(f"node {shown(name)} is in the scene twice, or inside itself")
            met.add(name)
            check_limit(len(met), _MOST_NODES, "nodes")
            node = self._json["nodes"][name]
            if "EXT_mesh_gpu_instancing" in node.get("extensions", ()):
                raise Damage("GPU instances are not supported; export it without them")
            pose = above @ _pose(node)
            waiting += [(child, pose) for child in node.get("children", ())]
            for mesh in [node["mesh"]] if "mesh" in node else node.get("meshes", ()):
                for primitive in self._json["meshes"][mesh]["primitives"]:
                    if "skin" in node or primitive.get("targets"):
                        self._content.warn("a mesh that bends with a skin or a morph is read in its shape at rest")
                    if primitive.get("mode", _TRIANGLES) in (_TRIANGLES, _STRIP, _FAN):
                        yield primitive, pose
                    else:
                        self._content.warn("lines and points have no surface, and are left out")

    def _triangles(self, primitive: dict[str, Any], points: np.ndarray) -> np.ndarray:
        corners = np.arange(len(points))
        if "indices" in primitive:
            corners = self._accessor(primitive["indices"], 1).ravel()
        mode = primitive.get("mode", _TRIANGLES)
        if mode != _TRIANGLES:
            corners = (strip(corners) if mode == _STRIP else fans(corners[None])).ravel()
        if len(corners) % 3:
            raise Damage(f"a mesh has {len(corners):,} corners, which do not make whole triangles")
        return triangulated(points, corners, np.full(len(corners) // 3, 3)).triangles

    def _accessor(self, name: Any, width: int) -> np.ndarray:
        accessor = self._json["accessors"][name]
        count, kind = accessor["count"], np.dtype(_COMPONENTS[accessor["componentType"]])
        check_limit(count, 3 * MOST_POINTS, "values in a mesh")
        if accessor["type"] != ("VEC3" if width == 3 else "SCALAR"):
            raise Damage(f"accessor {shown(name)} is of the wrong type, {shown(accessor['type'])}")
        sparse = accessor.get("sparse")
        values = np.zeros((count, width))
        if "bufferView" in accessor or not sparse:
            values = self._view(accessor, kind, count, width).astype(float)
        if sparse:
            index_kind = np.dtype(_COMPONENTS[sparse["indices"]["componentType"]])
            indices = self._view(sparse["indices"], index_kind, sparse["count"], 1).ravel()
            values[indices] = self._view(sparse["values"], kind, sparse["count"], width)
        return np.maximum(values / np.iinfo(kind).max, -1) if accessor.get("normalized") else values

    def _view(self, accessor: dict[str, Any], kind: np.dtype, count: int, width: int) -> np.ndarray:
        view = self._json["bufferViews"][accessor["bufferView"]]
        start = view.get("byteOffset", 0)
        data = memoryview(self._buffer(view["buffer"]))[start : start + view["byteLength"]]
        stride = view.get("byteStride") or accessor.get("byteStride") or width * kind.itemsize
        offset = accessor.get("byteOffset", 0)
        if offset + (count - 1) * stride + width * kind.itemsize > len(data):
            raise Damage("a mesh runs past the end of its buffer, so it is cut short")
        return np.ndarray((count, width), kind, data, offset, (stride, kind.itemsize))

    def _buffer(self, name: Any) -> bytes:
        if name not in self._buffers:
            uri = None if name == "binary_glTF" else self._json["buffers"][name].get("uri")
            if uri is None:
                self._buffers[name] = self._own_buffer
            elif uri.startswith("data:"):
                self._buffers[name] = _decoded(uri)
            else:
                self._buffers[name] = read_bytes(self._content.file.parent / unquote(uri), _MOST_BUFFER_BYTES)
        return self._buffers[name]


def _decoded(uri: str) -> bytes:
    try:
        return base64.b64decode(uri.partition(",")[2])
    except ValueError:
        raise Damage("a buffer's base64 is damaged") from None


def _pose(node: dict[str, Any]) -> np.ndarray:
    """4 × 4, in its parent's frame."""
    if "matrix" in node:
        return np.array(node["matrix"], float).reshape(4, 4).T
    quaternion = np.array(node.get("rotation", (0, 0, 0, 1)), float)
    x, y, z, w = quaternion / np.linalg.norm(quaternion)
    cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    pose = np.eye(4)
    pose[:3, :3] = (np.eye(3) + 2 * w * cross + 2 * cross @ cross) * node.get("scale", 1)
    pose[:3, 3] = node.get("translation", 0)
    return pose
