/* Which collision barriers get the solver's SLOTS rows.
 *
 * A pair whose bounding boxes show that its row cannot bind is never evaluated. The most urgent of the rest get rows.
 * After the solve, every pair without a row is checked against the solution in the same two ways. */
#pragma once

#include "distances.h"
#include "plan.h"

#define MOST_BARRIERS 2048

typedef struct {
    sample at[BLOCKS];
    lanes clearance[BLOCKS];
    lanes standing[BLOCKS]; /* the row's value with the arm held still */
    lanes slope[BLOCKS];    /* of that, in the distance */
    int obstacle, subject;  /* an obstacle and a part, or -1 and a pair */
    int slot;               /* or -1 */
    float urgency;          /* the row's least value over the horizon, m/s */
} barrier;

typedef struct {
    arm arms[BLOCKS];
    lanes pair_bounds[PAIRS + 1][BLOCKS];
    lanes command[BLOCKS][JOINTS], shift[BLOCKS][JOINTS]; /* of the trajectory under test, and its q less the plan's */
    network_work work;
    barrier found[MOST_BARRIERS];
    shape shapes[RMPCC_MAX_OBSTACLES];
    unsigned char pair_done[PAIRS + 1], part_done[RMPCC_MAX_OBSTACLES][PARTS];
    struct {
        int barrier; /* into `found`, or -1 */
        int obstacle, subject;
        int fresh; /* it has just changed hands */
    } slots[SLOTS];
    int count, shape_count, overflowed;
    double recovery; /* m/s out of a margin */
    int bold;        /* an escape looks further ahead than the rows can, so they brake later */
    double time_self, time_obstacle;
    const rmpcc_settings *settings;
} barriers;

void barriers_reset(barriers *b, const rmpcc_settings *settings);

/* Returns the index of an obstacle that cannot be a measurement, or else -1. */
int barriers_see(barriers *b, const rmpcc_obstacle *obstacles, int count);

/* Evaluate along the plan, and write the rows' parameters. */
void barriers_choose(barriers *b, const trajectory *plan, parameters *p);

/* By how much, in m/s, the solution breaks the worst barrier that has no row. */
double barriers_check(barriers *b, const trajectory *plan, const trajectory *solution);

/* After a check: give rows to what it found. False if that changes nothing. */
int barriers_reassign(barriers *b, parameters *p);

/* By how much a first command breaks the worst barrier of all. */
double barriers_breach(const barriers *b, const double *dq);

static inline int barriers_moving(const barriers *b, int slot) {
    return b->slots[slot].subject >= 0 && b->slots[slot].obstacle >= 0 &&
           b->shapes[b->slots[slot].obstacle].speed > MOVING;
}

void barriers_estimate(barriers *b, const double *q, double distances[2]);
