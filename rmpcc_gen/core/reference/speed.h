/* The speed plan: the one owner of the speed that the solver is asked to have along the path.
 *
 * Each period it starts from the speed that the arm has, and ramps towards the least of the limits below. It keeps
 * nothing from the period before, so it cannot wind up while something holds the arm back. */
#pragma once

#include "base/trajectory.h"
#include "reference/queue.h"

typedef enum {
    /* These three are functions of s, as is the distance to the next stop. */
    BY_JOB,    /* its speed, its turn speed and the process's speed, times the override */
    BY_CURVE,  /* the acceleration across the path */
    BY_JOINTS, /* a plan's speed profile */
    /* The rest hold for the whole horizon, and are given by the caller. */
    BY_SINGULAR_START, /* an approach leaves a singularity at the job's speed */
    BY_OFFSET,         /* the tool is not on its path */
    BY_TOLERANCE,      /* it is at the edge of its tolerance, or a guided arm is far from its posture */
    BY_CROWDING,
    BY_ENVELOPE,
    BY_SEPARATION, /* from an obstacle with a max_speed */
    BY_LOOK_AHEAD, /* a manoeuvre; it has no entry in `limits` */
} speed_limit;

/* A way round moving obstacles by timing alone: make for `place`, wait there, and go on once `duration` is over. */
typedef struct {
    double place;    /* an s, ahead or behind */
    double speed;    /* on the way there. Forwards, the tool keeps to the job's if that is less */
    double duration; /* seconds from now. With none left there is no manoeuvre */
} manoeuvre;

typedef struct {
    /* Given. */
    double override;
    double limits[BY_LOOK_AHEAD];
    manoeuvre manoeuvre;
    double furthest; /* the s that the solver may not pass, or infinity */
    bool hindered;   /* a barrier held the arm back in the last solution */
    bool by_fixed;   /* and none of them moves */
    /* Found by speed_write, for the tool's own s. */
    double wanted;       /* with nothing in the way */
    double goal;         /* that the speed is going to */
    speed_limit binding; /* the limit that sets the goal */
} speed_plan;

/* The speed from which `acceleration` stops in `distance`, with an exponential end whose time constant is `tail`. */
double stopping_speed(double distance, double acceleration, double tail);

/* Along the path and across it, in a job. */
double speed_acceleration(const rmpcc_path *job, const rmpcc_settings *set);

/* The limit BY_JOB, and the lesser of BY_CURVE and BY_JOINTS. */
double speed_asked(const path_point *at, double override, const rmpcc_settings *set);
double speed_possible(const path_point *at, const rmpcc_settings *set);

/* The s at which the tool is next to rest: for a dwell, or at the end. */
double speed_next_stop(const queue *q);

/* Write each stage's speed. `points` are at each stage's nominal s. */
void speed_write(speed_plan *sp, const queue *q, const path_point *points, const trajectory *nominal, parameters *p);
