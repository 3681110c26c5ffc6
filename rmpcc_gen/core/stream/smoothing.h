/* The jitter of a chunk is taken out by a local regression: a parabola through each knot's neighbours. */
#pragma once

#include "stream/curve.h"

/* From `given`, find each knot's `value` and `slope`. There are two knots at least. */
void smoothing_fit(knot *knots, int count);

/* Lessen each slope that would take the curve past a knot, or far from the line between two. */
void smoothing_limit_slopes(knot *knots, int count);
