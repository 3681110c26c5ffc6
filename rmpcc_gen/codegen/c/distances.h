/* Distances along the plan, from the arm to itself and to obstacles: cheap bounds, and values with gradients. */
#pragma once

#include "network.h"

/* The arm at WIDTH stages. */
typedef struct {
    lanes q[JOINTS], time; /* seconds from now */
    frame frames[JOINTS + 1];
    vectors centres[PARTS];
} arm;

typedef struct {
    lanes distance;
    lanes approach; /* its rate of change with the arm held still */
    lanes gradient[JOINTS];
} sample;

#define MOVING 0.02f /* m/s */

/* An obstacle as it is now. `distance` is to its centre, or to the box or plane: the radius is not taken off. */
typedef struct {
    int kind;
    float centre[3], velocity[3], axes[3][3], half[3], radius, speed;
    float trend; /* the share of its speed that it gains in a second; below zero as it slows */
    float doubt; /* the margin for its uncertainty and age */
} shape;

void arm_place(arm *a); /* from a->q */

lanes pair_sphere_bound(const arm *a, const pair *p); /* quicker and looser than the next */
lanes pair_bound(const arm *a, const pair *p);
lanes pair_distance(const arm *a, const pair *p, network_work *work);
void pair_sample(const arm *a, const pair *p, sample *out, network_work *work);

lanes shape_bound(const arm *a, int part, const shape *s);

/* Fills out[part] for each part where that is not NULL, in the first `used` lanes at least. */
void shape_samples(const arm *a, const shape *s, int used, sample *out[PARTS], network_work *work);
