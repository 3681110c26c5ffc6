"""Networks on disk. Each is `KIND-KEY.safetensors` with its card `KIND-KEY.json`, where KEY hashes its geometry.

`robots/FAMILY-FINGERPRINT.json` lists the networks of a robot, so that they can be found without building its geometry.
"""

from __future__ import annotations

import hashlib
import json
import os
import shlex
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rmpcc_gen import locations
from rmpcc_gen.errors import InputError, SetupError
from rmpcc_gen.writing import write_whole

if TYPE_CHECKING:
    from rmpcc_gen.distance.network import Network
    from rmpcc_gen.distance.subjects import Subject
    from rmpcc_gen.robot.config import RobotConfig
    from rmpcc_gen.robot.geometry import Geometry
    from rmpcc_gen.robot.model import Robot

FORMAT = 1  # of the files, and of the formulas that the weights belong to
FAMILIES = ("default", "paper")
Card = dict[str, Any]


def folders(config: RobotConfig) -> list[Path]:
    """Where a robot's networks are sought, in order. New ones go in the first, which is no package and no cache."""
    own = [config.networks] if config.networks else []
    if not locations.INSTALLED:
        return [*own, locations.NETWORKS]
    from platformdirs import user_data_path

    return [*own, user_data_path("rmpcc") / "networks", locations.NETWORKS]


def network_files(config: RobotConfig, family: str = "default") -> list[Path]:
    """The cards and weights that `rmpcc train` listed for this robot; none if it has not been run."""
    stems = _listed(config, family)
    cards = [card for stem in stems if (card := _find(config, f"{stem}.json"))]
    return [file for card in cards for file in (card, card.with_suffix(".safetensors")) if file.is_file()]


def load_networks(robot: Robot, geometry: Geometry, family: str = "default") -> list[Network]:
    """The networks that this geometry has: points first, then pairs. The paper's family must have both of its own."""
    found = [(subject, read(robot.config, subject)) for subject in subjects_of(geometry, family)]
    if family == "paper" and (missing := [subject.name for subject, stored in found if stored is None]):
        raise InputError(
            f"{robot.config.where}: no distance network was trained for the present geometry of {'; '.join(missing)}. "
            f"Run `{train_command(robot.config, family)}`"
        )
    return [stored[1] for _, stored in found if stored and stored[1]]


def untrained(geometry: Geometry, family: str) -> list[Subject]:
    """What `rmpcc train` has not looked at yet. A solver measures these on their hulls."""
    config = geometry.robot.config
    return [subject for subject in subjects_of(geometry, family) if _find(config, f"{stem(subject)}.json") is None]


def subjects_of(geometry: Geometry, family: str) -> list[Subject]:
    from rmpcc_gen.distance import paper, subjects

    if family not in FAMILIES:
        raise InputError(f"there is no family of networks named {family}; there are {', '.join(FAMILIES)}")
    return (paper if family == "paper" else subjects).subjects(geometry)


def read(config: RobotConfig, subject: Subject) -> tuple[Card, Network | None] | None:
    """A subject's card and its network, which it lacks if it needs none. None if it is untrained."""
    import numpy as np
    from safetensors.numpy import load

    from rmpcc_gen.distance.network import Network

    file = _find(config, f"{stem(subject)}.json")
    if file is None:
        return None
    card = _json(file)
    try:
        if card["key"] != subject.key:
            raise ValueError("it is for other geometry")
        if "needless" in card:
            return card, None
        content = file.with_suffix(".safetensors").read_bytes()
        if hashlib.sha256(content).hexdigest() != card["weights_sha256"]:
            raise ValueError("the weights are not those that were measured")
        arrays, over = load(content), np.array(card["over_estimate_mm"], dtype=float).reshape(-1) / 1e3
        layers = [(arrays[f"weights.{i}"], arrays[f"biases.{i}"]) for i in range(len(card["widths"]) - 1)]
        if len(over) != len(layers[-1][1]) or not np.all(np.isfinite(over) & (over >= 0)):
            raise ValueError("its over-estimate is not a length for each output")
        constants = {name: array for name, array in arrays.items() if "." not in name}
        return card, Network(subject.name, subject.kind, subject.parts, layers, card["activation"], over, constants)
    except (OSError, KeyError, TypeError, ValueError, IndexError) as error:
        raise Damaged(file, error) from None


def write(config: RobotConfig, subject: Subject, network: Network | None, facts: Card) -> Card:
    """Store a network, or with none the reason why it is needless. The card is written last, and makes it count."""
    import numpy as np
    from safetensors.numpy import save

    file = folders(config)[0] / f"{stem(subject)}.json"
    card = {"format": FORMAT, "name": subject.name, "kind": subject.kind, "key": subject.key}
    card["geometry"] = subject.described()
    if network:
        arrays = dict(network.constants)
        for index, (weights, biases) in enumerate(network.layers):
            arrays |= {f"weights.{index}": weights, f"biases.{index}": biases}
        content = save({name: np.ascontiguousarray(array, dtype=np.float32) for name, array in arrays.items()})
        _replace(file.with_suffix(".safetensors"), content)
        card |= {
            "widths": [network.layers[0][0].shape[1], *(len(biases) for _, biases in network.layers)],
            "activation": network.activation,
            "weights_sha256": hashlib.sha256(content).hexdigest(),
            "over_estimate_mm": (np.ceil(1e5 * network.over_estimate) / 100).tolist(),
        }
    _replace(file, _text(card | facts))
    return card | facts


def write_list(config: RobotConfig, family: str, subjects: Iterable[Subject]) -> None:
    """Robots that differ in their limits alone share a list, so it only grows."""
    listed = _listed(config, family)
    if (stems := sorted({*listed, *map(stem, subjects)})) != listed:
        values = {"format": FORMAT, "robot": config.name, "networks": stems}
        _replace(folders(config)[0] / _list_name(_arm(config, family), family), _text(values))


def check_writable(config: RobotConfig) -> None:
    """Fail before the training, not after it."""
    probe = folders(config)[0] / f".probe-{os.getpid()}"
    _replace(probe, b"")
    probe.unlink()


def stem(subject: Subject) -> str:
    return f"{subject.kind}-{subject.key}"


class Damaged(InputError):
    def __init__(self, file: Path, cause: object) -> None:
        super().__init__(f"{file}: damaged: {cause}. `rmpcc train` makes it again")


def train_command(config: RobotConfig, family: str = "default") -> str:
    return f"rmpcc train {shlex.quote(config.source)}" + " --family paper" * (family == "paper")


def _list_name(config: RobotConfig, family: str) -> str:
    return f"robots/{family}-{config.geometry_fingerprint()}.json"


def _arm(config: RobotConfig, family: str) -> RobotConfig:
    """As much of the robot as a family's networks know."""
    return config.arm(with_tool_shapes=family == "paper")


def _listed(config: RobotConfig, family: str) -> list[str]:
    """A list may also stand under the fingerprint of the robot with its tool."""
    file = _find(config, _list_name(_arm(config, family), family)) or _find(config, _list_name(config, family))
    try:
        stems = _json(file).get("networks") if file else []
    except Damaged:
        return []
    return [str(name) for name in stems] if isinstance(stems, list) else []


def _find(config: RobotConfig, name: str) -> Path | None:
    return next((folder / name for folder in folders(config) if (folder / name).is_file()), None)


def _json(file: Path) -> Card:
    try:
        values = json.loads(file.read_bytes())
        newer = values["format"] > FORMAT
    except (OSError, KeyError, TypeError, ValueError) as error:
        raise Damaged(file, error) from None
    if newer:
        raise InputError(
            f"{file}: format {values['format']} is newer than this release reads ({FORMAT}); upgrade rmpcc"
        )
    return values


def _text(values: Card) -> bytes:
    return (
        "{\n" + ",\n".join(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in values.items()) + "\n}\n"
    ).encode()


def _replace(file: Path, content: bytes) -> None:
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        write_whole(file, content)
    except OSError as error:
        raise SetupError(
            f"cannot write in {file.parent}: {error.strerror}. The robot's key `networks` names another folder"
        ) from None
