/* The guard has the last word on a command, whatever the solver and the networks do.
 *
 * The arm always holds one verified stop: braking from its last command, already checked. A new command is sent only
 * if it passes together with the braking that would follow it, which then becomes the verified stop. Otherwise the arm
 * goes on with the old one. So what was checked holds by induction. docs/safety.md has the argument. */
#pragma once

#include "guard/envelope.h"
#include "guard/sightings.h"
#include "guard/stop.h"

#define CACHED_NORMALS 16 /* obstacles whose last planes are cached */

/* What the policy would like to send. The guard trusts none of it. */
typedef struct {
    double dq[JOINTS];
    bool brakes;  /* in place of that: the verified stop's next command, which needs no check */
    station at;   /* where along the envelope's legs it believes the tool to be */
    bool dodging; /* it keeps clear of moving obstacles with no `max_speed`, so the arm need not stop for them */
} proposal;

typedef struct {
    const rmpcc_settings *declared; /* by the user */
    const rmpcc_settings *settings; /* the next, to be read */
    rmpcc_settings observed;        /* those, with the lag and the hold that the arm and the host are seen to need */
    envelope envelope;

    /* At the last measurement */
    pose tool;
    deviation measured;  /* of that pose */
    deviation deviation; /* of the pose at which the period's command takes effect */
    bool anchored;       /* those are of an arm that has moved only as it was told */

    /* The verified stop. `joints` has its command and its braking */
    long long stop_leg; /* the earliest leg of the envelope that it relies on */
    double stop_time;   /* seconds from now in which a part may be too fast to be touched */
    double spare_hold;  /* for which it allows steps to be missed. Below zero, it must be checked again */

    /* The assumptions */
    objection broken;
    unsigned long long broken_by; /* the id of the obstacle that it names */
    double broken_for;            /* seconds more. A dead reading lasts until the reset */
    double missed;                /* seconds of steps missed in a row */
    double unseen;                /* seconds since the obstacles were last given */

    /* This period's checks */
    station hint;    /* of the last proposal */
    bool dodging;    /* likewise */
    bool stopping;   /* the last command was the verified stop's */
    double exposure; /* the longest that a part may be too fast to be touched, in the last check */
    int budget;      /* the work that the checks against obstacles may yet take */

    joints joints;
    float pair_normals[KEPT_APART + 1][3], obstacle_normals[CACHED_NORMALS][PARTS][3];
    robot_model model;
    order order;
    scene scene;
    sightings sightings;
    pose_polyline stream; /* the envelope's. It is large, and seldom used whole */
} guard;

void guard_create(guard *g, const rmpcc_settings *declared);

/* Call when the declared settings have changed. */
void guard_configure(guard *g);

/* As rmpcc_reset. */
void guard_reset(guard *g, const double *dq);

/* Call first in each period. Returns why the arm must stop, if a measurement cannot be trusted or an assumption has
 * failed. The second is for a period without obstacles, in which the arm brakes anyway. */
objection guard_measure(guard *g, const double *q, const rmpcc_obstacle *obstacles, int count);
objection guard_measure_joints(guard *g, const double *q);

/* Then call one of these three, which leave the period's command in `joints.dq`. The first sends the proposed command
 * if it passes. Otherwise it says why not, and sends the nearest that does, or the verified stop's next. */
objection guard_command(guard *g, const proposal *proposed);
void guard_brake(guard *g);
void guard_coast(guard *g); /* the last command is held */

/* The rest is for the guard's own files. */

/* Whether braking from the last command is safe, with no step missed. */
bool guard_can_stop(guard *g);

/* Make less of the change from the last command to `dq`, if the tool would else be too fast or accelerate too hard.
 * False if no share of it is within the envelope's acceleration. */
bool guard_soften(const guard *g, double *dq);

/* The parts of a check. The first also finds the earliest leg of the envelope that the stop relies on. */
objection guard_check_tube(const guard *g, const stop *s, long long *earliest);
objection guard_check_speeds(const guard *g, const stretch *samples);
objection guard_check_uneven_lags(const guard *g, const stop *s, const stretch *first);
objection guard_check_distances(guard *g, const stop *s, const stretch *samples);
