"""YAML files read into checked, frozen models."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any, TypeVar

import yaml
from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationError, ValidationInfo

from rmpcc_gen.errors import InputError
from rmpcc_gen.locations import CONFIGS


class Strict(BaseModel):
    """A config: no unknown keys, no NaN, no change after loading."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def _beside(value: Path, info: ValidationInfo) -> Path:
    return ((info.context or {}).get("folder", Path()) / value.expanduser()).resolve()


RelativePath = Annotated[Path, AfterValidator(_beside)]  # relative to the file that names it
Model = TypeVar("Model", bound=BaseModel)


def find(kind: str, name: str | Path, folder: Path = Path()) -> Path:
    """The file of a shipped config (`kind` is `robots`, `controllers` or `scenarios`), or the user's own."""
    shipped = {file.stem: file for file in sorted((CONFIGS / kind).glob("*.yaml"))}
    if str(name) in shipped:
        return shipped[str(name)]
    if (folder / name).is_file():
        return (folder / name).resolve()
    raise InputError(f"{name}: no such file, and not one of the shipped {kind} ({', '.join(shipped)})")


def merge(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """`base` with `changes` laid over it. Mappings merge; anything else is replaced."""
    merged = dict(base)
    for key, value in changes.items():
        both = isinstance(value, dict) and isinstance(base.get(key), dict)
        merged[key] = merge(base[key], value) if both else value
    return merged


def validate(model: type[Model], values: dict[str, Any], source: str | Path, folder: Path = Path()) -> Model:
    """`values` as a `model`, or an InputError that names `source`, the key and the cause."""
    try:
        return model.model_validate(values, context={"folder": folder})
    except ValidationError as error:
        faults = [f"{source}: {'.'.join(map(str, fault['loc']))}: {fault['msg']}" for fault in error.errors()]
        raise InputError("\n".join(faults)) from None


def load(model: type[Model], kind: str, name: str | Path, folder: Path = Path()) -> Model:
    """Read a config by name or file. Its key `extends` names another of its kind to start from."""
    file = find(kind, name, folder)
    values = yaml.safe_load(file.read_text()) or {}
    if "extends" in values:
        base = load(model, kind, values.pop("extends"), file.parent)
        values = merge(base.model_dump(exclude_unset=True), values)
    return validate(model, values, file, file.parent)
