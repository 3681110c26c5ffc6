/* After a pause, bring what a step will use back into the caches. No result depends on this. */
#include "base/fetch.h"
#include "policy/state.h"

#define PAUSE 4e-4 /* seconds between two steps, after which it is worth the time */

void usual_code_first(void), usual_code_last(void);
extern const char usual_constants_first[], usual_constants_last[];

/* Most of the servo's history is older than any delay. */
static void fetch_guard(const guard *g) {
    fetch_between(g, g->joints.servo.sent);
    fetch_between(g->pair_normals, &g->obstacle_normals[1]);
    fetch_between(&g->model, &g->model.equipment);
}

/* Few collision rows are in use, and only acados reads each stage's copy of the settings. */
static void fetch_parameters(const parameters *p) {
    for (int k = 0; k <= STAGES; k++) {
        const double *own = (const double *)&p[k].of;
        fetch_between(own, p[k].of.distance + SLOTS);
        fetch_between(own + AFTER_SLOTS, own + OWN_PARAMETERS);
    }
    fetch(&p->settings, sizeof p->settings);
}

void policy_warm(policy *c, double idle) {
    bool paused = idle > PAUSE;
    network_work *networks = &c->barriers.work;
    networks->used_before = paused ? 0 : networks->used;
    networks->used = 0;
    if (!paused) {
        return;
    }
    const barriers *b = &c->barriers;
    fetch_between(usual_code_first, usual_code_last);
    fetch_between(usual_constants_first, usual_constants_last);
    fetch_guard(c->guard);
    fetch_between(&c->queue, c->parameters);
    fetch_parameters(c->parameters);
    fetch_between(&c->nominal, c + 1);
    fetch_between(b, &b->work);
    rti_fetch(&c->rti);
}
