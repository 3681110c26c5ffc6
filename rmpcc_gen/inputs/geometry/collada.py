"""COLLADA, for a robot's links. As in ROS, its <up_axis> is not applied. Its <unit> is left to the caller."""

from __future__ import annotations

import re
from collections.abc import Iterator
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from rmpcc_gen.inputs.geometry.content import (
    MOST_TRIANGLES,
    Content,
    Damage,
    Surface,
    check_count,
    check_limit,
    joined,
    number,
    whole_number,
)
from rmpcc_gen.inputs.geometry.polygons import fans, strip, triangulated
from rmpcc_gen.inputs.text import plain_text, shown

_MOST_NODES = 100_000
_WITH_SURFACE = ("triangles", "polylist", "polygons", "tristrips", "trifans")
_TRANSFORMS = {"matrix": 16, "translate": 3, "rotate": 4, "scale": 3}  # and their sizes


def read(content: Content) -> Surface:
    document = _Document(content)
    parts = []
    count = 0
    for geometry, pose in document.placed_geometries():
        vertices, triangles = document.surface(geometry)
        parts.append(Surface(vertices @ pose[:3, :3].T + pose[:3, 3], triangles))
        count += max(len(triangles), len(vertices) // 3)
        check_limit(count, MOST_TRIANGLES, "triangles")
    return joined(parts)


class _Document:
    def __init__(self, content: Content) -> None:
        self._content = content
        text = re.sub(r"^(\s*)<\?xml\s.*?\?>", r"\1", plain_text(content.data, content.file, padded=True), flags=re.S)
        try:
            self._root = ElementTree.fromstring(text)
        except ElementTree.ParseError as error:
            raise Damage("its XML is damaged or cut short", error.position[0]) from None
        self._by_id: dict[tuple[str, str], Element] = {}  # with its tag, since some programs give one id to several
        for element in self._root.iter():
            element.tag = element.tag.rpartition("}")[2]
            self._by_id.setdefault((element.tag, element.get("id", "")), element)

    def placed_geometries(self) -> Iterator[tuple[Element, np.ndarray]]:
        """Each, once for each place at which the scene has it."""
        instance = self._root.find("scene/instance_visual_scene")
        scene = self._root.find(".//visual_scene") if instance is None else self._target(instance, "visual_scene")
        if scene is None:
            raise Damage("it has no <visual_scene>, so nothing says where its meshes stand")
        waiting = [(scene, np.eye(4))]
        met = 0
        while waiting:
            node, pose = waiting.pop()
            met += 1 + len(node)
            check_limit(met, _MOST_NODES, "nodes, or a node that holds itself")
            for child in node:
                if child.tag in _TRANSFORMS or child.tag == "skew":
                    pose = pose @ _transform(child)
            for child in node:
                if child.tag == "node":
                    waiting.append((child, pose))
                elif child.tag == "instance_node":
                    waiting.append((self._target(child, "node"), pose))
                elif child.tag == "instance_geometry":
                    yield self._target(child, "geometry"), pose
                elif child.tag == "instance_controller":
                    self._content.warn("a mesh that bends with a skin or a morph is read in its shape at rest")
                    yield self._target(self._child(self._target(child, "controller"), "*[@source]"), "geometry"), pose

    def surface(self, geometry: Element) -> Surface:
        mesh = self._child(geometry, "mesh")
        source = self._target(self._child(mesh, "vertices/input[@semantic='POSITION']"), "source")
        accessor = self._child(source, "technique_common/accessor")
        values = _numbers(self._child(source, "float_array"))[whole_number(accessor.get("offset", "0"), 0) :]
        stride = max(whole_number(accessor.get("stride", "3"), 0), 3)
        count = whole_number(accessor.get("count", ""), 0)
        check_count(count, min(len(values) // stride, count), "vertices")
        vertices = values[: count * stride].reshape(count, stride)[:, :3]
        if mesh.find("lines") is not None or mesh.find("linestrips") is not None:
            self._content.warn("lines and points have no surface, and are left out")
        triangles = [self._triangles(each, vertices) for each in mesh if each.tag in _WITH_SURFACE]
        return Surface(vertices, np.concatenate([np.zeros((0, 3), np.int64), *triangles]))

    def _triangles(self, primitive: Element, vertices: np.ndarray) -> np.ndarray:
        """Each corner has several indices, of which one is its vertex's. A hole in a polygon counts as filled."""
        width = 1 + max((whole_number(each.get("offset", "0"), 0) for each in primitive.findall("input")), default=0)
        offset = int(self._child(primitive, "input[@semantic='VERTEX']").get("offset", "0"))
        lists = [_numbers(each)[offset::width] for each in primitive.iter("p")]
        if primitive.tag in ("tristrips", "trifans"):
            lists = [(strip(each) if primitive.tag == "tristrips" else fans(each[None])).ravel() for each in lists]
        corners = np.concatenate([np.zeros(0), *lists])
        if primitive.tag == "polylist":
            sizes = np.concatenate([np.zeros(0), *map(_numbers, primitive.findall("vcount"))]).astype(np.int64)
        elif primitive.tag == "polygons":
            sizes = np.array([len(each) for each in lists], np.int64)
        else:
            sizes = np.full(len(corners) // 3, 3)
        found = len(lists) if primitive.tag in ("tristrips", "trifans") else len(sizes)
        promised = whole_number(primitive.get("count", "0"), 0)
        if found < promised or sizes.sum() != len(corners):
            raise Damage(f"a <{primitive.tag}> has too few or too many indices for its count of {promised:,}")
        return triangulated(vertices, corners, sizes).triangles

    def _target(self, reference: Element, tag: str) -> Element:
        name = reference.get("url") or reference.get("source", "")
        if (found := self._by_id.get((tag, name.removeprefix("#")))) is None:
            raise Damage(f"<{reference.tag}> refers to {shown(name)}, which is no <{tag}> of this file")
        return found

    def _child(self, parent: Element, path: str) -> Element:
        if (found := parent.find(path)) is None:
            raise Damage(f"<{parent.tag}> {shown(parent.get('id', ''))} has no {path}")
        return found


def _numbers(element: Element) -> np.ndarray:
    words = (element.text or "").split()
    try:
        return np.array(words, float)
    except ValueError:
        return np.array([number(word, 0) for word in words])


def _transform(element: Element) -> np.ndarray:
    values = _numbers(element)
    if len(values) != _TRANSFORMS.get(element.tag):
        raise Damage(f"a <{element.tag}> of {len(values)} numbers is not supported")
    pose = np.eye(4)
    if element.tag == "matrix":
        pose = values.reshape(4, 4)
    elif element.tag == "translate":
        pose[:3, 3] = values
    elif element.tag == "scale":
        pose[:3, :3] = np.diag(values)
    elif values[:3].any():
        cross = np.cross(np.eye(3), values[:3] / np.linalg.norm(values[:3]))
        angle = np.radians(values[3])
        pose[:3, :3] += np.sin(angle) * cross + (1 - np.cos(angle)) * cross @ cross
    return pose
