"""A YAML file's values and the lines that they are on, within limits on size, nesting and aliases."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import yaml

from rmpcc_gen.errors import InputError
from rmpcc_gen.inputs.text import read_text, shown

MAX_BYTES = 2_000_000
MAX_DEPTH = 32
MAX_VALUES = 100_000  # with every alias written out

_TOO_DEEP = f"is nested deeper than the limit of {MAX_DEPTH} levels"
_TAG = "tag:yaml.org,2002:"
_SCALARS = {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?[0-9]{1,18}",
    "float": r"[-+]?(\.[0-9]+|[0-9]+(\.[0-9]*)?)([eE][-+]?[0-9]+)?|[-+]?\.(inf|Inf|INF)|\.(nan|NaN|NAN)",
    "merge": r"<<",
}


class _Loader(getattr(yaml, "CSafeLoader", yaml.SafeLoader)):  # type: ignore[misc]
    """With YAML 1.2's scalars. In PyYAML's own, `1e-3` is text, `010` is 8 and `1:30` is 90."""

    yaml_implicit_resolvers: ClassVar = {
        None: [(_TAG + name, re.compile(f"(?:{pattern})$")) for name, pattern in _SCALARS.items()]
    }
    yaml_constructors: ClassVar = {
        **{_TAG + name: yaml.SafeLoader.yaml_constructors[_TAG + name] for name in ("null", "bool", "float", "str")},
        **{_TAG + name: yaml.SafeLoader.yaml_constructors[_TAG + name] for name in ("seq", "map")},
        _TAG + "int": lambda loader, node: int(loader.construct_scalar(node)),
    }


@dataclass(frozen=True)
class Document:
    values: dict[str, Any]
    root: yaml.Node | None = None

    def line(self, keys: Sequence[str | int]) -> int | None:
        """Of the value that `keys` lead to, or of the last one on the way that the file has."""
        node, line = self.root, None
        for key in keys:
            entries: dict[str, tuple[yaml.Node, yaml.Node]] = {}
            if isinstance(node, yaml.MappingNode):
                entries = {name.value: (name, value) for name, value in node.value}
            elif isinstance(node, yaml.SequenceNode):
                entries = {str(index): (item, item) for index, item in enumerate(node.value)}
            if str(key) not in entries:
                break
            first, node = entries[str(key)]
            line = first.start_mark.line + 1
        return line


def read_document(file: Path) -> Document:
    return parse_document(read_text(file, MAX_BYTES), file)


def parse_document(text: str, file: Path) -> Document:
    text = _plain(text, file)
    try:
        _check_events(text, file)
        roots = [root for root in yaml.compose_all(text, _Loader) if root.tag != _TAG + "null"]
        if not roots:
            return Document({})
        if len(roots) > 1:
            raise _error(file, roots[1].start_mark, "a second document begins after `---`; a file holds one")
        if not isinstance(roots[0], yaml.MappingNode):
            hint = "; this looks like a table, which a scenario names as its `path`" if file.suffix == ".csv" else ""
            raise _error(
                file, roots[0].start_mark, f"expected lines of `key: value`, with a space after the colon{hint}"
            )
        _check_keys(roots[0], file)
        return Document(_Loader("").construct_document(roots[0]), roots[0])
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(file, text, error) from None
    except InputError:
        raise
    except (yaml.YAMLError, ValueError, KeyError, IndexError) as error:  # the last three from a tag on the wrong value
        raise InputError(f"{file}: is not valid YAML: {str(error).splitlines()[0][:200]}") from None


def _plain(text: str, file: Path) -> str:
    """Without the tabs and curly quotes that mean nothing else, but that YAML refuses or takes as text."""
    if (tabbed := re.search(r"(?m)^ *\t[ \t]*[^\s#]", text)) and re.search(r"(?m)^\t* [ \t]*[^\s#]", text):
        line = text.count("\n", 0, tabbed.start()) + 1
        raise InputError(f"{file}, line {line}: is indented with a tab, and the file with spaces too; use only spaces")
    text = text.replace("\t", "  ")
    return re.sub(r"(?<=[:,\-\[] )[“„‘]([^\n\"\\“„‘”’]*)[”’“](?= *(?:[,\]}#]|$))", r'"\1"', text, flags=re.MULTILINE)


def _check_events(text: str, file: Path) -> None:
    """Apply the limits while reading, before anything is built."""
    count, deepest = 0, [0]
    opened: list[tuple[str | None, int]] = []
    anchors: dict[str | None, tuple[int, int]] = {}  # how many values each stands for, and how deep they go
    for event in yaml.parse(text, _Loader):
        mark = event.start_mark
        if (tag := getattr(event, "tag", None)) and tag not in _Loader.yaml_constructors:
            raise _error(file, mark, f"the tag {shown(tag)} is not supported; write plain numbers, lists and text")
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchors:
                raise _error(file, mark, f"the alias {shown(event.anchor)} names no value that ends before it")
            size, depth = anchors[event.anchor]
            count, deepest[-1] = count + size, max(deepest[-1], len(opened) + depth)
        elif isinstance(event, yaml.ScalarEvent):
            anchors[event.anchor] = (size := 1 + len(event.value) // 100), 0
            count += size
        elif isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, count))
            deepest.append(len(opened))
            count += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            (anchor, before), depth = opened.pop(), deepest.pop()
            anchors[anchor], deepest[-1] = (count - before, depth - len(opened)), max(deepest[-1], depth)
        if deepest[-1] > MAX_DEPTH:
            raise _error(file, mark, _TOO_DEEP)
        if count > MAX_VALUES:
            raise _error(file, mark, f"has more than the limit of {MAX_VALUES:,} values, with aliases written out")


def _check_keys(node: yaml.Node, file: Path) -> None:
    if isinstance(node, yaml.SequenceNode):
        for item in node.value:
            _check_keys(item, file)
    elif isinstance(node, yaml.MappingNode):
        lines: dict[str, int] = {}
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise _error(file, key.start_mark, "a key must be a name, not a list or a mapping")
            if key.value in lines:
                raise _error(
                    file, key.start_mark, f"{key.value[:60]}: is given twice, first on line {lines[key.value]}"
                )
            lines[key.value] = key.start_mark.line + 1
            if key.tag != _TAG + "merge":
                key.tag = _TAG + "str"
            _check_keys(value, file)


def _syntax_error(file: Path, text: str, error: yaml.MarkedYAMLError) -> InputError:
    if "nesting depth" in str(error.problem):  # libyaml's own limit, met as it looks ahead
        return _error(file, error.problem_mark, _TOO_DEEP)
    cause, mark, begun = f"is not valid YAML: {error.problem}", error.problem_mark, error.context_mark
    if error.context and begun:
        cause += f", {error.context} from line {begun.line + 1}"
    near = text.split("\n")[max(mark.line - 1, 0) : mark.line + 1] if mark else []
    if "escape" in cause or "hex" in cause:
        cause += "; write a file's name with / or in single quotes"
    elif any(re.match(r"[ -]*\w+( *=|:\S)", line) for line in near):
        cause += "; write `key: value`, with a space after the colon"
    elif "not allowed" in cause or "expected key" in cause:
        cause += "; check the indentation"
    return _error(file, mark, cause)


def _error(file: Path, mark: Any, cause: str) -> InputError:
    return InputError(f"{file}, line {mark.line + 1}: {cause}" if mark else f"{file}: {cause}")
