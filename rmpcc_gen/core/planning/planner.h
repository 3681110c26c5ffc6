/* The planner's part in C: what it keeps, and the calls that planning/native.py makes.
 *
 * A gap is a distance less the margin that the controller's barrier keeps, so it is below zero inside the margin. */
#pragma once

#include "base/clock.h"
#include "distance/distances.h"

#define MOST_CORNERS 256 /* of a way, and control points of a curve */

typedef struct {
    double q[JOINTS];
} posture;

/* Postures joined by straight lines, or the control points of a curve. */
typedef struct {
    int count;
    posture at[MOST_CORNERS];
} polyline;

/* It shares nothing with the controller from which it was made, and serves one thread at a time. */
typedef struct planner {
    arm arm; /* in the postures that are measured */
    placed_capsules capsules;
    network_work work;
    robot_model model;
    scene scene;
    rmpcc_settings settings;
    vec base, up;                        /* the plane that the arm is mounted on */
    double levers[JOINTS];               /* no point of the arm moves further for a unit of each joint */
    double lower[JOINTS], upper[JOINTS]; /* the joints' ranges, less their margins */
    unsigned long long random;
    double deadline;                                 /* by `seconds` */
    warm_start contacts[RMPCC_MAX_OBSTACLES][PARTS]; /* where the last exact distance between the two ended */
} planner;

/* Evenly from 0 up to 1, by Steele, Lea and Flood's SplitMix64. */
static inline double planner_random(planner *p) {
    unsigned long long z = p->random += 0x9e3779b97f4a7c15ull;
    z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9ull;
    z = (z ^ z >> 27) * 0x94d049bb133111ebull;
    return ((z ^ z >> 31) >> 11) * 0x1p-53;
}

static inline posture posture_between(const posture *a, const posture *b, double share) {
    posture found;
    for (int j = 0; j < JOINTS; j++) {
        found.q[j] = a->q[j] + share * (b->q[j] - a->q[j]);
    }
    return found;
}

static inline double posture_distance(const posture *a, const posture *b) {
    double square = 0;
    for (int j = 0; j < JOINTS; j++) {
        square += (b->q[j] - a->q[j]) * (b->q[j] - a->q[j]);
    }
    return sqrt(square);
}

/* About the seconds of a straight move at full speed. The slowest joint counts most, and the others a little. */
static inline double posture_time(const planner *p, const posture *a, const posture *b) {
    double sum = 0;
    for (int j = 0; j < JOINTS; j++) {
        double time = (b->q[j] - a->q[j]) / (p->settings.limits_velocity * model_velocity[j]);
        sum += time * time * time * time;
    }
    return sqrt(sqrt(sum));
}

/* A posture that a move may end in. */
typedef struct {
    posture at;
    double penalty; /* a factor from 1 on the time of a move to it, for how near it is to the barriers */
} goal;

/* One barrier in one posture. */
typedef struct {
    int posture;
    int own; /* it is between two parts of the arm, and not to an obstacle */
    float gap;
    float gradient[JOINTS];
} finding;

/* A point of a planned move. */
typedef struct {
    posture at;
    double tool[7];      /* its position and quaternion */
    double arm_travel;   /* of the arm's fastest point, from one knot to the next */
    double closing_time; /* that the barriers ask for that step, where that is more than the joints need */
} knot;

#pragma GCC visibility push(default)
/* With a copy of the controller's settings and model. `base` is the origin of the arm's base, and then its z axis.
 * The obstacles' trees must outlive it. NULL for an obstacle that cannot be a measurement, or with no memory. */
planner *rmpcc_planner_create(const rmpcc *c, const double *base, const rmpcc_obstacle *obstacles, int count);
void rmpcc_planner_destroy(planner *p);

/* The joints' least and greatest positions inside their margins, and their greatest speeds and accelerations. */
void rmpcc_planner_limits(const planner *p, posture limits[4]);

/* The tool's position and quaternion. */
void rmpcc_planner_tool(const planner *p, const posture *at, double *tool);

/* Each barrier whose gap is less than `range` in each of `rows` postures. Returns how many there are, of which `most`
 * are written. `on_path` chooses the margins of held parts, as in a robot_model. */
int rmpcc_planner_gaps(planner *p, const posture *postures, int rows, int on_path, double range, finding *found,
                       int most);

/* Up to `most` distinct postures that give the tool this position and quaternion, the best from `near` first. Returns
 * how many. They keep the margins if `clear` is set. */
int rmpcc_planner_goals(planner *p, const double *tool, int free_axis, const posture *near, int clear,
                        unsigned long long seed, goal *found, int most);

/* A smooth, clear move from `start` to one of the goals, as up to `most` knots. Returns how many, or 0 if none was
 * found with this effort, which counts from 0, or in this many seconds. */
int rmpcc_planner_move(planner *p, const posture *start, const goal *goals, int count, unsigned long long seed,
                       int effort, double time_limit, knot *knots, int most);
#pragma GCC visibility pop
