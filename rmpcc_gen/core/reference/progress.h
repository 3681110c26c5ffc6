/* Following, blocked or arrived. */
#pragma once

#include "policy/mode.h"
#include "reference/speed.h"

typedef struct {
    double mark;    /* the progress when it last counted as some */
    double waiting; /* seconds since then */
    double done;    /* the progress in the last period */
    path job;       /* that was followed when the clock last started. Its tables may be gone */
    bool started;
    bool reopened; /* `done` is counted from another start than in the last period */
    rmpcc_status status;
} progress;

/* A job that leads nowhere else than the one before keeps the clock of `blocked` running. */
void progress_open(progress *p, const path *job, const rmpcc_settings *set);

/* The arm after the command that was sent. */
typedef struct {
    const segment *segment;
    const location *tool;
    const modes *modes;
    const speed_plan *speed;
    double s;
    const double *dq;
} standing;

/* The greatest error from the last pose with which the tool has arrived, and whether the joints are at rest for that.
 * Both ask less of an arm that has arrived already, so that the status does not chatter. */
double progress_arrival_error(const progress *p, int kind);
bool progress_at_rest(const progress *p, const double *dq);

/* Whether the tool has done all of its segment, though the joints may still move. */
bool progress_at_end(const progress *p, standing now);

void progress_update(progress *p, standing now, double elapsed);
