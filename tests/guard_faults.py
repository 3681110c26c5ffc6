"""Faults that a guard could have, to be put into a copy of the Panda's solver and switched on one at a time."""

from typing import NamedTuple

from rebuilding import rebuilt


class Fault(NamedTuple):
    theme: str  # of the episodes that show it
    first_seed: int  # from which they do so soon
    file: str
    after: str  # a text in that file
    statement: str  # that then runs


FAULTS = {
    "LAG_AT_THE_COMMANDS_SPEED": Fault(
        "obstacles",
        0,
        "guard/stop.c",
        "line[i] = f->owed + travel + REBOUND_SHARE * set->lag * dq[i];",
        "line[i] = f->queued + travel + set->lag * dq[i];"
        "for (int k = 0; k < CORNERS; k++) corners[k][i] = line[i], overshoots[k % OVERSHOOTS][i] = 0;",
    ),
    "NO_REBOUND": Fault(
        "envelope",
        0,
        "guard/stop.c",
        "s.way[i] = (passed.furthest + beyond.furthest) * line[i];",
        "s.way[i] = line[i] - REBOUND_SHARE * set->lag * dq[i], s.spread[i] = s.across[i] = 0;",
    ),
    "NO_MISSED_STEP": Fault(
        "obstacles",
        0,
        "guard/guard.c",
        "long long earliest = 0;",
        "s = stop_after(&g->joints, &g->model, dq, g->settings->period, braking, g->settings);",
    ),
    "RESERVE_WEARS": Fault(
        "obstacles",
        0,
        "distance/sweep.c",
        "lanes gaps = gaps_along(e, *normal);",
        "wanted = d.strict ? wanted : lesser(wanted, d.distance + 0.9f * (gaps[0] - d.distance));",
    ),
    "OUTSIDE_IS_THE_NEW_LIMIT": Fault(
        "envelope",
        0,
        "guard/tube.c",
        "GUARDED_SHARE * d->limit[i] - c->spread[i];",
        "most = greater(most, start + c->spread[i]), c->outside[i] |= start > most - 2 * c->spread[i];",
    ),
    "LEAD_IN_FROM_THE_TOOL": Fault("envelope", 0, "guard/envelope.c", "bool replaced = e->replaced;", "anchor = tool;"),
    "SPEED_LIMIT_FOLLOWS_THE_TOOL": Fault(
        "envelope",
        0,
        "guard/measure.c",
        "lagging_tool_speed(g, seen) : 0, g->settings);",
        "e->speed = greater(e->speed, 1.25 * lagging_tool_speed(g, seen));",
    ),
    "LAG_NOT_OBSERVED": Fault("person", 30, "guard/measure.c", "watch_host(g);", "g->observed.lag = g->declared->lag;"),
    "JOINTS_NOT_WATCHED": Fault(
        "obstacles", 30, "guard/measure.c", "watch_host(g);", "servo_forget(&g->joints.servo), g->broken_for = 0;"
    ),
    "SPEED_CHECK_SKIPPED": Fault(
        "person",
        0,
        "guard/sightings.c",
        "s->count = now->marked;",
        "found.cause = now->marked > earlier ? RMPCC_NO_CAUSE : found.cause;",
    ),
    "VANISHING_IGNORED": Fault("person", 85, "guard/sightings.c", "bool placed = false;", "count = 0;"),
    "ANY_PLANE_RULES_OUT": Fault(
        "sudden obstacle",
        0,
        "distance/sweep.c",
        "lanes lowest = lowest_along(e, along) - origin;",
        "lowest = splat(lowest[WIDTH - 1]);",
    ),
    "SRDF_BELIEVED": Fault(
        "itself",
        0,
        "guard/distances.c",
        "const int *parts = g->model.kept_apart[i];",
        "if (g->model.parts[parts[0]].joint == 5) continue;",
    ),
}


def faulty_solver(folder):
    """An environment variable with a fault's name switches it on."""
    edits = [
        ("guard/sightings.c", "int budget = MATCHING_BUDGET;", "int budget = MATCHING_BUDGET, earlier = s->count;")
    ]
    for name, fault in FAULTS.items():
        edits.append((fault.file, fault.after, f'{fault.after} if (getenv("{name}")) {{ {fault.statement} }}'))
    return rebuilt(folder, edits=edits)
