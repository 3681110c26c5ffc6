/* The policy is all that decides what to propose: the reference, the barriers and the solver. It may read the guard,
 * and cannot change it. Nothing that docs/safety.md promises rests on it. */
#pragma once

#include "guard/guard.h"

typedef struct policy policy;

/* NULL with no memory. */
policy *policy_create(const guard *g);
void policy_destroy(policy *p);

/* Each of these follows the call of rmpcc.h that has its name, once the guard has had that. */
void policy_configure(policy *p);
void policy_follow(policy *p, long long job); /* its number in the envelope */
void policy_stream(policy *p, long long job); /* for rmpcc_track too */
void policy_set_override(policy *p, double factor);
void policy_reset(policy *p, const double *dq_before); /* NULL to start again from rest */
void policy_coast(policy *p);                          /* for one period */

bool policy_has_path(const policy *p);
int policy_queued(const policy *p); /* the jobs that wait behind the one in force */

/* After a pause of `idle` seconds, bring what a step will use back into the caches. No result depends on this. */
void policy_warm(policy *p, double idle);

/* False during a free move or an approach. */
bool policy_on_path(const policy *p);

/* The tool, the fingers or the held parts of the guard's model have been set. */
void policy_equip(policy *p);

/* Returns why the arm must stop, if there is nothing to propose. */
objection policy_propose(policy *p, proposal *proposed, rmpcc_result *result);

/* The guard has sent a command, which is the one proposed unless there is a `refusal`. Fill the rest of the result. */
void policy_conclude(policy *p, objection refusal, rmpcc_result *result);

/* The guard has braked for a fault. */
void policy_note_fault(policy *p, rmpcc_result *result);
