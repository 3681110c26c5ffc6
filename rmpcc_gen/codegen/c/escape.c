#include "escape.h"

#include <string.h>

#include "space.h"

#define HOMING 6e-5   /* the risk that a squared radian from home is worth */
#define HURRY 2e-4    /* and a radian at full speed */
#define LOYALTY 0.04  /* the share by which a rival must be better for each radian, or the arm would dither */
#define FRESH 0.4     /* the share of the tries that start anew from the arm */
#define HOMEWARD 0.15 /* and of those that step towards home */
#define LEAST_HASTE 0.2
#define JOINT_ROOM 0.15   /* radians that a refuge keeps from a joint's limit */
#define PUT_OFF 0.25      /* seconds for which the arm must be able to put off going, to stay on the path */
#define CRAMPED 0.04      /* metres of room on the way, below which the search is in earnest and the arm leans */
#define IDLE 0.1          /* the share of the tries otherwise */
#define LEANING 0.15      /* the weight on the refuge, with no room left */
#define NEAR 0.22         /* metres: what is further off may yet stop or turn */
#define SURE_AT 0.18      /* metres from the obstacle, at which the way out must just keep the margin */
#define URGENCY 0.3       /* metres more room that it must have, for each metre nearer */
#define KEPT 0.6          /* the share of the present room that is always enough */
#define ROUGH 0.01        /* metres that the balls may be wrong by */
#define PUSHED 0.04       /* metres more, once the tool is out of its tunnel anyway */
#define TRAPPED_TRIES 120 /* that must fail in a row */
#define TOUCHING 0.12     /* metres from an obstacle, within which the arm goes as soon as the leash is taut */
#define DRAGGED 0.01      /* metres past the leash, at which it goes all the same */
#define POSTURE_WEIGHT 20.0
#define CALM 0.2     /* seconds */
#define SETTLED 0.06 /* radians from the refuge */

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
    for (int j = 0; j < JOINTS; j++) sum += (a[j] - b[j]) * (a[j] - b[j]);
    return sqrt(sum);
}

static double cost_of(const escape *e, const refuge *to, departure from, barriers *b, double enough) {
    double away = apart(to->q, e->home), hurry = 0;
    for (int j = 0; j < JOINTS; j++) {
        double effort = to->haste[j] * to->haste[j] * (to->q[j] - from.x->q[j]);
        hurry += effort * effort;
    }
    double cost = HOMING * away * away + HURRY * sqrt(hurry);
    return cost > enough ? cost : cost + refuge_risk(to, from, b, enough - cost);
}

/* A change of any size to some joints of the best so far, a step towards home, or a fresh start from the arm. */
static refuge variation(escape *e, const state *from, const rmpcc_settings *set) {
    refuge tried = e->best;
    double kind = uniform(e), fresh = kind < FRESH, homeward = kind > 1 - HOMEWARD ? uniform(e) : 0;
    double radians = fresh ? 0.3 + 2 * uniform(e) : homeward ? 0 : 0.03 * pow(2 / 0.03, uniform(e));
    double moved = fresh ? 0.65 : 0.15 + 0.5 * uniform(e), quicker = nudge(e, 0.3, 0.5);
    for (int j = 0; j < JOINTS; j++) {
        double range = model_upper[j] - model_lower[j], room = lesser(set->margins_joint + JOINT_ROOM, range / 4);
        double q = fresh ? from->q[j] : tried.q[j] + homeward * (e->home[j] - tried.q[j]);
        q += nudge(e, moved, radians * lesser(1, range / 3));
        tried.q[j] = clamp(q, model_lower[j] + room, model_upper[j] - room);
        tried.haste[j] = fresh ? 1 : clamp(tried.haste[j] + quicker + nudge(e, 0.15, 0.5), LEAST_HASTE, 1);
    }
    return tried;
}

/* Improve on the best refuge. Returns the room on the way to it. */
static double search(escape *e, departure from, barriers *b) {
    double best = cost_of(e, &e->best, from, b, INFINITY), room = refuge_room(&e->best, from, b);
    int improved = 0, tries = ceil(b->settings->escape_tries * (room < CRAMPED ? 1 : e->active ? 0.5 : IDLE));
    while (tries-- > 0) {
        refuge tried = variation(e, from.x, b->settings);
        double enough = best / (1 + LOYALTY * apart(tried.q, e->best.q));
        double cost = cost_of(e, &tried, from, b, enough);
        if (cost < enough) e->best = tried, best = cost, improved = 1;
    }
    return improved ? refuge_room(&e->best, from, b) : room;
}

/* Where the plan has the arm after PUT_OFF, or at its end. */
static departure put_off(const trajectory *plan, const parameters *p) {
    departure later = {plan->x, 0};
    for (int k = 0; k < STAGES && later.wait + p[k].of.dt <= PUT_OFF; k++) later.x++, later.wait += p[k].of.dt;
    return later;
}

/* The tool's weights are far greater, so this moves what the path leaves free, such as the elbow. */
static void lean(const escape *e, double room, parameters *p) {
    for (int k = 0; k <= STAGES; k++) {
        p[k].of.w_posture = LEANING * (1 - greater(room, 0) / CRAMPED);
        memcpy(p[k].of.posture, e->best.q, sizeof e->best.q);
    }
}

/* Keep a refuge ready while an obstacle is on course. It is time to go when the way there would soon be too tight. */
static int must_go(escape *e, const reference *r, const trajectory *plan, barriers *b, parameters *p) {
    const state *now = plan->x;
    if (!refuge_needed(now->q, b)) return e->watching = e->trapped = 0;
    for (int j = 0; j < JOINTS && !e->watching; j++) e->best.q[j] = now->q[j], e->best.haste[j] = 1;
    e->watching = 1;
    memcpy(e->home, r->last_on_path, sizeof e->home);
    double room = search(e, put_off(plan, p), b);
    if (room < CRAMPED)
        lean(e, room, p);
    else if (!r->driven_out)
        return e->trapped = 0;
    double present = refuge_room_now(now->q, b, NEAR + ROUGH);
    double wanted = lesser(URGENCY * (SURE_AT - present), KEPT * present - ROUGH) + PUSHED * r->driven_out;
    e->trapped = room < wanted ? e->trapped + b->settings->escape_tries : 0;
    return (present < NEAR && e->trapped >= TRAPPED_TRIES) ||
           (r->driven_out && r->away > (present < TOUCHING ? 1e-4 : DRAGGED));
}

void escape_update(escape *e, reference *r, const trajectory *plan, barriers *b, parameters *p) {
    const rmpcc_settings *set = b->settings;
    const state *now = plan->x;
    b->bold = e->active || (set->escape_tries && set->tunnel_enabled && must_go(e, r, plan, b, p));
    if (!b->bold) return;
    search(e, (departure){now, 0}, b);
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
