/* The calls that look into the policy, for logs and tests. */
#include <string.h>

#include "controller.h"
#include "distance/estimate.h"
#include "policy/state.h"

void rmpcc_estimate(rmpcc *c, const double *q, const rmpcc_obstacle *obstacles, int count, double distances[2]) {
    distances[0] = NAN;
    distances[1] = NAN;
    if (joints_implausible(q) >= 0 || count < 0 || count > RMPCC_MAX_OBSTACLES) {
        return;
    }
    arm standing;
    arm_stand(&standing, &c->guard.model, q, -c->settings.delay);
    distances[0] = estimate_self_distance(&standing, &c->policy->barriers.work);
    distances[1] = estimate_clearance(&standing, obstacles, count, &c->settings, &c->policy->barriers.work);
}

void rmpcc_inspect(const rmpcc *controller, trajectory *nominal, trajectory *solution, parameters *p,
                   int slots[SLOTS][2], double factors[SLOTS]) {
    const policy *c = controller->policy;
    memcpy(factors, c->rti.factors, sizeof c->rti.factors);
    *nominal = c->nominal;
    *solution = c->solution;
    memcpy(p, c->parameters, sizeof c->parameters);
    for (int slot = 0; slot < SLOTS; slot++) {
        int number = c->barriers.slots[slot].obstacle;
        slots[slot][0] = number < 0 ? number : scene_given_index(c->barriers.scene, number);
        slots[slot][1] = c->barriers.slots[slot].subject;
    }
}

void rmpcc_inspect_limits(const rmpcc *c, double weights[STAGES][ROWS], double *accelerations, double *velocities) {
    rti_limits(&c->policy->rti, weights, accelerations, velocities);
}

void rmpcc_impose(rmpcc *c, const double *dq) {
    c->policy->imposed = dq;
}
