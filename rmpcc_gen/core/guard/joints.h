/* The joints' limits on a command, and where the commands so far have put the arm. */
#pragma once

#include "guard/servo.h"

typedef struct {
    double dq[JOINTS];       /* the last command */
    double change[JOINTS];   /* from the one before */
    double measured[JOINTS]; /* the last reading, with the whole turns of a continuous joint */
    double moved[JOINTS];    /* from the reading before */
    double seen[JOINTS];     /* that, and the commands within the delay: where the next command takes effect */
    double q[JOINTS];        /* the same, smoothed by the commands: for the solver */
    double braking;          /* the share of the acceleration limits with which the verified stop brakes */
    bool known;              /* there has been a reading since the arm's speed was last given */
    bool ever_known;         /* or since it was last reset to rest */
    servo servo;
} joints;

/* As rmpcc_reset. */
void joints_reset(joints *j, const double *dq, const rmpcc_settings *set);

/* The index of a joint whose position cannot be a measurement, or else -1. */
int joints_implausible(const double *q);

void joints_measure(joints *j, const double *q, const rmpcc_settings *set);

/* The seconds in which `dq` is braked to rest, with all joints slowing in proportion. */
double joints_braking_time(const double *dq, double share);

/* The share of the acceleration limits to brake with. A stop is harder when it is to keep the promise. */
double joints_braking_share(bool promised, const rmpcc_settings *set);

/* The seconds that the verified stop takes from the last command, and its next command. */
double joints_time_to_rest(const joints *j, const rmpcc_settings *set);
void joints_brake(const joints *j, double *dq, const rmpcc_settings *set);

/* Let each joint's acceleration change no faster than `limits_rise_time` allows. */
void joints_ease(const joints *j, double *dq, const rmpcc_settings *set);

/* Make `dq` finite, within the velocity and acceleration limits, and able to stop inside each joint's range. */
void joints_limit(const joints *j, double *dq, const rmpcc_settings *set);

/* Note a command. */
void joints_send(joints *j, const double *dq, const rmpcc_settings *set);
