/* The one owner of the weights on the joints' speed and acceleration.
 *
 * A Gauss-Newton step leaves out the curvature of the barriers and of the tool's pose, and what it leaves out grows
 * with their force. So these weights grow with that force, or the joints would thrash. */
#pragma once

#include "base/trajectory.h"

/* The forces of the last solution. */
typedef struct {
    double all;   /* which adds to the weight on acceleration */
    double fixed; /* against what stands still. Only this adds to that on speed, which keeps an elbow from dodging */
} forces;

/* `usual` follows `now` with a lag, and is what counts. */
void damping_write(forces *usual, forces now, bool escaping, double elapsed, parameters *p);
