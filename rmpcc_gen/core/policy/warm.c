/* After a pause, bring what a step will use back into the caches. No result depends on this. */
#include "base/fetch.h"
#include "policy/state.h"

#define PAUSE 5e-4 /* seconds from one step to the next, after which it is worth the time */

void usual_code_first(void), usual_code_last(void);
extern const char usual_constants_first[], usual_constants_last[];

void policy_warm(policy *c, double now) {
    bool paused = now - c->last_step > PAUSE;
    c->last_step = now;
    network_work *networks = &c->barriers.work;
    networks->used_before = paused ? 0 : networks->used;
    networks->used = 0;
    if (!paused) {
        return;
    }
    const barriers *b = &c->barriers;
    fetch_between(usual_code_first, usual_code_last);
    fetch_between(usual_constants_first, usual_constants_last);
    fetch_between(c->guard, &c->guard->obstacle_normals[1]);
    fetch_between(&c->guard->model, &c->guard->model.equipment);
    fetch_between(&c->queue, c + 1);
    fetch_between(b, &b->work);
    rti_fetch(&c->rti);
}
