/* Making a curve quick, smooth and well clear, by damped Gauss-Newton steps on all its control points at once. */
#pragma once

#include "planning/curve.h"

#define MOST_CONTROLS 96
#define BAND (4 * JOINTS)

/* A cost, with its gradient and its Hessian. Each row of that holds the diagonal and the entries to its right. */
typedef struct {
    double cost;
    double gradient[MOST_CONTROLS * JOINTS];
    double hessian[MOST_CONTROLS * JOINTS][BAND];
} quadratic;

/* The cost draws the curve into the corridor `wanted`. The result is the last that kept to `needed`: false for none. */
bool smooth(planner *p, const corridor *wanted, const corridor *needed, quadratic work[2], polyline *curve);
