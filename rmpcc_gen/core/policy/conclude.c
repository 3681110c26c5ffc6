/* After the command that was sent: the process's output, the status, the mode, and the next segment. */
#include <string.h>

#include "policy/state.h"

static bool is_held(const policy *c, objection refusal) {
    return (refusal.cause && c->guard->stopping) || c->allowance.separation.speed == 0;
}

static void apply_process(policy *c, bool held, double a_s) {
    const modes *m = &c->modes;
    const location *tool = &c->target.tool;
    segment *in = c->queue.segments;
    bool in_place = !mode_off_path(m, tool) && !tool->outside && m->danger != ESCAPING;
    bool waits_to_cross = c->speed.binding == BY_LOOK_AHEAD && c->speed.goal < STOPPED_SHARE * c->speed.wanted;
    bool halted = held || c->speed.goal <= 0 || waits_to_cross;
    bool setting_off = a_s > c->parameters->of.a_des / 2 && a_s > 0;
    bool held_back = halted || c->stopped_for > 0 || (m->hindrance != UNHINDERED && !setting_off);
    double asked = halted ? in->path.given.speed : c->speed.wanted;
    bool nearly_at_rest = c->v_s < lesser(STOPPED_SHARE * asked, STOPPED_SPEED);
    bool joined = c->queue.join_speed > 0;
    stroke now = {
        .s = c->s,
        .v_s = c->v_s,
        .a_s = a_s,
        .ahead = in_place ? tool->ahead : 0,
        .in_place = in_place,
        .halted = halted,
        .crawling = held_back && nearly_at_rest,
        .next = joined ? &in[1].path : NULL,
    };
    process_update(&in->process, &in->path, now, c->settings);
}

/* Pass into the second segment at speed. Only the origin of s changes. */
static void pass_join(policy *c) {
    segment *before = c->queue.segments;
    double length = before->path.length;
    process_carry_on(&before[1].process, &before->process);
    queue_advance(&c->queue);
    c->job = c->queue.segments->job;
    c->s -= length;
    c->left_at = c->s;
    for (int k = 0; k <= STAGES; k++) {
        c->solution.x[k].s -= length;
    }
    lookahead_shift(&c->lookahead, length);
    c->progress = (progress){0};
}

/* The tool has come to the end of a segment, and another waits that it has not passed into at speed. */
static bool has_ended(const policy *c, standing now) {
    if (!c->queue.has_next) {
        return false;
    }
    return c->progress.status == RMPCC_ARRIVED || (c->queue.join_speed == 0 && progress_at_end(&c->progress, now));
}

static void begin_next(policy *c) {
    if (c->queue.segments->approach) {
        queue_advance(&c->queue);
        mode_advance(&c->modes);
    } else {
        c->job++;
        mode_follow(&c->modes);
    }
    c->progress = (progress){0};
    c->s = 0;
    c->v_s = 0;
}

void policy_conclude(policy *c, objection refusal, rmpcc_result *result) {
    if (refusal.cause == RMPCC_REACH) {
        separation_note_refusal(&c->allowance.separation, c->v_s);
    }
    const state *next = &c->solution.x[1];
    double elapsed = greater(c->elapsed, c->settings->period);
    if (c->braking || refusal.cause) {
        policy_sent_slower(c, next->dq, next->v_s, result);
    } else {
        policy_sent_solved(c, result);
    }
    memcpy(c->last_dq, c->guard->joints.dq, sizeof c->last_dq);
    const segment *in = c->queue.segments;
    if (c->queue.join_speed > 0 && c->s >= in->path.length &&
        process_finished(&in->process, &in->path, in->process.done)) {
        pass_join(c);
    }
    bool held = is_held(c, refusal);
    c->stopped_for = held && refusal.cause == RMPCC_REACH ? RESTART_WAIT : c->stopped_for - c->settings->period;
    apply_process(c, held, result->a_s);
    standing now = {in, &c->target.tool, &c->modes, &c->speed, c->s, c->last_dq};
    if (c->streaming) {
        streaming_conclude(c, held, result);
    } else {
        progress_update(&c->progress, now, elapsed);
    }
    bool ended = has_ended(c, now);
    result->status = ended ? RMPCC_FOLLOWING : c->progress.status;
    speed_limit limit = c->speed.binding;
    outcome end = {
        .held = held,
        .slowed = refusal.cause || limit == BY_CROWDING || limit == BY_SEPARATION || limit == BY_LOOK_AHEAD,
        .approaching = in->approach,
        .idle = policy_idle(c) || in->process.dwelling || result->status == RMPCC_ARRIVED,
    };
    mode_conclude(&c->modes, &c->target.tool, end);
    c->reported_job = in->job;
    report_step(c, refusal, result);
    if (ended) {
        begin_next(c);
    }
}
