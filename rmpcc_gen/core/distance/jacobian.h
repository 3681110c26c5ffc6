/* The tool's Jacobian, with a posture in each lane: the joints' motion for a motion of the tool, and what that leaves
 * free. */
#pragma once

#include "distance/arm.h"

typedef struct {
    lanes rows[6][JOINTS]; /* orthonormal, and spanning the Jacobian's own */
    lanes lower[6][6];     /* the Jacobian is this times those. The diagonal is inverted */
    vectors axes[3];       /* the tool's, about which the last three rows turn it */
} jacobian;

/* With a `free_axis`, the spin about the tool's z axis is left out. */
void jacobian_of(jacobian *found, const arm *a, bool free_axis);

/* The least joint velocities that give the tool these, along the base's axes. */
void jacobian_solve(const jacobian *j, vectors linear, vectors angular, lanes dq[JOINTS]);

/* Take from a motion of the joints all that would move the tool. */
void jacobian_spare(const jacobian *j, lanes dq[JOINTS]);
