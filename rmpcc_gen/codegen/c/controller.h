/* All that a controller keeps. */
#pragma once

#include "barriers.h"
#include "escape.h"
#include "joints.h"
#include "rti.h"
#include "status.h"
#include "trends.h"

struct rmpcc {
    barriers barriers;
    rti rti;
    reference reference;
    escape escape;
    trends trends;
    joints joints;
    progress progress;
    rmpcc_settings settings;
    parameters parameters[STAGES + 1];
    trajectory plan, solution; /* what the last step linearised about, and what it found */
    double s, v_s;
    double elapsed;     /* since the last solution */
    double running;     /* since the last reset */
    double crowded_for; /* seconds more without progress */
    int held_back, dodging;
    double *job_table; /* of rmpcc_load_job */
};

rmpcc *controller_create(void);

#pragma GCC visibility push(default)
/* For tests and the benchmark: the last step's problem and solution, as rows of doubles in the order of ocp/stage.py,
 * and for each row of the collision barrier its obstacle and part, or -1 and its pair; the second is -1 if unused. */
void rmpcc_inspect(const rmpcc *c, trajectory *plan, trajectory *solution, parameters *p, int slots[SLOTS][2]);
#pragma GCC visibility pop
