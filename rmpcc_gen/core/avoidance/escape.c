#include "avoidance/escape.h"

#include <string.h>

/* Evenly from 0 up to 1, by Knuth's linear congruential generator. */
static double uniform(escape *e) {
    e->random = e->random * 6364136223846793005ULL + 1442695040888963407ULL;
    return (e->random >> 11) * 0x1p-53;
}

/* With this chance, up to `size` either way. */
static double nudge(escape *e, double chance, double size) {
    return uniform(e) < chance ? size * (2 * uniform(e) - 1) : 0;
}

static double apart(const double *a, const double *b) {
    double sum = 0;
    for (int j = 0; j < JOINTS; j++) {
        sum += (a[j] - b[j]) * (a[j] - b[j]);
    }
    return sqrt(sum);
}

static double cost_of(const escape *e, const refuge *to, departure from, barriers *b, double enough) {
    double away = apart(to->q, e->home);
    double speed = 0;
    for (int j = 0; j < JOINTS; j++) {
        double effort = to->speed_share[j] * to->speed_share[j] * (to->q[j] - from.x->q[j]);
        speed += effort * effort;
    }
    double cost = DISTANCE_COST * away * away + SPEED_COST * sqrt(speed);
    return cost > enough ? cost : cost + refuge_risk(to, from, &e->within, b, enough - cost);
}

/* A change of any size to some joints of the best so far, or a fresh start from the arm. */
static refuge variation(escape *e, const state *from, const rmpcc_settings *set) {
    refuge tried = e->best;
    bool fresh = uniform(e) < FRESH_TRIES;
    double radians = fresh ? 0.3 + 2 * uniform(e) : 0.03 * pow(2 / 0.03, uniform(e));
    double moved = fresh ? 0.65 : 0.15 + 0.5 * uniform(e);
    double quicker = nudge(e, 0.3, 0.5);
    for (int j = 0; j < JOINTS; j++) {
        double range = model_upper[j] - model_lower[j];
        double room = lesser(set->margins_joint + REFUGE_JOINT_ROOM, range / 4);
        double q = fresh ? from->q[j] : tried.q[j];
        q += nudge(e, moved, radians * lesser(1, range / 3));
        tried.q[j] = clamp(q, model_lower[j] + room, model_upper[j] - room);
        tried.speed_share[j] =
            fresh ? 1 : clamp(tried.speed_share[j] + quicker + nudge(e, 0.15, 0.5), LEAST_SPEED_SHARE, 1);
    }
    return tried;
}

/* Improve on the best refuge. Returns the room on the way to it. */
static double search(escape *e, departure from, barriers *b, double share) {
    double best = b->threats.budget > 0 ? cost_of(e, &e->best, from, b, INFINITY) : 0;
    double room = refuge_room(&e->best, from, b);
    bool improved = false;
    int tries = ceil(b->settings->escape_tries * (room < SHORT_ROOM ? 1 : share));
    while (tries-- > 0 && b->threats.budget > 0) {
        refuge tried = variation(e, from.x, b->settings);
        double enough = best / (1 + SWITCHING_COST * apart(tried.q, e->best.q));
        double cost = cost_of(e, &tried, from, b, enough);
        if (cost < enough) {
            e->best = tried;
            best = cost;
            improved = true;
        }
    }
    return improved ? refuge_room(&e->best, from, b) : room;
}

/* Where the nominal trajectory has the arm after ESCAPE_DELAY, or at its end. */
static departure put_off(const trajectory *nominal, const parameters *p) {
    departure later = {nominal->x, 0};
    for (int k = 0; k < STAGES && later.wait + p[k].of.dt <= ESCAPE_DELAY; k++) {
        later.x++;
        later.wait += p[k].of.dt;
    }
    return later;
}

/* A moving obstacle has pushed the tool out of its tolerance. */
static bool is_displaced(const modes *m, const location *tool) {
    bool outside = false;
    for (int i = 0; i < 2; i++) {
        outside |= tool->errors[i] > DISPLACED_SHARE * tool->tolerance[i];
    }
    return outside && m->hindrance == MOVING_OBSTACLE;
}

/* It is time to go when the way to the refuge would soon be too tight. */
static bool must_go(double room, const double *q, barriers *b) {
    if (room >= SHORT_ROOM) {
        return false;
    }
    double present = refuge_room_now(q, b, ESCAPE_RANGE + BALL_ERROR);
    double wanted = lesser(ROOM_PER_METRE * (BREAK_EVEN_RANGE - present), ENOUGH_ROOM * present - BALL_ERROR);
    return present < ESCAPE_RANGE && room < wanted;
}

/* Keep a refuge ready while an obstacle is on course. True when the arm must leave for it. */
static bool watch(escape *e, modes *m, const location *tool, const trajectory *nominal, barriers *b,
                  const parameters *p) {
    const state *now = nominal->x;
    for (int j = 0; j < JOINTS && m->danger == NO_DANGER; j++) {
        e->best.q[j] = now->q[j];
        e->best.speed_share[j] = 1;
    }
    mode_watch(m, refuge_needed(now->q, b));
    if (m->danger == NO_DANGER) {
        return false;
    }
    e->within.centre = tool_at(b->model, e->home);
    double room = search(e, put_off(nominal, p), b, IDLE_TRIES);
    e->leaning = LEANING_WEIGHT * clamp(1 - room / SHORT_ROOM, 0, 1);
    return e->cornered || is_displaced(m, tool) || must_go(room, now->q, b);
}

/* An escape is sudden, so a limit on the tool's acceleration allows none. */
static bool may_escape(const rmpcc_path *job, const allowance *limits, const rmpcc_settings *set) {
    bool gentle = set->guard_enabled && job->envelope.acceleration > 0;
    bool wide = lesser(limits->deviations[POSITION], limits->deviations[ORIENTATION]) >=
                    PLANNED_DEVIATION * set->escape_distance &&
                limits->envelope_speed >= set->escape_speed;
    return set->escape_tries && set->tunnel_enabled && wide && !gentle;
}

static void go_on_escaping(escape *e, modes *m, const state *now, barriers *b, const parameters *p) {
    const rmpcc_settings *set = b->settings;
    e->room = search(e, (departure){now, 0}, b, m->danger == ESCAPING ? 0.5 : IDLE_TRIES);
    e->calm = refuge_needed(now->q, b) ? 0 : e->calm + set->period;
    mode_escape(m, e->calm >= (apart(now->q, e->best.q) < REFUGE_RADIUS ? CALM_TIME : LONGEST_CALM));
    if (m->danger != ESCAPING) {
        e->calm = 0;
    }
    e->way[0] = *now;
    for (int k = 0; k < STAGES; k++) {
        e->way[k + 1] = e->way[k];
        refuge_approach(&e->best, set, p[k].of.dt, &e->way[k + 1]);
    }
}

void escape_update(escape *e, modes *m, const location *tool, const rmpcc_path *job, const trajectory *nominal,
                   const allowance *limits, barriers *b, const parameters *p) {
    e->leaning = 0;
    if (m->danger != ESCAPING && !may_escape(job, limits, b->settings)) {
        mode_watch(m, false);
        b->escaping = false;
        return;
    }
    e->within = (confines){e->within.centre, limits->deviations[POSITION], limits->deviations[ORIENTATION],
                           limits->path_speed, job->free_axis};
    refuge_choose_threats(b);
    int granted = b->threats.budget;
    b->escaping = m->danger == ESCAPING || watch(e, m, tool, nominal, b, p);
    if (b->escaping) {
        go_on_escaping(e, m, nominal->x, b, p);
    }
    b->budget -= granted - b->threats.budget;
}
