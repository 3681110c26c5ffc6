/* The calls of rmpcc.h that say where the tool is and what the solver expects. A step does none of this work. */
#include <string.h>

#include "controller.h"
#include "policy/state.h"

void rmpcc_tool_pose(const rmpcc *c, const double *q, double position[3], double orientation[4]) {
    pose tool = tool_at(&c->guard.model, q ? q : c->guard.joints.seen);
    memcpy(position, &tool.position, 3 * sizeof(double));
    memcpy(orientation, &tool.turn, 4 * sizeof(double));
}

int rmpcc_horizon(const rmpcc *c, rmpcc_prediction *predictions, int most) {
    int count = c->policy->rti.has_solution ? STAGES + 1 : 0;
    double time = 0;
    for (int k = 0; k < count && k < most; k++) {
        const state *x = &c->policy->solution.x[k];
        rmpcc_prediction *one = predictions + k;
        one->time = time;
        memcpy(one->q, x->q, sizeof one->q);
        memcpy(one->dq, x->dq, sizeof one->dq);
        rmpcc_tool_pose(c, x->q, one->tool_position, one->tool_orientation);
        time += c->policy->parameters[k].of.dt;
    }
    return count;
}
