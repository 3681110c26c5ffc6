"""What goes into each kind of network, and the estimate that its output corrects.

Each formula is written once, on scalars, and runs on NumPy's columns, torch's columns and CasADi's symbols alike.

A part's *core* is a box, placed and sized so that the part is roughly a layer of even thickness round it. The gap to a
core is cheap to find and is right, but for that layer, at any range. The network sees only bounded features (the
gap's direction, the nearest point of the core, and nearness) and adds a bounded correction, so it cannot run wild.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from itertools import product
from typing import Any, NamedTuple

import numpy as np

Vector = Sequence[Any]
Constants = Mapping[str, np.ndarray]

SOFTNESS = 0.03  # metres under the root of a gap, so that it is smooth at zero
BLEND = 0.04  # metres over which the nearest point of a core rounds off at an edge
ROUNDING = 0.01  # metres over which the lesser of two gaps rounds off
FADING = 0.5  # metres at which the nearest point of a core counts half
UNIT = 0.1  # metres to a unit of the features that are lengths


class Maths(NamedTuple):
    sqrt: Callable[[Any], Any]
    fabs: Callable[[Any], Any]
    sin: Callable[[Any], Any]
    cos: Callable[[Any], Any]
    clip: Callable[[Any, float, float], Any]


def encoded(kind: str, constants: Constants, x: Vector, maths: Maths) -> tuple[list[Any], Any]:
    """The features, and the base to which the network's outputs are added."""
    return {"point": _point, "pair": _pair, "paper_self": _paper_self, "paper_obstacle": _paper_obstacle}[kind](
        constants, x, maths
    )


def in_numpy(kind: str, constants: Constants, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Features (rows, features) and bases (rows) for inputs (rows, inputs)."""
    columns = list(np.ascontiguousarray(np.transpose(x), dtype=float))
    features, base = encoded(kind, constants, columns, Maths(np.sqrt, np.abs, np.sin, np.cos, np.clip))
    return np.array(features).T, base


def _point(constants: Constants, x: Vector, maths: Maths) -> tuple[list[Any], Any]:
    *axes, centre, half = constants["core"].tolist()
    point = _turned(axes, _minus(x, centre))
    nearest = _nearest(point, half, maths)
    direction, nearness, gap = _gap(_minus(point, nearest), maths)
    fade = FADING / (gap + FADING)  # far away only the direction matters, while the nearest point jumps with it
    return [*direction, *(fade * value for value in _scaled(nearest, half)), nearness], gap


def _pair(constants: Constants, x: Vector, maths: Maths) -> tuple[list[Any], Any]:
    """A part like a T or a wedge has two cores. Then the base is the least gap, rounded off where two are alike."""
    cores = (constants[name].reshape(-1, 5, 3).tolist() for name in ("core_a", "core_b"))
    (features, turn, base), *others = (_between(a, b, x, maths) for a, b in product(*cores))
    if others:
        gaps = _minus([base, *(gap for _, _, gap in others)], constants["layers"].tolist())
        base = reduce(lambda a, b: (a + b - maths.sqrt((a - b) * (a - b) + ROUNDING**2)) * 0.5, gaps)
        features += [value for more, _, _ in others for value in more[:-1]]
        features += [(gap - base) * (2 / UNIT) for gap in gaps]
    return [*features, *turn], base


def _between(a: Sequence[Vector], b: Sequence[Vector], x: Vector, maths: Maths) -> tuple[list[Any], list[Any], Any]:
    """Two cores' features, rotation and gap. Their nearest points come of projecting twice from each onto the other."""
    (*axes_a, centre_a, half_a), (*axes_b, centre_b, half_b) = a, b
    rows = [x[row:9:3] for row in range(3)]
    into_b = [_turned(axes_a, _turned(rows, axis)) for axis in axes_b]  # b's axes, in the frame of a's core
    into_a = list(zip(*into_b, strict=True))
    origin = _turned(axes_a, _minus(_plus(_turned(rows, centre_b), x[9:]), centre_a))
    b_in_a = origin
    for _ in range(2):
        on_a = _nearest(b_in_a, half_a, maths)
        on_b = _nearest(_turned(into_b, _minus(on_a, origin)), half_b, maths)
        b_in_a = _plus(_turned(into_a, on_b), origin)
    on_a = _nearest(b_in_a, half_a, maths)
    direction, nearness, gap = _gap(_minus(b_in_a, on_a), maths)
    ends = [*_scaled(on_a, half_a), *_scaled(on_b, half_b)]
    return [*direction, *_turned(into_b, direction), *ends, nearness], [*into_b[0], *into_b[1], *into_b[2]], gap


def _paper_self(constants: Constants, x: Vector, maths: Maths) -> tuple[list[Any], Any]:
    return [*x, *map(maths.cos, x), *map(maths.sin, x)], 0 * x[0]


def _paper_obstacle(constants: Constants, x: Vector, maths: Maths) -> tuple[list[Any], Any]:
    """A point outside the trained box is brought to its side, and the way there is added."""
    inside = [maths.clip(value, *ends) for value, ends in zip(x[-3:], constants["box"].T.tolist(), strict=True)]
    beyond, given = _minus(x[-3:], inside), [*x[:-3], *inside]
    return [*given, *map(maths.sin, given), *map(maths.cos, given)], _gap(beyond, maths)[2] - SOFTNESS


def _nearest(point: Vector, half: Sequence[float], maths: Maths) -> list[Any]:
    """The nearest point of a box, with a continuous slope."""
    nearest = []
    for value, side in zip(point, half, strict=True):
        blend = min(BLEND / 2, side)
        held = maths.clip(value, -side - blend, side + blend)
        over = held - maths.clip(held, blend - side, side - blend) if blend < side else held
        nearest.append(held - over * maths.fabs(over) * (0.25 / blend))
    return nearest


def _gap(offset: Vector, maths: Maths) -> tuple[list[Any], Any, Any]:
    """The direction, the nearness (1 at contact, 0 far away) and the softened length of an offset."""
    length = maths.sqrt(_dot(offset, offset) + SOFTNESS**2)
    inverse = 1 / length
    return [value * inverse for value in offset], SOFTNESS * inverse, length


def _scaled(point: Vector, half: Sequence[float]) -> list[Any]:
    return [value * (1 / (side + UNIT / 4)) for value, side in zip(point, half, strict=True)]


def _dot(a: Vector, b: Vector) -> Any:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def _turned(rows: Sequence[Vector], vector: Vector) -> list[Any]:
    return [_dot(row, vector) for row in rows]


def _plus(a: Vector, b: Vector) -> list[Any]:
    return [one + other for one, other in zip(a, b, strict=True)]


def _minus(a: Vector, b: Vector) -> list[Any]:
    return [one - other for one, other in zip(a, b, strict=True)]
