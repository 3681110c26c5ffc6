/* Keeping the path's progress with the command that was sent. */
#include "policy/state.h"

double share_of(const double *dq, const double *whole) {
    double along = 0;
    double square = 1e-12;
    for (int j = 0; j < JOINTS; j++) {
        along += dq[j] * whole[j];
        square += whole[j] * whole[j];
    }
    return clamp(along / square, 0, 1);
}

void policy_coast(policy *c) {
    c->s = clamp(c->s + c->settings->period * c->v_s, 0, queue_length(&c->queue));
    c->elapsed += c->settings->period;
}

void policy_sent_solved(policy *c, rmpcc_result *result) {
    const state *next = &c->solution.x[1];
    c->s = clamp(next->s, 0, queue_length(&c->queue));
    c->v_s = next->v_s;
    c->elapsed = c->settings->period;
    result->a_s = c->solution.u[0].a_s;
}

void policy_sent_slower(policy *c, const double *wanted, double wanted_v_s, rmpcc_result *result) {
    double left = share_of(c->guard->joints.dq, wanted);
    result->a_s = (left * wanted_v_s - c->v_s) / c->settings->period;
    c->v_s = left * wanted_v_s;
    target_slow(&c->target, left);
    if (c->streaming) {
        streaming_slow(&c->stream, left);
    }
    /* At rest the target starts again from the tool, which would else lunge for a pose that went on without it. */
    bool placed = c->modes.leg != NEW_JOB && c->modes.leg != NEW_SEGMENT;
    if (left == 0 && placed && c->settings->guard_enabled) {
        target_rejoin(&c->target);
    }
    c->elapsed = 0;
    policy_coast(c);
}
