/* Watching the obstacles that have a `max_speed`: each keeps to it, and is given in every step. */
#pragma once

#include "distance/scene.h"
#include "guard/objection.h"

/* Where an obstacle was, and how long ago. */
typedef struct {
    float centre[3], axes[3][3], half[3], radius, doubt;
    float age;
} sighting;

typedef struct {
    unsigned long long id;
    int kind; /* of its shape, or CLOUD */
    float max_speed;
    sighting last;
    sighting older; /* against which a small excess of speed stands out from the noise */
    bool found;     /* among this period's obstacles */
} track;

/* In the scene's order, which is that of the ids. */
typedef struct {
    int count;
    int current; /* which of the two lists has the last period's */
    track lists[2][RMPCC_MAX_OBSTACLES];
} sightings;

/* Returns the assumption that is broken, if any is. `elapsed` is since the last call, and `q` is the arm's posture. */
objection sightings_check(sightings *s, const scene *now, double elapsed, const robot_model *model, const double *q);
