/* Getting out of the way, once a moving obstacle has driven the tool out of its tunnel, or is about to trap the arm.
 *
 * Barriers alone let an obstacle herd the arm before it, into a joint limit or a wall. So the path is set aside, and
 * each step tries some random postures as a refuge: the least risk on the way there, and the least far from where the
 * arm left the path. The solver tracks the way to the best one, under the same barriers. As the danger passes the best
 * refuge comes back to where the arm left, and the path is taken up again. The random numbers restart at a reset. */
#pragma once

#include "reference.h"
#include "refuge.h"

typedef struct {
    int active, watching, trapped;
    refuge best;
    double home[JOINTS]; /* where the arm left the path */
    double calm;         /* seconds in the refuge with no danger */
    unsigned long long random;
    int seen;
    float speeds[RMPCC_MAX_OBSTACLES]; /* of late, by the obstacle's place in the list */
} escape;

/* After reference_update, whose parameters it overrides while it is active. */
void escape_update(escape *e, reference *r, const trajectory *plan, barriers *b, parameters *p);
