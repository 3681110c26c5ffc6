/* One period: the guard takes the measurements, the policy proposes a command, and the guard has the last word. */
#include <string.h>

#include "base/clock.h"
#include "controller.h"

static void report_guard(const guard *g, rmpcc_result *result) {
    memcpy(result->dq, g->joints.dq, sizeof result->dq);
    result->stop_time = g->stop_time > 0 ? g->stop_time + g->settings->period : 0;
    result->braking_time = joints_time_to_rest(&g->joints, g->settings);
    bool names_obstacle = result->cause == RMPCC_OBSTACLE || result->cause == RMPCC_REACH ||
                          result->cause == RMPCC_TOO_FAST || result->cause == RMPCC_CROSSING;
    if (names_obstacle) {
        result->detail[0] = scene_given_index(&g->scene, result->detail[0]);
    }
}

static void stop_for(rmpcc *c, objection fault, rmpcc_result *result) {
    guard_brake(&c->guard);
    policy_note_fault(c->policy, result);
    result->status = RMPCC_STOPPING;
    objection_report(fault, result);
    report_guard(&c->guard, result);
}

void rmpcc_brake(rmpcc *c, const double *q, rmpcc_result *result) {
    *result = (rmpcc_result){0};
    controller_receive(c);
    if (q) {
        guard_measure_joints(&c->guard, q);
    }
    stop_for(c, (objection){RMPCC_BRAKE, {0}}, result);
}

void rmpcc_step(rmpcc *c, const double *q, const rmpcc_obstacle *obstacles, int count, rmpcc_result *result) {
    double began = seconds();
    policy_warm(c->policy, began - c->stepped);
    *result = (rmpcc_result){0};
    controller_receive(c);
    proposal proposed;
    objection fault = guard_measure(&c->guard, q, obstacles, count);
    if (!fault.cause) {
        c->guard.model.on_path = policy_on_path(c->policy);
        fault = policy_propose(c->policy, &proposed, result);
    }
    double solved = seconds();
    result->time_linearisation = solved - began - result->time_self - result->time_obstacle - result->time_qp;
    if (fault.cause) {
        c->stepped = solved;
        stop_for(c, fault, result);
        return;
    }
    objection refusal = guard_command(&c->guard, &proposed);
    c->stepped = seconds();
    result->time_guard = c->stepped - solved;
    result->guarded = refusal.cause != RMPCC_NO_CAUSE || (proposed.brakes && c->settings.guard_enabled);
    policy_conclude(c->policy, refusal, result);
    report_guard(&c->guard, result);
}
