/* A uniform cubic B-spline of postures. It runs from its first control point to its last as `u` goes from 0 to 1. */
#pragma once

#include "planning/corridor.h"

enum { VALUE, SLOPE, BEND, ORDERS }; /* a posture, and its derivatives in u */

/* How four neighbouring control points give each of those. */
typedef struct {
    int first;
    double weights[ORDERS][4];
} basis;

/* A curve has four control points at least. */
basis curve_basis(int controls, double u);
posture curve_at(const polyline *curve, const basis *b, int order);

bool curve_is_clear(planner *p, const corridor *c, const polyline *curve);
