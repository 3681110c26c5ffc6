/* How good a posture is as a refuge from moving obstacles, on a coarse model and over seconds. */
#pragma once

#include "avoidance/barriers.h"

#define SAMPLES 24 /* of time */
#define SAMPLE_BLOCKS ((SAMPLES + WIDTH - 1) / WIDTH)

typedef struct {
    double q[JOINTS];
    double speed_share[JOINTS]; /* the share of each joint's speed limit on the way there */
} refuge;

/* The envelope, as the search has it: about the pose at which the tool left its path. */
typedef struct {
    pose centre;
    float distance, angle, speed;
    bool free_axis;
} confines;

/* Where the arm sets off from, and in how many seconds. */
typedef struct {
    const state *x;
    double wait;
} departure;

/* Call first in each period: it fills in `b->threats`. */
void refuge_choose_threats(barriers *b);

/* Move a state's joints on by `dt` towards a refuge, each at its own pace. */
void refuge_approach(const refuge *to, const rmpcc_settings *settings, double dt, state *x);

/* The squared shortfall of every clearance on the way, integrated over time. It gives up once that passes `enough`. */
double refuge_risk(const refuge *to, departure from, const confines *within, barriers *b, double enough);

/* The least room beyond the margin that moving obstacles leave on the first part of the way. */
double refuge_room(const refuge *to, departure from, barriers *b);

/* The same for the arm at `q` as things are now, up to `most`. */
double refuge_room_now(const double *q, barriers *b, double most);

/* Whether a moving obstacle, on its present course, runs into the arm as it stands. */
bool refuge_needed(const double *q, barriers *b);
