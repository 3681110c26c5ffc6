/* The envelope's distance and angle along a stop. */
#include "guard/guard.h"

#define ARC_SHARE 1.05 /* of the chord between two samples, that the tool may travel */

typedef struct {
    double share; /* along the stop */
    pose tool;
    deviation deviation;
} tool_sample;

typedef struct {
    const guard *guard;
    const stop *stop;
    double spread[2];   /* of the tool's position and orientation, round the line */
    bool outside[2];    /* at the start */
    int samples;        /* that may yet be taken */
    long long earliest; /* of the legs that they were measured from */
    int broken;         /* POSITION or ORIENTATION, once a check has failed */
} tube_check;

static tool_sample sample_at(tube_check *c, double share, station near) {
    double q[JOINTS];
    stop_posture(c->stop, share, q);
    tool_sample found = {share, .tool = tool_at(&c->guard->model, q)};
    found.deviation = envelope_deviation(&c->guard->envelope, found.tool, near, c->guard->settings);
    c->earliest = found.deviation.at.leg < c->earliest ? found.deviation.at.leg : c->earliest;
    c->samples--;
    return found;
}

/* A tool that starts outside may only come back: it must never be further off, and must rest nearer by its spread. */
static bool is_inside(tube_check *c, const tool_sample *one) {
    const deviation *d = &one->deviation;
    for (int i = 0; i < 2; i++) {
        double start = c->guard->measured.size[i];
        double coming_back = one->share == 1 ? start - c->spread[i] : start;
        double most = c->outside[i] ? coming_back : GUARDED_SHARE * d->limit[i] - c->spread[i];
        if (!(d->size[i] <= most)) {
            c->broken = i;
            return false;
        }
    }
    return true;
}

/* The share of a move from a sample, over which the tool cannot leave the envelope. */
static double share_covered(tube_check *c, const deviation *d, const vec moves[2]) {
    double covered = 1;
    for (int i = 0; i < 2; i++) {
        double room = greater(d->limit[i] - d->size[i] - c->spread[i], 0);
        double share = room / (ARC_SHARE * norm(moves[i]) + 1e-12);
        if (!c->outside[i] && share < covered) {
            covered = share;
            c->broken = i;
        }
    }
    return covered;
}

/* The way between two samples is halved until what they have to spare covers it. */
static bool is_inside_between(tube_check *c, const tool_sample *one, const tool_sample *other) {
    vec moves[2];
    pose_errors(one->tool, other->tool, moves);
    if (share_covered(c, &one->deviation, moves) + share_covered(c, &other->deviation, moves) >= 1) {
        return true;
    }
    if (c->samples <= 0) {
        return false;
    }
    tool_sample middle = sample_at(c, (one->share + other->share) / 2, one->deviation.at);
    return is_inside(c, &middle) && is_inside_between(c, one, &middle) && is_inside_between(c, &middle, other);
}

/* The most that the tool's position and orientation can change, for these changes of the joints. */
static void bound_moves(const robot_model *model, const double *changes, double moves[2]) {
    moves[POSITION] = tool_travel_bound(model, changes);
    moves[ORIENTATION] = 0;
    for (int j = 0; j < JOINTS; j++) {
        moves[ORIENTATION] += model_slides[j] ? 0 : fabs(changes[j]);
    }
}

static objection broken_limit(int kind) {
    return (objection){RMPCC_ENVELOPE, {kind == POSITION ? RMPCC_DISTANCE : RMPCC_ANGLE}};
}

objection guard_check_tube(const guard *g, const stop *s, long long *earliest) {
    tube_check c = {g, s, .samples = MOST_ENVELOPE_SAMPLES, .earliest = g->measured.at.leg};
    double travel[2];
    double at_start[2];
    bound_moves(&g->model, s->way, travel);
    bound_moves(&g->model, s->spread, at_start);
    bound_moves(&g->model, s->across, c.spread);
    for (int i = 0; i < 2; i++) {
        c.outside[i] = g->measured.size[i] > GUARDED_SHARE * g->measured.limit[i];
        if (!c.outside[i] && !(g->measured.size[i] + at_start[i] <= g->measured.limit[i])) {
            return broken_limit(i);
        }
    }
    int samples = clamp(ceil(travel[POSITION] / ENVELOPE_SPACING), s->stretches, MOST_ENVELOPE_SAMPLES / 2);
    tool_sample last = {0, g->tool, g->measured};
    for (int number = 1; number <= samples; number++) {
        tool_sample next = sample_at(&c, (double)number / samples, last.deviation.at);
        if (!is_inside(&c, &next) || !is_inside_between(&c, &last, &next)) {
            return broken_limit(c.broken);
        }
        last = next;
    }
    *earliest = c.earliest;
    return (objection){0};
}
