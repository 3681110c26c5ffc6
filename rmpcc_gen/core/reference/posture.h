/* The one owner of the posture cost, and of the joints' motion along the path, which the effort cost leaves free. */
#pragma once

#include "distance/jacobian.h"
#include "reference/target.h"

/* What may draw the joints. posture_write takes the first that applies: an escape, a refuge, a plan, or the home
 * posture. */
typedef struct {
    const state *escape;  /* the way to a refuge, a state for each stage, or NULL */
    const double *refuge; /* to lean towards with the weight `leaning`, if that is above zero */
    double leaning;
    double guided;      /* the weight on a plan's posture */
    const double *home; /* the posture of a job with no plan */
    double homing;      /* and the weight on that */
    double undamped;    /* with no plan, the share of the motion along the path that the effort cost leaves free */
} attraction;

/* `jacobians` are along the nominal trajectory, a block of stages in each. */
void posture_write(attraction to, const path_point *points, const trajectory *nominal, const jacobian *jacobians,
                   parameters *p);
