/* How far a pose is from the envelope's legs. */
#include "guard/constants.h"
#include "guard/envelope.h"

#define MOST_ITERATIONS 12
#define LONGEST_STRIDE 0.03 /* metres of path in one of them */
#define CLOSE_ENOUGH 2e-4   /* metres of path from the nearest point */

static void measure_from(const path *p, pose nearest, pose tool, deviation *d) {
    d->nearest = nearest;
    if (p->given.free_axis) {
        d->nearest.turn = product(nearest.turn, spin_to(nearest.turn, tool.turn));
    }
    pose_errors(d->nearest, tool, d->errors);
}

/* The line and the turn each go at their own pace. */
static void from_line(const path *p, pose first, const vec way[2], pose tool, deviation *d) {
    pose middle = {add(first.position, mul(way[POSITION], 0.5)),
                   product(quat_exp(mul(way[ORIENTATION], 0.5)), first.turn)};
    vec along[2];
    path_errors(p, middle, tool, along);
    for (int i = 0; i < 2; i++) {
        double half = norm(way[i]) / 2;
        along[i] = mul(unit(way[i]), clamp(dot(along[i], unit(way[i])), -half, half));
    }
    pose nearest = {add(middle.position, along[POSITION]), product(quat_exp(along[ORIENTATION]), middle.turn)};
    measure_from(p, nearest, tool, d);
}

/* Newton's step in s. Nearness is by position, except as far as the path turns more than it travels. */
static double stride_from(const waypoint *w, deviation *d) {
    vec turn = rotated(w->at.turn, w->turn);
    double travel = dot(w->slope, w->slope);
    double weight = TURN_LENGTH * TURN_LENGTH * clamp(2 * (0.9 - travel), 0, 1);
    double flat = travel + weight * dot(turn, turn) + 1e-3;
    double curvature = greater(flat - dot(d->errors[POSITION], w->bend), flat / 4);
    d->along[POSITION] = mul(w->slope, 1 / curvature);
    d->along[ORIENTATION] = mul(turn, weight / curvature);
    d->turn = turn;
    return (dot(d->errors[POSITION], w->slope) + weight * dot(d->errors[ORIENTATION], turn)) / curvature;
}

static waypoint from_path(const path *p, pose tool, deviation *d) {
    double longest = LONGEST_STRIDE;
    double last = 0;
    for (int iteration = 1;; iteration++) {
        waypoint w = path_at(p, d->at.s, &d->at.row);
        measure_from(p, w.at, tool, d);
        double stride = stride_from(&w, d);
        if (stride * last < 0) {
            longest = fabs(last) / 2;
        }
        last = clamp(d->at.s + clamp(stride, -longest, longest), 0, p->length) - d->at.s;
        if (fabs(last) < CLOSE_ENOUGH || iteration == MOST_ITERATIONS) {
            if (d->at.s + stride <= 0 || d->at.s + stride >= p->length) {
                d->turn = (vec){0};
            }
            return w;
        }
        d->at.s += last;
    }
}

/* A default limit follows the tolerance. New settings can narrow that of a job which gives none, but not widen it. */
static void compare(const course *c, const waypoint *w, const rmpcc_settings *set, deviation *d) {
    const rmpcc_envelope *given = &c->path.given.envelope;
    const double limits[2] = {given->distance, given->angle};
    for (int i = 0; i < 2; i++) {
        double plain = lesser(c->plain_tolerance[i], plain_tolerance(set, i));
        double tolerance = w->tolerance[i] > 0 ? w->tolerance[i] : plain;
        d->size[i] = norm(d->errors[i]);
        d->limit[i] = limits[i] > 0 ? limits[i] : tolerance + DEFAULT_ROOM;
    }
}

static deviation from_leg(const envelope *e, pose tool, station start, const rmpcc_settings *set) {
    const course *c = envelope_course(e, start.leg / LEGS);
    int kind = start.leg % LEGS;
    const path *p = kind != PATH_LEG && c->approach.given.rows ? &c->approach : &c->path;
    bool leading_in = kind != PATH_LEG && (kind == LEAD_IN_LEG || p == &c->path);
    deviation given = {.at = {start.leg, leading_in ? 0 : clamp(start.s, 0, p->length), start.row}};
    deviation nearest = given;
    if (!leading_in) {
        waypoint w = from_path(p, tool, &nearest);
        compare(c, &w, set, &nearest);
        if (fabs(nearest.at.s - given.at.s) < LONGEST_STRIDE || deviation_share(&nearest) < NEAR_SHARE) {
            return nearest;
        }
    }
    /* Where the path curls, its nearest point can jump to a stretch with quite another orientation. */
    waypoint w = path_at(p, given.at.s, &given.at.row);
    if (leading_in) {
        from_line(p, p->outline[0], c->lead_in, tool, &given);
    } else {
        measure_from(p, w.at, tool, &given);
    }
    compare(c, &w, set, &given);
    return leading_in || deviation_share(&given) < deviation_share(&nearest) ? given : nearest;
}

/* `line` is that of the polyline at which the search starts. */
static deviation from_stream(const envelope *e, pose tool, long long line, const rmpcc_settings *set) {
    const course *c = envelope_course(e, e->first_leg / LEGS);
    const waypoint limits = {.tolerance = {c->path.given.tolerance[POSITION], c->path.given.tolerance[ORIENTATION]}};
    deviation best = {.at = {e->first_leg, .row = line}};
    measure_from(&c->path, polyline_nearest(e->stream, tool, &best.at.row), tool, &best);
    compare(c, &limits, set, &best);
    const vec *ways[2] = {e->lead_in, e->trail};
    for (int i = 0; i < 2; i++) {
        deviation other = {.at = best.at};
        from_line(&c->path, e->anchor, ways[i], tool, &other);
        compare(c, &limits, set, &other);
        best = deviation_share(&other) < deviation_share(&best) ? other : best;
    }
    return best;
}

deviation envelope_deviation(const envelope *e, pose tool, station start, const rmpcc_settings *set) {
    if (envelope_is_stream(e)) {
        return from_stream(e, tool, start.row, set);
    }
    long long end = LEGS * e->placed;
    if (start.leg < e->first_leg || start.leg >= end || isnan(start.s)) {
        start = (station){.leg = e->first_leg};
    }
    deviation best = from_leg(e, tool, start, set);
    for (long long leg = end - 1; leg >= e->first_leg && !(deviation_share(&best) < NEAR_SHARE); leg--) {
        if (leg == start.leg) {
            continue;
        }
        deviation other = from_leg(e, tool, (station){leg, .s = leg < start.leg ? INFINITY : 0}, set);
        if (deviation_share(&other) < deviation_share(&best)) {
            best = other;
        }
    }
    return best;
}
