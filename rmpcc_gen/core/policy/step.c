/* The policy's part of a period. */
#include <string.h>

#include "policy/state.h"

/* Begin the first segment from the arm as it is, which may be moving. */
static void open_segment(policy *c, const state *now) {
    const double instant = 1e-4; /* seconds */
    double soon[JOINTS];
    for (int j = 0; j < JOINTS; j++) {
        soon[j] = now->q[j] + instant * now->dq[j];
    }
    c->s = 0;
    c->left_at = 0;
    c->v_s = target_open(&c->target, &c->queue, tool_at(&c->guard->model, now->q), tool_at(&c->guard->model, soon),
                         instant, c->settings);
    mode_open(&c->modes, c->v_s > CUSP_SPEED);
    memset(&c->solution, 0, sizeof c->solution);
    weights_open(&c->weights);
    lookahead_drop(&c->lookahead);
    progress_open(&c->progress, &c->queue.segments->path, c->settings);
    memcpy(c->escape.home, now->q, sizeof now->q);
    if (c->running == 0) {
        memcpy(c->home, now->q, sizeof now->q);
    }
}

/* The tool has gone on with its output off, and has come to rest with nothing in its way. */
static bool may_resume(const policy *c) {
    const segment *in = c->queue.segments;
    bool at_rest = fabs(c->v_s) < STOPPED_SPEED;
    bool free = c->modes.hindrance == UNHINDERED || process_limit(&in->process, &in->path) - c->s < PROCESS_PROBE / 4;
    bool may_go_on = c->speed.goal > 0 && c->speed.manoeuvre.duration <= 0;
    return c->modes.leg == ON_PATH && at_rest && free && may_go_on && process_has_gap(&in->process, &in->path, c->s);
}

/* Go back to where the process was interrupted. */
static void resume(policy *c, const state *now) {
    c->s = process_rewind(&c->queue.segments->process);
    c->left_at = c->s;
    c->v_s = 0;
    target_restart(&c->target, &c->queue, c->s, tool_at(&c->guard->model, now->q));
    mode_resume(&c->modes);
}

/* The last solution, moved on to start from the arm as it is now. */
static void start_nominal(policy *c) {
    state *now = c->nominal.x;
    memcpy(now->q, c->guard->joints.q, sizeof now->q);
    memcpy(now->dq, c->guard->joints.dq, sizeof now->dq);
    if (c->modes.leg == NEW_JOB || c->modes.leg == NEW_SEGMENT) {
        open_segment(c, now);
    } else if (may_resume(c)) {
        resume(c, now);
    }
    streaming_open(c);
    now->s = c->s;
    now->v_s = c->v_s;
    trajectory_shift(&c->nominal, &c->solution, c->parameters, c->elapsed);
    barriers_place(&c->barriers, &c->nominal, policy_job(c)->free_axis, c->parameters);
}

static void locate(policy *c) {
    if (c->streaming) {
        streaming_locate(c);
    } else {
        target_locate(&c->target, &c->queue, &c->nominal, c->barriers.tools[0], c->weights.softness, c->settings);
    }
    mode_locate(&c->modes, &c->target.tool);
    if (c->modes.singular_start && arm_manipulability(c->barriers.arms)[0] > c->settings->margins_singularity) {
        mode_leave_singularity(&c->modes);
    }
}

static station station_of(const policy *c) {
    const segment *in = c->queue.segments;
    long long first = LEGS * in->job;
    if (c->streaming) {
        return (station){.leg = first};
    }
    if (c->modes.leg == LEAD_IN) {
        bool approached = !in->approach && in->path.given.approach.rows;
        return approached ? (station){first + APPROACH_LEG, .s = INFINITY} : (station){.leg = first + LEAD_IN_LEG};
    }
    return (station){first + (in->approach ? APPROACH_LEG : PATH_LEG), c->s, c->target.cursors->path};
}

static void write_proposal(policy *c, bool crowded, proposal *proposed) {
    const joints *j = &c->guard->joints;
    c->braking = crowded && policy_braking_is_safer(c);
    proposed->brakes = c->braking;
    memcpy(proposed->dq, c->imposed ? c->imposed : c->solution.x[1].dq, sizeof proposed->dq);
    joints_ease(j, proposed->dq, c->settings);
    c->escape.cornered = !policy_keeps_clear(c);
    proposed->dodging = !c->escape.cornered || (c->modes.danger == ESCAPING && c->escape.room > TIGHTEST_ESCAPE);
    proposed->at = station_of(c);
}

objection policy_propose(policy *c, proposal *proposed, rmpcc_result *result) {
    const envelope *jobs = &c->guard->envelope;
    int joint = c->modes.leg == NEW_JOB ? queue_open(&c->queue, jobs, c->job, c->guard->joints.measured) : -1;
    if (joint >= 0) {
        return (objection){RMPCC_OFF_PLAN, {joint}};
    }
    queue_refill(&c->queue, jobs);
    start_nominal(c);
    locate(c);
    policy_write_problem(c);
    if (!policy_solve(c, result)) {
        int term = own_terms_fault(&c->nominal, c->parameters);
        return term < 0 ? (objection){RMPCC_SOLVER, {0}} : (objection){RMPCC_BAD_TERM, {term}};
    }
    write_proposal(c, result->crowded, proposed);
    return (objection){0};
}

void policy_note_fault(policy *c, rmpcc_result *result) {
    policy_sent_slower(c, c->last_dq, c->v_s, result);
    memcpy(c->last_dq, c->guard->joints.dq, sizeof c->last_dq);
    policy_forget_solution(c);
    mode_fault(&c->modes);
    process_halt(&c->queue.segments->process);
    lookahead_drop(&c->lookahead);
    c->elapsed = 0;
    report_state(c, result);
}
