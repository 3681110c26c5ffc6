/* The motion that the guard checks: from where the arm is, through all that it has been told and a new command, to
 * rest.
 *
 * The commands brake in proportion, along a line in joint space. A servo that does not overshoot is at a weighted mean
 * of where its commands have been, so the arm stays between a few corners: where it is, where the commands on their way
 * take it, and where it rests. One that rings can pass each corner by an overshoot. The stop is a line from the first
 * corner to beyond the last, and a spread round it that holds every corner with every overshoot.
 *
 * A corner lies behind the line's start if the arm is turning back, or is ahead of its declared delay. The spread holds
 * that corner too, but the arm needs that part of it only at the start. */
#pragma once

#include "distance/sweep.h"
#include "guard/joints.h"

typedef struct {
    const double *dq;      /* the command */
    const double *from;    /* the measured posture */
    double way[JOINTS];    /* from there to the line's end */
    double spread[JOINTS]; /* by which each joint may be off the line */
    double across[JOINTS]; /* the part of that which counts beyond the start */
    double braking;        /* seconds from the command's speed to none */
    double held;           /* seconds from now until the arm begins to slow */
    int stretches;         /* of WIDTH samples each, that cover the line */
    const rmpcc_settings *settings;
    const robot_model *model;
} stop;

typedef struct {
    arm arm; /* its times are counted from when the command takes effect */
    motion motion;
    twists twists;     /* at the command's speed */
    twists overshot;   /* if the change from the last command went on for a while: a bound on a servo that overshoots */
    lanes speed_share; /* of the command's, at most, on the way to each sample */
} stretch;

/* The command lasts `held` seconds, and is then braked to rest in `braking` seconds. */
stop stop_after(const joints *j, const robot_model *model, const double *dq, double held, double braking,
                const rmpcc_settings *set);

/* `share` goes from 0 to 1 along the line. */
void stop_posture(const stop *s, double share, double *q);

void stop_sample(const stop *s, int number, const double *last_dq, stretch *found);

/* The seconds from now until a point that has `speed` under the command is no faster than `slow`, for good.
 * `braking` is that of the stop, and `unsettled` the speed by which a lagging arm differs from the command. */
double stop_time(double braking, double speed, double unsettled, double slow, const rmpcc_settings *set);
