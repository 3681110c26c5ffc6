/* What a result says beside its command. */
#include "policy/state.h"

void report_state(const policy *c, rmpcc_result *result) {
    const location *tool = &c->target.tool;
    const segment *in = c->queue.segments;
    result->mode = c->modes.mode;
    result->queued = policy_queued(c);
    result->output = in->process.output;
    result->s = in->approach ? 0 : c->s;
    result->v_s = in->approach ? 0 : c->v_s;
    result->a_s = in->approach ? 0 : result->a_s;
    result->contour_error = tool->contour_error;
    result->lag_error = tool->lag_error;
    result->orientation_error = tool->errors[ORIENTATION];
    result->outside_tolerance = tool->outside && c->modes.leg == ON_PATH;
    streaming_report(c, result);
}

/* The result already names the barrier that pushes hardest, if any does. Otherwise the limit that binds the speed is
 * the cause. */
void report_step(const policy *c, objection refusal, rmpcc_result *result) {
    const separation *near = &c->allowance.separation;
    bool at_tolerance = c->speed.binding == BY_TOLERANCE || result->status == RMPCC_BLOCKED;
    if (result->cause == RMPCC_BARRIER && result->detail[0] == FIRST_ENVELOPE_ROW && allowance_at_wall(c->guard)) {
        objection_report((objection){RMPCC_ENVELOPE, {RMPCC_WORKSPACE}}, result);
    }
    if (refusal.cause && (c->modes.mode == RMPCC_WAITING || !result->cause)) {
        objection_report(refusal, result);
    } else if (near->speed < c->speed.wanted) {
        objection_report((objection){RMPCC_REACH, {near->obstacle, near->part}}, result);
    } else if (c->crowded_for > 0) {
        result->cause = RMPCC_CROWDED;
    } else if (c->modes.danger == ESCAPING && result->cause != RMPCC_OBSTACLE) {
        result->cause = RMPCC_ESCAPE;
    } else if (!result->cause && c->speed.binding == BY_LOOK_AHEAD) {
        objection_report((objection){RMPCC_CROSSING, {c->lookahead.obstacle}}, result);
    } else if (!result->cause && c->speed.binding == BY_CROWDING) {
        result->cause = RMPCC_CROWDED;
    } else if (!result->cause && c->speed.override == 0) {
        result->cause = RMPCC_PAUSED;
    } else if (!result->cause && c->modes.leg == ON_PATH && at_tolerance) {
        result->cause = RMPCC_TOLERANCE;
    }
    report_state(c, result);
}
