/* The one owner of the weights on the tool's errors. They keep it inside its tolerance, and let it use a wide one.
 *
 * A stage's weights rise while its error is at the tolerance, as that constraint's multiplier would. They fall while a
 * fixed barrier holds the tool back inside a tolerance that the user gave, until the tool slides round. Their force is
 * bounded, so that the barriers outrank them. */
#pragma once

#include "reference/target.h"

typedef struct {
    double stiffness[STAGES + 1][2]; /* factors of 1 or more */
    double softness[2];              /* factors of 1 or less */
    double pull;                     /* of the path on the tool, as a share of the most */
} weights;

void weights_open(weights *w);

/* `reached` is the arm's speed as a share of that wanted, or 1 if no barrier holds it back. */
void weights_soften(weights *w, const waypoint *at, double reached, double elapsed, const rmpcc_settings *set);

/* While the arm is `escaping` they are zero. */
void weights_write(weights *w, const target *t, bool escaping, double elapsed, parameters *p);
