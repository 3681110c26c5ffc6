/* The bounds of a part that is given, or changed, at run time. */
#pragma once

#include "base/model.h"

/* Lay out `count` points as a hull's vertices, in `storage`. Returns how many floats that took. */
int fit_hull(hull *h, float *storage, const vec *points, int count);

/* From `hulls`, which become the part's, and the axes that it has: the hulls' spheres, its box, and its levers. */
void fit_part(part *p, hull *hulls, int count);

/* A row of balls along the part's longest side. */
void fit_balls(part *p, ball balls[SPARE_BALLS]);

/* Raise `levers` to those of a point in the frame of `joint`. */
void fit_levers(float levers[JOINTS], int joint, vec point);
