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

/* Whether the tool has done all of its segment, though the joints may still move. */
bool progress_at_end(const progress *p, standing now);

void progress_update(progress *p, standing now, double elapsed);
