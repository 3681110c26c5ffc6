/* The policy's part of the calls that come between the steps. */
#include <string.h>

#include "base/memory.h"
#include "policy/state.h"

policy *policy_create(const guard *g) {
    policy *c = aligned_create(sizeof *c);
    if (!c) {
        return NULL;
    }
    if (!rti_create(&c->rti, c->parameters)) {
        aligned_destroy(c);
        return NULL;
    }
    own_terms_create(&c->own_terms);
    c->guard = g;
    c->settings = g->settings;
    c->barriers.settings = g->settings;
    c->barriers.scene = &g->scene;
    c->barriers.model = &g->model;
    return c;
}

void policy_destroy(policy *c) {
    rti_destroy(&c->rti);
    aligned_destroy(c);
}

void policy_configure(policy *c) {
    const rmpcc_settings *settings = c->settings;
    for (int k = 0; k <= STAGES; k++) {
        stage_parameters *stage = &c->parameters[k].of;
        double grown = lesser(settings->horizon_step * pow(settings->horizon_growth, k), LONGEST_STAGE);
        stage->dt = k ? greater(grown, settings->period) : settings->period;
        c->parameters[k].settings = *settings;
    }
    rti_configure(&c->rti, c->parameters);
}

void policy_follow(policy *c, long long job) {
    c->job = job;
    c->reported_job = job;
    c->has_path = true;
    mode_follow(&c->modes);
    streaming_end(c);
    c->s = 0;
}

bool policy_has_path(const policy *c) {
    return c->has_path;
}

int policy_queued(const policy *c) {
    return c->guard->envelope.given - 1 - c->reported_job;
}

void policy_set_override(policy *c, double factor) {
    c->speed.override = factor;
}

void policy_forget_solution(policy *c) {
    memset(&c->solution, 0, sizeof c->solution);
    rti_reset(&c->rti);
    rows_clear(&c->barriers);
    mode_solved(&c->modes, UNHINDERED);
}

void policy_reset(policy *c, const double *dq_before) {
    policy_forget_solution(c);
    c->v_s = dq_before ? c->v_s * share_of(c->guard->joints.dq, dq_before) : 0;
    c->elapsed = 0;
    c->barriers.needed = 0;
    c->crowded_for = 0;
    c->affordable = 1;
    c->stopped_for = 0;
    memcpy(c->last_dq, c->guard->joints.dq, sizeof c->last_dq);
    if (dq_before) {
        return;
    }
    c->running = 0;
    c->force = 0;
    c->queue = (queue){0};
    c->target = (target){0};
    c->speed = (speed_plan){.override = 1};
    c->damping = (forces){0};
    c->lookahead = (lookahead){0};
    allowance_reset(&c->allowance);
    streaming_end(c);
    mode_reset(&c->modes);
    own_terms_reset(&c->own_terms);
    c->escape = (escape){0};
    c->progress = (progress){0};
    c->job = 0;
    c->reported_job = 0;
    c->s = 0;
}
