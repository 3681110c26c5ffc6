#include "guard/workspace.h"

#include "guard/constants.h"

vec workspace_outward(const rmpcc_workspace *w, int wall) {
    double axis[3] = {0};
    axis[wall / 2] = wall % 2 ? -1 : 1;
    quat turn = quat_at(w->quaternion);
    return rotated(scaled(turn, 1 / quat_norm(turn)), vec_at(axis));
}

double workspace_room(const rmpcc_workspace *w, int wall, vec point) {
    return w->half[wall / 2] - dot(workspace_outward(w, wall), sub(point, vec_at(w->centre)));
}

double workspace_least_room(const rmpcc_workspace *w, vec point) {
    double least = INFINITY;
    for (int wall = 0; wall < WALLS && workspace_given(w); wall++) {
        least = lesser(least, workspace_room(w, wall, point));
    }
    return least;
}

vec workspace_confine(const rmpcc_workspace *w, vec point) {
    for (int wall = 0; wall < WALLS && workspace_given(w); wall++) {
        double excess = lesser(WORKSPACE_INSET, w->half[wall / 2]) - workspace_room(w, wall, point);
        if (excess > 0) {
            point = sub(point, mul(workspace_outward(w, wall), excess));
        }
    }
    return point;
}

/* Bounds on the tool's motion along a stop's line, in metres. */
typedef struct {
    double travel;
    double bulge; /* from its chord. Between n samples it is less by the square of n */
    double spread;
} tool_bounds;

static tool_bounds bounds_of(const stop *s) {
    tool_bounds found = {.travel = tool_travel_bound(s->model, s->way),
                         .spread = tool_travel_bound(s->model, s->spread)};
    double turned = 0; /* by the joints that carry this one */
    for (int j = 0; j < JOINTS; j++) {
        double lever = s->model->tool.levers[j];
        double turn = model_slides[j] ? 0 : fabs(s->way[j]);
        found.bulge += lever * fabs(s->way[j]) * (turn + 2 * turned) / 8;
        turned += turn;
    }
    return found;
}

/* A tool that starts at a wall or beyond it may only come back, and must rest further in by its spread. */
static double room_needed(double start, double spread, bool at_rest) {
    double clear = WORKSPACE_RESERVE + spread;
    bool may_come_back = start < WORKSPACE_RESERVE || start >= spread + WORKSPACE_BULGE;
    return may_come_back ? lesser(clear, at_rest ? start + spread : start) : clear;
}

objection workspace_check(const rmpcc_workspace *w, const stop *s, vec tool) {
    if (!workspace_given(w)) {
        return (objection){0};
    }
    const objection broken = {RMPCC_ENVELOPE, {RMPCC_WORKSPACE}};
    tool_bounds most = bounds_of(s);
    if (workspace_least_room(w, tool) > most.travel + most.spread + WORKSPACE_RESERVE) {
        return (objection){0};
    }
    double samples = greater(ceil(sqrt(most.bulge / WORKSPACE_BULGE)), 1);
    if (!(samples <= MOST_WORKSPACE_SAMPLES)) {
        return broken;
    }
    vec outward[WALLS];
    double start[WALLS];
    for (int wall = 0; wall < WALLS; wall++) {
        outward[wall] = workspace_outward(w, wall);
        start[wall] = workspace_room(w, wall, tool);
    }
    for (int number = 1; number <= samples; number++) {
        double q[JOINTS];
        stop_posture(s, number / samples, q);
        vec moved = sub(tool_at(s->model, q).position, tool);
        for (int wall = 0; wall < WALLS; wall++) {
            double room = start[wall] - dot(outward[wall], moved);
            if (!(room >= room_needed(start[wall], most.spread, number == samples))) {
                return broken;
            }
        }
    }
    return (objection){0};
}
