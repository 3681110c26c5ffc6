/* Whether a part keeps its distance throughout a motion, on its exact hulls. No network has a part in this.
 *
 * The motion is given by its samples, one in each lane. Two samples next to each other are joined if one plane has the
 * other solid on one side and the part, at both samples, on the other. Between them each point of the part is near its
 * chord, so it keeps to its side too. */
#pragma once

#include "distance/arm.h"
#include "distance/scene.h"

/* Bounds for any point of a part, between two samples. */
typedef struct {
    float travel; /* how far it goes */
    float bulge;  /* how far it leaves its chord */
    float spread; /* how far it is from where the samples' line has it */
    float turn;   /* the radians by which that spread can be turned meanwhile */
} sweep;

typedef struct {
    const arm *arm;
    double step[JOINTS];  /* the most that each joint moves between two samples */
    const double *spread; /* the most that it is off the samples' straight line */
    int *budget;          /* the work against shapes is taken off this. Once it is below zero, nothing clears them */
} motion;

typedef struct {
    float distance; /* to keep */
    float reserve;  /* to keep beyond that. A part that starts with less may come no nearer */
    bool strict;    /* such a part fails */
} demand;

/* Against the joint `fixed`, which is 0 for the base. */
sweep sweep_of(const motion *m, int part, int fixed);

/* `normal` is a plane to try first, and is left at the last one found. Any value is safe. */
bool sweep_clears_shape(const motion *m, int part, const shape *s, demand d, float normal[3]);
bool sweep_clears_part(const motion *m, int part, int other, demand d, float normal[3]);
