/* The calls of rmpcc.h that come between the steps. Each goes to the guard, and then to the policy. */
#include "controller.h"

#include <string.h>

#include "base/memory.h"
#include "settings.h"

#define MOST_OVERRIDE 2
#define MOST_QUEUED (MOST_COURSES - 2) /* the envelope also has the job in force, and for a moment the one before */

rmpcc *controller_create(void) {
    rmpcc *c = aligned_create(sizeof *c);
    if (!c) {
        return NULL;
    }
    mailbox_create(&c->mailbox);
    guard_create(&c->guard, &c->settings);
    c->policy = policy_create(&c->guard);
    if (!c->policy) {
        aligned_destroy(c);
        return NULL;
    }
    policy_equip(c->policy);
    rmpcc_configure(c, &model_settings);
    rmpcc_reset(c, NULL);
    return c;
}

void rmpcc_destroy(rmpcc *c) {
    if (!c) {
        return;
    }
    policy_destroy(c->policy);
    free(c->job_table);
    aligned_destroy(c);
}

const rmpcc_settings *rmpcc_get_settings(const rmpcc *c) {
    return &c->settings;
}

const char *rmpcc_configure(rmpcc *c, const rmpcc_settings *settings) {
    const char *fault = settings_fault(settings);
    if (fault) {
        return fault;
    }
    memmove(&c->settings, settings, sizeof *settings);
    guard_configure(&c->guard);
    policy_configure(c->policy);
    return NULL;
}

void controller_receive(rmpcc *c) {
    const pose_polyline *sent = mailbox_take(&c->mailbox);
    long long job = sent ? envelope_stream(&c->guard.envelope, sent, &c->guard.model, c->settings.period) : -1;
    if (job >= 0) {
        policy_stream(c->policy, job);
    }
}

int rmpcc_follow(rmpcc *c, const rmpcc_path *path) {
    if (!path_is_sane(path)) {
        return -1;
    }
    mailbox_take(&c->mailbox);
    policy_follow(c->policy, envelope_replace(&c->guard.envelope, path));
    return 0;
}

int rmpcc_queue(rmpcc *c, const rmpcc_path *path) {
    controller_receive(c);
    if (!policy_has_path(c->policy) || !path_is_sane(path)) {
        return rmpcc_follow(c, path);
    }
    if (envelope_is_stream(&c->guard.envelope)) {
        return -3;
    }
    return rmpcc_queued(c) < MOST_QUEUED && envelope_append(&c->guard.envelope, path) >= 0 ? 0 : -2;
}

int rmpcc_queued(const rmpcc *c) {
    return policy_queued(c->policy);
}

void rmpcc_set_override(rmpcc *c, double factor) {
    c->guard.envelope.override = factor > 0 ? lesser(factor, MOST_OVERRIDE) : 0;
    policy_set_override(c->policy, c->guard.envelope.override);
}

void rmpcc_reset(rmpcc *c, const double *dq) {
    double before[JOINTS];
    memcpy(before, c->guard.joints.dq, sizeof before);
    controller_receive(c);
    guard_reset(&c->guard, dq);
    policy_reset(c->policy, dq ? before : NULL);
}

void rmpcc_coast(rmpcc *c, int periods) {
    for (int i = 0; i < periods; i++) {
        guard_coast(&c->guard);
        policy_coast(c->policy);
    }
}
