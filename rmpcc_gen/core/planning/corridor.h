/* What a move between two postures must keep to. */
#pragma once

#include "planning/gaps.h"

/* An end may have narrower gaps than are wanted. The gaps that are needed then widen with the distance from it. */
typedef struct {
    posture ends[2];
    float at_ends[2][GAP_KINDS];
    float wanted[GAP_KINDS];
    double lower[JOINTS], upper[JOINTS]; /* the planner's, widened to hold the ends */
    double spacing;                      /* metres that any point of the arm moves at most between two checks */
} corridor;

/* The caller sets `wanted` and `spacing`. */
corridor corridor_between(planner *p, const posture *start, const posture *end);

/* In the postures of the planner's arm. */
gaps corridor_needs(const planner *p, const corridor *c);

/* How many checks a straight line takes. */
int corridor_checks(const planner *p, const corridor *c, const posture *from, const posture *to);

/* Of up to WIDTH postures, how many are clear before the first that is not. */
int corridor_clear_postures(planner *p, const corridor *c, const posture *postures, int count);

/* The share of a straight line that is clear. */
double corridor_clear_share(planner *p, const corridor *c, const posture *from, const posture *to);
