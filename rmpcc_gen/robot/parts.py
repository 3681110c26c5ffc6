"""A robot's bodies grouped into rigid parts, and the pairs of parts that are kept apart."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
import pinocchio as pin

from rmpcc_gen.obstacles.tree import Indexed
from rmpcc_gen.robot.bodies import Body
from rmpcc_gen.robot.chain import Chain, distances
from rmpcc_gen.robot.close_pairs import ANY_ANGLE, NEAR, TOUCHING, Couple, examine
from rmpcc_gen.robot.fingers import Fingers
from rmpcc_gen.robot.grip import Held
from rmpcc_gen.robot.meshes import thickened
from rmpcc_gen.robot.model import Robot
from rmpcc_gen.robot.solids import Solid, from_points, from_primitive
from rmpcc_gen.robot.warning import warn

STEADY = 0.003  # metres. No motion could help a pair whose distance changes less, so it has no barrier


@dataclass(frozen=True, eq=False)
class Part:
    """Convex solids that are rigid on one joint and kept apart from the same others, such as a hand and its fingers."""

    name: str
    joint: int
    hulls: list[np.ndarray]  # each solid's vertices, in the joint's frame
    solids: list[Solid]
    mount: bool  # a shape of the config on the base: the arm avoids it, and obstacles may touch it
    links: tuple[str, ...]  # the names of all the links in it, or of the shape
    padding: float = 0.0  # it counts as its hulls grown by this much. The networks are trained on the bare hulls
    on_tool: bool = False  # a shape of the config on the last joint. A solver takes these at run time
    held: bool = False  # an obstacle that the arm has picked up

    def with_solids(self, solids: list[Solid]) -> Part:
        return replace(self, solids=solids, hulls=[solid.hull for solid in solids])


class ClosePair(NamedTuple):
    """Two parts that keep only `CLOSE_MARGIN`, measured on the couples of their pieces that can come near."""

    a: int
    b: int
    couples: list[Couple]


def parts_and_pairs(
    robot: Robot, bodies: list[Body], apart: set[frozenset[str]]
) -> tuple[list[Part], list[tuple[int, int]]]:
    """In each pair, the part that is nearer the base comes first."""
    parts = [_part(robot, group) for group in _groups(bodies, apart)]
    pairs = [
        (a, b)
        for a, b in _all_pairs(parts)
        if any(frozenset(names) in apart for names in product(parts[a].links, parts[b].links))
    ]
    return parts, pairs


def held_part(robot: Robot, held: Held) -> tuple[Part, pin.Inertia]:
    """And its inertia in the last joint's frame: that of the box round it, filled evenly."""
    obstacle, solid = held.obstacle, held.obstacle._solid
    flange = robot.tool_pose(held.q) * robot.tool_placement.inverse()
    placement = flange.actInv(pin.XYZQUATToSE3([*solid.centre, *solid.quaternion]))
    if isinstance(obstacle, Indexed):
        points, growth = held.outline
        points = (obstacle.placed(points) - flange.translation) @ flange.rotation
        shape, padding = from_points(thickened(points)), solid.radius + growth
    else:
        shape, padding = from_primitive(obstacle._exact(), placement), 0.0
    part = Part(held.name, robot.n, [shape.hull], [shape], False, (held.name,), padding, held=True)
    return part, placement.act(pin.Inertia.FromBox(held.mass, *2 * (np.array(solid.half) + solid.radius)))


def close_pairs(
    robot: Robot, parts: Sequence[Part], pairs: Sequence[tuple[int, int]], fingers: Fingers | None
) -> list[ClosePair]:
    """Those that `pairs` leaves out and that can meet, and those in it whose hulls touch at home.

    One with no couples is not kept apart at all. A warning names the pairs that can meet and cannot be kept apart.
    """
    ignored, found = set(map(frozenset, robot.config.pairs.ignore)), []
    for a, b in _all_pairs(parts):
        one, other = parts[a], parts[b]
        if one.joint == other.joint or any(frozenset(names) in ignored for names in product(one.links, other.links)):
            continue
        chain, home = Chain(robot, one.joint, other.joint), robot.home[one.joint : other.joint]
        padding = one.padding + other.padding
        at_home = distances(one.solids, other.solids, *chain.poses(home[None]))[0] - padding
        kept = (a, b) in pairs
        if kept and at_home > TOUCHING:
            continue
        if other.joint - one.joint == 1 and at_home < NEAR and not other.on_tool and not one.mount:
            found += [ClosePair(a, b, [])] if kept else []  # the joint's own limits must keep these apart
            continue
        solids = [fingers.swept(solid) for solid in other.solids] if fingers else other.solids
        can_meet, couples = examine(chain, one.solids, solids, home, padding)
        if couples and other.on_tool:  # a solver has no pieces of what it takes at run time
            couples = [Couple(*both, ANY_ANGLE) for both in product(one.solids, solids) if at_home > TOUCHING]
        if couples or (kept and not can_meet and not other.on_tool and not one.mount):
            found.append(ClosePair(a, b, couples))
        elif can_meet and not kept:
            warn(
                f"{robot.config.where}: {one.name} and {other.name} can meet, and are not kept apart because they "
                f"touch at `home`. Choose a `home` in which they are clear, or if they cannot harm each other say "
                f"{ignoring(one, other)}"
            )
    return found


def ignoring(one: Part, other: Part) -> str:
    """The line of a robot's file that leaves a pair out."""
    names = ", ".join(f"[{first}, {second}]" for first, second in product(one.links, other.links))
    return f"`pairs: {{ignore: [{names}]}}`"


def is_steady(robot: Robot, one: Part, other: Part) -> bool:
    chain = Chain(robot, one.joint, other.joint)
    postures = chain.sample(np.random.default_rng(0), 400)
    return all(np.ptp(distances(one.solids, other.solids, *chain.poses(q))) < STEADY for q in (postures[:8], postures))


def _all_pairs(parts: Sequence[Part]) -> list[tuple[int, int]]:
    return list(combinations(sorted(range(len(parts)), key=lambda index: parts[index].joint), 2))


def _groups(found: list[Body], apart: set[frozenset[str]]) -> list[list[Body]]:
    """Shapes and visuals have no say in how links are grouped, so that adding one leaves the other parts the same."""
    links = [body.name for body in found if not body.extra and not body.visual]
    groups: dict[object, list[Body]] = {}
    for body in found:
        partners = frozenset(name for name in links if frozenset((name, body.name)) in apart)
        groups.setdefault((body.joint, partners) if body.name in links else body.name, []).append(body)
    return list(groups.values())


def _part(robot: Robot, group: list[Body]) -> Part:
    first, solids = group[0], [solid for body in group for solid in body.solids]
    links = tuple(body.name for body in group)
    return Part(
        first.name,
        first.joint,
        [solid.hull for solid in solids],
        solids,
        mount=first.extra and first.joint == 0,
        links=links,
        padding=max(robot.config.padding.get(link, 0.0) for link in links),
        on_tool=first.extra and first.joint == robot.n,
    )
