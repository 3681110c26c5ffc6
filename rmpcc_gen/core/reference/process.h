/* The process along a path: each stretch's speed and output, and the dwells. path/process.py writes its table.
 *
 * The output is on once over each part of the path. So the tool goes back to where it stopped, if it has gone on with
 * the output off. */
#pragma once

#include "base/path.h"
#include "tuning.h"

typedef struct {
    double done;      /* the s up to which the process has been applied */
    double began;     /* the s at which the tool last set off from rest with its output on, or from a dwell */
    long long next;   /* the stretch, counted over all laps, from which a dwell is sought */
    double dwell_at;  /* the s of the next dwell, or infinity */
    double dwelt;     /* seconds there */
    double applied;   /* the output that belongs where the tool is, in this period */
    double output;    /* that is given out: the same, but earlier by the lead time */
    double priming;   /* seconds more for which the tool waits with its output on, before it sets off */
    double at, ahead; /* of the last stroke: the tool's place along the path, and how far that is beyond s */
    double led;       /* the furthest s whose output has been given out, since the tool set off */
    bool dwelling;
    bool advancing;   /* in place, over ground that is not done */
    bool interrupted; /* the output went off, and stays so until the tool is back at `done` */
    long long row;    /* of the table, where the tool last was */
} process;

/* How the tool moves in a period. */
typedef struct {
    double s, v_s, a_s;
    double ahead;     /* how far the tool is beyond s */
    bool in_place;    /* on the path, and inside its tolerance */
    bool halted;      /* paused, or asked to stop for an obstacle */
    bool crawling;    /* halted or held back by a barrier, and nearly at rest */
    const path *next; /* that the tool will pass into without a stop, or NULL */
} stroke;

void process_open(process *p, const path *along);

/* The speed of the stretch at `s`, or less if a slower one is near. `factor` is the override. */
double process_speed(const process *p, const path *along, double s, double factor, double speed, double acceleration);

/* The s at which the tool is to stop for the process, or infinity. */
double process_limit(const process *p, const path *along);

void process_update(process *p, const path *along, stroke now, const rmpcc_settings *set);

/* The output goes off, for a fault. */
void process_halt(process *p);

/* The tool is to go back to where the process was interrupted, which is returned. */
double process_rewind(process *p);

/* The tool passes from one path into the next without a stop. */
void process_carry_on(process *p, const process *before);

/* Whether the tool at `s` has left out ground that is to have an output. */
bool process_has_gap(const process *p, const path *along, double s);

/* Whether no dwell and no gap is left. */
bool process_finished(const process *p, const path *along, double s);
