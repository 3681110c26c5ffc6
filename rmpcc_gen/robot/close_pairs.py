"""Whether two parts that no rule keeps apart can meet all the same, and the pieces on which they are then measured.

Such parts, as a UR5's forearm and its wrist, pass close by each other in ordinary work. So they keep a small margin of
their own. The search takes seconds, and its result is cached.
"""

from __future__ import annotations

import functools
import hashlib
import json
from collections.abc import Sequence
from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rmpcc_gen import locations
from rmpcc_gen.robot.chain import Chain, distances
from rmpcc_gen.robot.pieces import cut_apart, true_surfaces
from rmpcc_gen.robot.solids import Solid, from_points
from rmpcc_gen.writing import write_whole

CLOSE_MARGIN = 0.003  # metres
TOUCHING = 0.001  # metres within which two parts count as meeting
NEAR = 0.008  # metres within which a barrier may be needed: the margin, the usual reserve, and a little more
AMPLE = 0.012  # metres beyond which it does not matter how far apart the pieces are
FAR = 0.08  # metres from which the search does not try to bring two parts nearer
SAMPLES, JUDGED = 2000, 150  # postures tried on the hulls, and how many of those on the triangles
BAND_RESERVE = 0.25  # radians on each side of a band


class Band(NamedTuple):
    """The angles of one joint, in any turn, outside which two pieces are never near each other."""

    joint: int  # counted from 0 at the start of the chain
    middle: float
    half: float  # π if they may be near at any angle


ANY_ANGLE = Band(0, 0.0, np.pi)


class Couple(NamedTuple):
    """A convex piece of each part."""

    one: Solid
    other: Solid
    band: Band


class Finding(NamedTuple):
    can_meet: bool
    couples: list[Couple]  # none if they cannot be kept apart, because they are not clear of each other at home


def examine(chain: Chain, a: Sequence[Solid], b: Sequence[Solid], home: np.ndarray, padding: float) -> Finding:
    """`b` is on the chain's last joint, `home` holds the chain's own joints, and `padding` is that of both parts."""
    file = locations.generated() / "pairs" / f"{_key(chain, a, b, home, padding)}.json"
    try:
        return _decoded(json.loads(file.read_bytes()))
    except (OSError, KeyError, IndexError, TypeError, ValueError):
        values = _encoded(_search(chain, a, b, home, padding))
    with suppress(OSError):
        file.parent.mkdir(parents=True, exist_ok=True)
        write_whole(file, json.dumps(values))
    return _decoded(values)


def _search(chain: Chain, a: Sequence[Solid], b: Sequence[Solid], home: np.ndarray, padding: float) -> Finding:
    touching, near, ample = TOUCHING + padding, NEAR + padding, AMPLE + padding
    postures, gaps = _explore(chain, a, b)
    if gaps.min() > touching:
        return Finding(False, [])
    uniform = postures[:SAMPLES][gaps[:SAMPLES] < ample][:JUDGED]
    nearest = postures[np.argsort(gaps)[:500:50]]
    judged = np.vstack([home, uniform, nearest])
    true_a, true_b = true_surfaces(a), true_surfaces(b)
    true = distances(true_a, true_b, *chain.poses(judged))
    if true.max() <= touching and gaps.max() < ample:
        return Finding(False, [])  # they are built into each other, and no motion changes that
    if true.min() > touching and _descend(chain, true_a, true_b, judged, true, 3)[1].min() > touching:
        return Finding(False, [])
    if true[0] <= touching:
        return Finding(True, [])

    clear = true > touching
    weights = np.where(np.arange(len(judged)) == 0, JUDGED / 10, 1.0)  # so that home is always judged rightly
    a, b = cut_apart(a, b, chain.poses(judged[clear]), true[clear].clip(max=ample), weights[clear])
    if distances(a, b, *chain.poses(home[None]))[0] <= touching:
        return Finding(True, [])
    couples = []
    for one, other in product(a, b):
        postures, gaps = _explore(chain, [one], [other])
        if gaps.min() < near:
            couples.append(Couple(one, other, _band(chain, postures[gaps < near])))
    return Finding(True, couples)


def _explore(chain: Chain, a: Sequence[Solid], b: Sequence[Solid]) -> tuple[np.ndarray, np.ndarray]:
    """Postures and their distances: `SAMPLES` that are uniform, and then a descent from the nearest of those."""
    postures = chain.sample(np.random.default_rng(0), SAMPLES)
    gaps = distances(a, b, *chain.poses(postures), below=FAR)
    if gaps.min() >= FAR:
        return postures, gaps
    more_postures, more_gaps = _descend(chain, a, b, postures, gaps, 20)
    return np.vstack([postures, more_postures]), np.concatenate([gaps, more_gaps])


def _descend(
    chain: Chain, a: Sequence[Solid], b: Sequence[Solid], postures: np.ndarray, gaps: np.ndarray, walkers: int
) -> tuple[np.ndarray, np.ndarray]:
    """Random steps that shrink, each kept if it brings the parts nearer. Gives all that were tried."""
    rng, nearest = np.random.default_rng(1), np.argsort(gaps)[:walkers]
    postures, gaps, tried, found = postures[nearest], gaps[nearest], [], []
    for size in np.geomspace(0.08, 0.005, 30):
        tried.append(chain.within(postures + size * (chain.upper - chain.lower) * rng.normal(size=postures.shape)))
        found.append(distances(a, b, *chain.poses(tried[-1]), below=FAR))
        postures = np.where((found[-1] < gaps)[:, None], tried[-1], postures)
        gaps = np.minimum(found[-1], gaps)
    return np.vstack(tried), np.concatenate(found)


def _band(chain: Chain, near: np.ndarray) -> Band:
    """The shortest arc of any joint that holds all these postures."""
    best = ANY_ANGLE
    for joint in np.flatnonzero(~chain.prismatic):
        angles = np.sort(near[:, joint] % (2 * np.pi))
        spaces = np.diff(angles, append=angles[0] + 2 * np.pi)
        half = np.pi - spaces.max() / 2 + BAND_RESERVE
        if half < best.half:
            best = Band(int(joint), float(angles[spaces.argmax()] + spaces.max() / 2 + np.pi), float(half))
    return best


def _key(chain: Chain, a: Sequence[Solid], b: Sequence[Solid], home: np.ndarray, padding: float) -> str:
    total = hashlib.sha256(_method() + repr((len(a), len(b), padding)).encode())
    arrays = (*chain.placements, chain.axes, chain.prismatic, chain.lower, chain.upper, home)
    for array in (*arrays, *(solid.source for solid in (*a, *b))):
        total.update(np.ascontiguousarray(array).tobytes())
    return total.hexdigest()[:16]


@functools.cache
def _method() -> bytes:
    files = (Path(__file__).with_name(name) for name in ("close_pairs.py", "pieces.py", "chain.py"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).digest()


def _encoded(finding: Finding) -> dict[str, Any]:
    solids = list(dict.fromkeys(solid for one, other, _ in finding.couples for solid in (one, other)))
    return {
        "format": 1,
        "can_meet": finding.can_meet,
        "pieces": [solid.hull.tolist() for solid in solids],
        "couples": [[solids.index(one), solids.index(other), band] for one, other, band in finding.couples],
    }


def _decoded(values: dict[str, Any]) -> Finding:
    solids = [from_points(np.array(points)) for points in values["pieces"]]
    couples = [Couple(solids[one], solids[other], Band(*band)) for one, other, band in values["couples"]]
    return Finding(values["can_meet"], couples)
