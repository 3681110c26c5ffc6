/* All that the policy keeps. */
#pragma once

#include "avoidance/escape.h"
#include "avoidance/lookahead.h"
#include "policy.h"
#include "policy/streaming.h"
#include "reference/damping.h"
#include "reference/progress.h"
#include "reference/weights.h"
#include "solver/own_terms.h"
#include "solver/rti.h"

struct policy {
    barriers barriers;
    rti rti;
    lookahead lookahead;
    escape escape;
    streaming stream;
    queue queue;
    target target;
    speed_plan speed;
    weights weights;
    forces damping;
    allowance allowance;
    progress progress;
    modes modes;
    own_terms own_terms;
    const guard *guard;
    const rmpcc_settings *settings;
    stream_kind streaming; /* the kind of stream that the reference follows */
    parameters parameters[STAGES + 1];
    trajectory nominal, solution; /* what the last step linearised about, and what it found */
    long long job;                /* the number in the envelope of the one in force */
    long long reported_job;       /* and of the one that the last result was about */
    double s, v_s;
    double left_at;      /* s when the tool was last on the path */
    double home[JOINTS]; /* the posture that the arm started in */
    double force;        /* of the rows in the last solution, for each UNIT_STEP of the horizon */
    double elapsed;      /* since the last solution */
    double running;      /* since the last reset */
    double crowded_for;  /* seconds more without progress */
    double affordable;   /* the share of its speed at which the search for barriers fits the budget */
    double stopped_for;  /* seconds more for which a tool that the guard has stopped for a person counts as held back */
    double last_dq[JOINTS]; /* the command before this period's */
    bool has_path;          /* if not, the job is to hold the tool's pose */
    bool braking;           /* it proposes to brake, in place of the solution */
    const double *imposed;  /* of rmpcc_impose */
};

static inline const rmpcc_path *policy_job(const policy *c) {
    return &c->queue.segments->path.given;
}

/* There is no path, or it is paused. */
static inline bool policy_idle(const policy *c) {
    return !c->has_path || c->speed.override == 0;
}

/* The share of its speed that the obstacles round the arm leave it. */
static inline double policy_crowding_share(const policy *c) {
    return c->crowded_for > 0 ? 0 : c->affordable;
}

/* calls.c. The next step starts without a solution or rows. */
void policy_forget_solution(policy *c);

/* problem.c. Have each owner write its parameters, for the nominal trajectory as it now is. */
void policy_write_problem(policy *c);

/* solve.c */
bool policy_solve(policy *c, rmpcc_result *result); /* false if there is no solution to be trusted */
bool policy_keeps_clear(const policy *c);           /* whether the solution does, of all that moves */
bool policy_braking_is_safer(const policy *c);      /* than a solution that has left barriers out */

/* send.c. The guard has sent the solution's command, or one that is slower than that `wanted`. */
void policy_sent_solved(policy *c, rmpcc_result *result);
void policy_sent_slower(policy *c, const double *wanted, double wanted_v_s, rmpcc_result *result);

/* How much of the joint velocities `whole` there is in `dq`, from 0 to 1. */
double share_of(const double *dq, const double *whole);

/* report.c */
void report_state(const policy *c, rmpcc_result *result);
void report_step(const policy *c, objection refusal, rmpcc_result *result);

#pragma GCC visibility push(default)
/* For tests and the benchmark: the last step's problem and solution, as rows of doubles in the order of ocp/stage.py,
 * and for each row of the collision barrier its obstacle and part, or -1 and its pair; the second is -1 if unused.
 * `factors` are on those rows' weights. */
void rmpcc_inspect(const rmpcc *c, trajectory *nominal, trajectory *solution, parameters *p, int slots[SLOTS][2],
                   double factors[SLOTS]);

/* For runtime/acados.py: the last step's row weights, and its bounds on the joints' accelerations and velocities. */
void rmpcc_inspect_limits(const rmpcc *c, double weights[STAGES][ROWS], double *accelerations, double *velocities);

/* For tests: give the guard what is at `dq` in each step, in place of the solver's command. NULL ends that. */
void rmpcc_impose(rmpcc *c, const double *dq);
#pragma GCC visibility pop
