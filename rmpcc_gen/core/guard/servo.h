/* How the arm follows its commands: the travel that it still owes, and the lag that it is seen to have.
 *
 * The arm is taken to be a delay and then a servo, whose error dies away at least as fast as its lag says. It may ring.
 * Whatever it does beyond that shows as travel that it owes, which the stop counts, or it is `astray`. */
#pragma once

#include "base/model.h"
#include "guard/constants.h"

#define HISTORY 256 /* periods: more than the longest delay at the shortest period */

/* Of one joint. */
typedef struct {
    double owed;           /* the commanded travel that the readings have not shown yet */
    double queued;         /* the part of that which is still within the delay */
    double first_half;     /* of the queued travel, in time */
    double speed;          /* the commands, through the delay and the lag that the guard counts on */
    double measured_speed; /* between the last two readings */
    double unsettled;      /* the changes of the command, each faded by that lag */
    double recent;         /* the greatest speed of late */
    double lag;            /* as observed. It is below zero for an arm that is quicker than its declared delay */
    double fitted;         /* the commands, through the delay and that lag */
    double usual;          /* that speed, smoothed over the time in which travel is forgotten */
    double evidence;       /* for that lag, in squared speed times seconds */
    double trailed;        /* `owed` less `queued`, at the last reading */
    double still_at;       /* the reading, when it last moved */
    double owed_then;      /* at that time */
    double told_since;     /* the travel that has been commanded since */
    double due_since;      /* and that which the joint should have made since, by its observed lag */
    double ignored_for;    /* seconds for which that has been more than the tracking error */
} follower;

typedef struct {
    follower joints[JOINTS];
    int periods; /* since the last reading */
    int newest;
    double sent[HISTORY][JOINTS];
} servo;

/* The arm has long been moving at `dq`. The observed lags are kept. */
void servo_restart(servo *s, const double *dq, const rmpcc_settings *set);

/* Until there is evidence, the arm has the declared lag. */
void servo_assume_lag(servo *s, double lag);

void servo_send(servo *s, const double *dq, const double *last_dq, const rmpcc_settings *set);

/* Note a reading `q`, which is `moved` from the one before. */
void servo_read(servo *s, const double *q, const double *moved, const rmpcc_settings *set);

/* The index of a joint that is further from its commands than any lag explains, or else -1. */
int servo_astray(const servo *s, const rmpcc_settings *declared);

/* The index of a joint whose reading stands still `time` seconds after it was due to move, or else -1. */
int servo_ignoring(const servo *s, double time, const rmpcc_settings *declared);

/* After a reading that is not astray: bring the observed lags up to date. Returns the greatest. */
double servo_observe(servo *s, const double *moved, const rmpcc_settings *declared);

/* After one that is: take the arm to be where it is seen. */
void servo_trust(servo *s);

/* Likewise, and count nothing so far against its readings: for an arm that is not watched. */
void servo_forget(servo *s);

/* The command that was sent `back` periods before the last one. */
static inline const double *servo_sent(const servo *s, int back) {
    return s->sent[(s->newest + HISTORY - back) % HISTORY];
}

/* The lag in whole periods, which is one at least. */
static inline int servo_lag_periods(const rmpcc_settings *set) {
    return clamp(ceil(set->lag / set->period), 1, HISTORY - 1);
}

/* The owed travel that the observed lag does not explain. */
static inline double servo_residual(const follower *f) {
    return f->owed - f->queued - f->lag * f->fitted;
}
