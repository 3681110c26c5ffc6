/* Getting out of the way of a moving obstacle, while there still is a way. This runs only in a job whose envelope is
 * as wide as the settings `escape.distance` and `escape.speed`.
 *
 * Barriers alone let an obstacle herd the arm before it, into a joint limit or a wall. So each step tries some random
 * postures as a refuge: the least risk on the way there, and the least far from the path. While a refuge could still be
 * reached after following the path a little longer, the arm only leans towards it. Otherwise the path is set aside, and
 * the solver tracks the way there, under the barriers. As the danger passes the best refuge comes back to where the arm
 * left, and the path is taken up again. The random numbers restart at a reset. */
#pragma once

#include "avoidance/allowance.h"
#include "avoidance/refuge.h"
#include "policy/mode.h"

typedef struct {
    refuge best;
    double home[JOINTS]; /* the posture in which the tool was last inside its tolerance */
    confines within;
    bool cornered; /* the last solution did not keep clear of a moving obstacle */
    double room;   /* on the way to the refuge */
    double calm;   /* seconds in the refuge with no danger */
    unsigned long long random;
    double leaning;        /* the weight with which the spare joints are to lean towards the refuge */
    state way[STAGES + 1]; /* to the refuge, while the arm escapes */
} escape;

/* Decide whether the arm leans or escapes in this period. `job` is the one in force. */
void escape_update(escape *e, modes *m, const location *tool, const rmpcc_path *job, const trajectory *nominal,
                   const allowance *limits, barriers *b, const parameters *p);
