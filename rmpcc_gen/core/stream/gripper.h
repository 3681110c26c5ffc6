/* The gripper's value at the arm's own progress along its chunks. Times are the curve's own. */
#pragma once

#include "stream/curve.h"

typedef struct {
    double time, value;
    vec place;
} gripper_change;

typedef struct {
    double value;
    bool known;    /* a chunk has given one */
    double before; /* the value until the last change */
    double since;  /* the curves' time that has passed since then */
    double reached;
    int next, count;
    gripper_change changes[RMPCC_MAX_POSES];
} gripper;

/* Take a new chunk's changes in place of those that are left. */
void gripper_open(gripper *g, const pose_polyline *chunk, const chunk_curve *curve);

/* Drop those that are left. The value holds. */
void gripper_close(gripper *g);

/* The tool has come as far as `time`. */
void gripper_advance(gripper *g, double time);
