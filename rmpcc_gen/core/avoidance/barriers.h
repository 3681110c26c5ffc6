/* Which collision barriers get the solver's SLOTS rows.
 *
 * A pair whose bounding boxes show that its row cannot bind is never evaluated. The most urgent of the rest get rows.
 * After the solve, every pair without a row is checked against the solution in the same two ways. */
#pragma once

#include "avoidance/distance_cache.h"
#include "base/trajectory.h"
#include "distance/capsules.h"
#include "distance/jacobian.h"
#include "distance/nearby.h"
#include "distance/patch.h"

#define MOST_BARRIERS 2048

enum { OF_PARTS = -1, OF_CAPSULES = -2 };

typedef struct {
    sample at[BLOCKS];
    lanes clearance[BLOCKS];
    lanes standing[BLOCKS]; /* the row's value with the arm held still */
    lanes slope[BLOCKS];    /* of that, in the distance */
    int obstacle, subject;  /* an obstacle and a part, or one of the kinds above and a pair */
    int feature;            /* 0 for the nearest point, or else which other */
    int slot;               /* or -1 */
    float depth;            /* how far the nominal trajectory is inside the margin */
    float urgency;          /* the row's least value over the horizon, m/s */
} barrier;

/* The way out of a margin, in m/s. */
typedef struct {
    double own;        /* of the arm's own barriers */
    double singular;   /* of the singularity's. Below zero, the arm may go that fast into it */
    double obstacles;  /* from obstacles that have come inside their margins */
    double from_start; /* from those that were inside when the arm started */
    bool starting;     /* this is the first step since a reset */
} recovery;

/* The obstacles that the search for a refuge considers. */
typedef struct {
    int count;
    const obstacle *chosen[MOST_THREATS];
    int budget; /* the work that the search may yet take in this period */
} threats;

typedef struct {
    arm arms[BLOCKS]; /* along the nominal trajectory, as are the next two */
    jacobian jacobians[BLOCKS];
    pose tools[STAGES + 1];
    lanes nominal_command[BLOCKS][JOINTS];
    lanes command[BLOCKS][JOINTS]; /* of the trajectory under test, which is the nominal one or a solution */
    lanes shift[BLOCKS][JOINTS];   /* its q less the nominal one's */
    placed_capsules capsules[BLOCKS];
    bool pair_known[PAIRS + 1]; /* it has been evaluated since the rows were cleared */
    network_work work;
    cached_distance pairs[PAIRS + 1][BLOCKS];
    barrier found[MOST_BARRIERS];
    unsigned char pair_done[PAIRS + 1], capsules_done[CAPSULE_PAIRS + 1];
    struct {
        lanes rooms[PART_BLOCKS];   /* of each part beyond its clearance, at least, in every stage */
        unsigned open[PART_BLOCKS]; /* a bit for each that has no barrier yet */
    } nearby[RMPCC_MAX_OBSTACLES];
    struct {
        int barrier; /* into `found`, or -1 */
        int obstacle, subject, feature;
        bool fresh; /* it has just changed hands */
    } slots[SLOTS];
    int count;
    int budget;      /* the work that this period may yet take, before the guard */
    int needed;      /* that the barriers and the solves took in the last period */
    bool overflowed; /* some were left out, for want of budget or of a place in `found` */
    bool touching;   /* the arm touches an obstacle, in the networks' opinion */
    threats threats;
    recovery recovery;
    float excused[RMPCC_MAX_OBSTACLES]; /* how far each may be inside its margin, since it started so */
    float lead;                         /* seconds sooner than they must that the rows give way to what moves */
    bool escaping;                      /* an escape looks further ahead than the rows can, so they brake later */
    bool joint_move;                    /* a planned one, which may close gaps as in closing.h */
    double time_self, time_obstacle;
    const rmpcc_settings *settings;
    const scene *scene;
    const robot_model *model;
} barriers;

/* log(1 + h) by Pade's approximant: within 1% up to h = 0.8, and lower beyond. */
INLINE lanes softened(lanes h) {
    h = lanes_min(lanes_max(h, splat(-0.5f)), splat(2));
    return h * (6 + 3 * h) / (6 + h * (6 + h));
}

/* The distance that a barrier keeps, at the stages of one block. */
lanes barriers_clearance(const barriers *b, int obstacle, int subject, int block);

/* How far an obstacle may be from where it is expected, at each stage of a block. */
static inline lanes barriers_doubt(const barriers *b, const shape *s, int block) {
    return s->doubt * (1 + (float)b->settings->margins_growth * b->arms[block].time);
}

/* The factor on an obstacle's approach in its rows. It has the effect of a margin that is wider by the `lead`. */
static inline float barriers_approach_factor(const barriers *b) {
    return 1 + (float)b->settings->barriers_gain * b->lead;
}

/* The budget with which a step begins: what is not set aside for the obstacles. */
int barriers_granted(const barriers *b);

/* Put the arm along the nominal trajectory, and start the period's budget. */
void barriers_place(barriers *b, const trajectory *nominal, bool free_axis, const parameters *p);

/* Find and evaluate the barriers that may bind along the nominal trajectory. */
void barriers_evaluate(barriers *b, const trajectory *nominal, parameters *p);

/* By how much, in m/s, the solution breaks the worst barrier that has no row. */
double barriers_check(barriers *b, const trajectory *nominal, const trajectory *solution);

/* By how much a first command breaks the worst barrier of all. */
double barriers_breach(const barriers *b, const double *dq);

/* Whether the solution last checked stays clear of every moving obstacle, and looks set to beyond its `horizon` in
 * seconds, until the obstacle has come `way` metres. */
bool barriers_dodge(const barriers *b, double horizon, double way);

/* No barrier has a row, and the cached distances are forgotten. */
void rows_clear(barriers *b);

/* Give the rows to the most urgent barriers found so far, and write their parameters. False if none changed hands. */
bool rows_assign(barriers *b, parameters *p);

/* Whether a row stands for a moving obstacle. */
bool rows_moving(const barriers *b, int slot);
