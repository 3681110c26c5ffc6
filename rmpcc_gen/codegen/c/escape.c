#include "escape.h"

#include <string.h>

#include "space.h"

#define HOMING 1e-4 /* the risk that a squared radian from home is worth */
#define HURRY 2e-4  /* and a radian at full speed */
#define LEAST_HASTE 0.2
#define JOINT_ROOM 0.2 /* radians that a refuge keeps from a joint's limit */
#define CRAMPED 0.01   /* metres of room on the way, below which the search is in earnest */
#define TRAPPED 0.005  /* metres inside the margin */
#define TRAPPED_TRIES 60
#define NEAR 0.12              /* metres: what is further off may yet stop or turn */
#define DRAGGED 0.01           /* metres past the leash, at which the arm goes all the same */
#define RECENT 0.1             /* seconds */
#define LEAST_DECELERATION 0.4 /* m/s^2: less may be noise */
#define POSTURE_WEIGHT 20.0
#define BOLDNESS 15.0 /* 1/s */
#define CALM 0.2      /* seconds */
#define SETTLED 0.06  /* radians from the refuge */

static double uniform(escape *e) {
    e->random = e->random * 6364136223846793005ULL + 1442695040888963407ULL;
    return (e->random >> 11) * 0x1p-53;
}

static double apart(const double *a, const double *b) {
    double sum = 0;
    for (int j = 0; j < JOINTS; j++) sum += (a[j] - b[j]) * (a[j] - b[j]);
    return sqrt(sum);
}

static double cost_of(const escape *e, const refuge *to, const state *now, barriers *b, double enough) {
    double away = apart(to->q, e->home);
    double cost = HOMING * away * away + HURRY * to->haste * to->haste * apart(to->q, now->q);
    return cost > enough ? cost : cost + refuge_risk(to, now, b, enough - cost);
}

/* Mostly a change of any size to the best so far; sometimes a step towards home, or a fresh start from the arm. */
static refuge variation(escape *e, const state *now, const rmpcc_settings *set) {
    refuge tried = e->best;
    double kind = uniform(e), fresh = kind < 0.4, homeward = kind > 0.85 ? uniform(e) : 0;
    double size = fresh ? 0.3 + 2 * uniform(e) : homeward ? 0 : 0.03 * exp(3.5 * uniform(e));
    for (int j = 0; j < JOINTS; j++) {
        double room = lesser(set->margins_joint + JOINT_ROOM, (model_upper[j] - model_lower[j]) / 4);
        double q = fresh ? now->q[j] : tried.q[j] + homeward * (e->home[j] - tried.q[j]);
        if (uniform(e) < 0.65) q += size * (2 * uniform(e) - 1) * lesser(1, (model_upper[j] - model_lower[j]) / 3);
        tried.q[j] = clamp(q, model_lower[j] + room, model_upper[j] - room);
    }
    tried.haste = fresh ? 0.9 : clamp(tried.haste + (uniform(e) < 0.5) * (uniform(e) - 0.5), LEAST_HASTE, 1);
    return tried;
}

static void search(escape *e, const state *now, barriers *b, int tries) {
    double best = cost_of(e, &e->best, now, b, INFINITY);
    while (tries-- > 0) {
        refuge tried = variation(e, now, b->settings);
        double enough = best / (1 + 0.05 * apart(tried.q, e->best.q)); /* or the arm would dither between two sides */
        double cost = cost_of(e, &tried, now, b, enough);
        if (cost < enough) e->best = tried, best = cost;
    }
}

static void note_slowing(escape *e, barriers *b) {
    for (int i = 0; i < b->shape_count; i++) {
        shape *s = &b->shapes[i];
        if (b->shape_count != e->seen) e->speeds[i] = s->speed;
        e->speeds[i] += (s->speed - e->speeds[i]) * lesser(1, b->settings->period / RECENT);
        double deceleration = (e->speeds[i] - s->speed) / RECENT;
        s->slowing = deceleration > LEAST_DECELERATION ? deceleration / greater(s->speed, MOVING) : 0;
    }
    e->seen = b->shape_count;
}

/* Keep a refuge ready while an obstacle is on course. It is time to go when even the way there ends in contact. */
static int must_go(escape *e, const reference *r, const state *now, barriers *b) {
    int tries = b->settings->escape_tries;
    if (!refuge_needed(now->q, b)) return e->watching = e->trapped = 0;
    if (!e->watching) memcpy(e->best.q, now->q, sizeof now->q), e->best.haste = 1, e->watching = 1;
    memcpy(e->home, r->last_on_path, sizeof now->q);
    int cramped = refuge_room(&e->best, now, b) < CRAMPED;
    search(e, now, b, cramped ? tries : 1);
    if (!cramped && !r->driven_out) return e->trapped = 0;
    double present = refuge_room_now(now->q, b, 2 * NEAR); /* the balls may show a breach where there is none */
    e->trapped = refuge_room(&e->best, now, b) < lesser(0, present - 2 * TRAPPED) - TRAPPED ? e->trapped + tries : 0;
    return (present < NEAR && e->trapped >= TRAPPED_TRIES) ||
           (r->driven_out && r->away > (present < NEAR ? 1e-4 : DRAGGED));
}

void escape_update(escape *e, reference *r, const trajectory *plan, barriers *b, parameters *p) {
    const rmpcc_settings *set = b->settings;
    const state *now = plan->x;
    int tries = set->escape_tries;
    b->boldness = 0;
    note_slowing(e, b);
    if (!e->active && !(tries && set->tunnel_enabled && must_go(e, r, now, b))) return;
    search(e, now, b, tries);
    b->boldness = BOLDNESS;
    e->calm = apart(now->q, e->best.q) < SETTLED && !refuge_needed(now->q, b) ? e->calm + set->period : 0;
    e->active = e->calm < CALM;
    if (!e->active) e->calm = e->watching = e->trapped = 0;

    state x = *now;
    for (int k = 0; k <= STAGES; k++) {
        reference_set_aside(p + k, x.q, POSTURE_WEIGHT);
        refuge_approach(&e->best, set, p[k].of.dt, &x);
    }
    reference_rejoin(r, now);
}
