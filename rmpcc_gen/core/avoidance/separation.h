/* The speed that the guard will allow beside an obstacle with a `max_speed`, worked out a little early and smoothly,
 * so that the arm slows by itself and the guard need not act. Nothing that is promised rests on this. */
#pragma once

#include "base/trajectory.h"
#include "distance/arm.h"

/* What a metre a second along the path takes of the arm. */
typedef struct {
    double braking;  /* seconds */
    double fastest;  /* metres a second, of its fastest point */
    vec heading;     /* of the tool */
    double approach; /* the share of its travel that may be towards the obstacle */
} path_effort;

typedef struct {
    double speed;       /* along the path, at most */
    double time;        /* that the arm has to stop in, without the noise of the sightings */
    double shortfall;   /* seconds more that the guard has been found to need, as for the elbow's own motion */
    int obstacle, part; /* that limit it */
} separation;

void separation_reset(separation *s);

/* The guard has refused a command with this speed along the path, because an obstacle could reach the arm. */
void separation_note_refusal(separation *s, double speed);

/* `now` has the arm in its first lane. Speeds above `wanted` are of no interest. */
void separation_update(separation *s, const arm *now, const scene *seen, path_effort effort, double wanted,
                       const rmpcc_settings *set, int *budget);
