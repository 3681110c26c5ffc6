#include "status.h"

#define PATIENCE 2.0   /* seconds without progress */
#define STRIDE 0.002   /* metres that count as progress, or less for a slow job */
#define AT_END 5e-5    /* metres of path left */
#define AT_REST 0.008  /* rad/s */
#define HYSTERESIS 5.0 /* on those two */

static const double ON_POSE[2] = {0.0015, 0.005};

static int has_arrived(const progress *p, const reference *r, const state *next, situation now) {
    double loose = p->arrived ? HYSTERESIS : 1;
    int arrived = r->path.length - next->s < loose * AT_END;
    for (int j = 0; j < JOINTS; j++) arrived &= fabs(next->dq[j]) < loose * AT_REST;
    for (int i = 0; i < 2; i++) {
        int allowed = r->tolerance_given && now.held_back && r->joined;
        arrived &=
            r->errors[i] <= (allowed ? r->tolerance[i] : lesser(r->tolerance[i], ON_POSE[i] * (p->arrived ? 1.2 : 1)));
    }
    return arrived;
}

rmpcc_status status_update(progress *p, const reference *r, const state *next, situation now) {
    double done = next->s - r->away, stride = lesser(STRIDE, 0.2 * r->wanted + 1e-6);
    p->arrived = has_arrived(p, r, next, now);
    p->waiting += now.elapsed;
    if (!p->started || p->arrived || (done > p->mark + stride && r->override > 0)) p->mark = done, p->waiting = 0;
    p->mark = lesser(p->mark, done), p->started = 1;
    return p->arrived ? RMPCC_ARRIVED : p->waiting >= PATIENCE - 1e-9 ? RMPCC_BLOCKED : RMPCC_FOLLOWING;
}
