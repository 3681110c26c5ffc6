/* What the guard will allow, given to the speed plan and the solver a little early, so that they plan inside it. This
 * is the one owner of the envelope's rows. */
#pragma once

#include "avoidance/barriers.h"
#include "avoidance/separation.h"
#include "guard/guard.h"
#include "reference/target.h"

typedef struct {
    separation separation;
    double envelope_speed; /* the guard's limit on the tool, or less if another point of the arm is at its own */
    double path_speed;     /* the most that the speed plan may ask, beside a person too */
    double tool_speed;     /* and that the solver may plan */
    double deviations[2];  /* the distance and the angle that the solver may plan */
    vec onward[2];         /* the velocity of a tracked target, with which the envelope is expected to grow */
} allowance;

void allowance_reset(allowance *a);

/* `b` has the arm along the nominal trajectory. `asked` is the speed that the job asks for at `here`. */
void allowance_update(allowance *a, const guard *g, const waypoint *here, double asked, barriers *b);

/* The rows of ocp/barriers/envelope.py. */
void allowance_write(const allowance *a, const guard *g, const barriers *b, const trajectory *nominal, parameters *p);

/* The row of the distance stands for a wall of the workspace, where that is nearer than the distance's own limit. */
bool allowance_at_wall(const guard *g);

/* Each joint's acceleration at most, as the envelope's own limit suggests. */
void allowance_accelerations(const guard *g, const arm *now, double most[JOINTS]);
