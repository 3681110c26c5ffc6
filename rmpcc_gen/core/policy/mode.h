/* What the controller is doing. Only mode.c changes it, and tests/controller/test_modes.py has a manoeuvre for each
 * transition. */
#pragma once

#include "reference/target.h"

typedef enum {
    NEW_JOB,     /* given, and not yet in the queue */
    NEW_SEGMENT, /* not yet placed against the tool */
    LEAD_IN,     /* the tool has not been on it yet */
    ON_PATH,
    RESUMING /* the tool goes back to where the process was interrupted */
} leg;

/* What held the arm back in the last solution. */
typedef enum { UNHINDERED, FIXED_BARRIER, MOVING_OBSTACLE } hindrance;

typedef enum {
    NO_DANGER,
    WATCHING, /* an obstacle is on course, and a refuge is kept ready */
    ESCAPING
} danger;

typedef struct modes {
    rmpcc_mode mode; /* as a result has it. It follows from the rest, and from how the period ended */
    leg leg;
    hindrance hindrance;
    danger danger;
    bool singular_start; /* the arm has not been above the least manipulability yet */
} modes;

/* How a period ended. */
typedef struct {
    bool held;        /* the guard brakes the arm or keeps it at rest, or a person is too near for any motion */
    bool slowed;      /* for a person or what is on its way, by the guard, or for want of rows */
    bool approaching; /* the segment is a plan's approach */
    bool idle;        /* there is no path, or the job is paused, dwelling or done */
} outcome;

void mode_reset(modes *m);

/* The events that change the leg. */
void mode_follow(modes *m);                       /* a job was given */
void mode_advance(modes *m);                      /* its next segment begins */
void mode_open(modes *m, bool under_way);         /* that is placed, and the tool may be moving along it already */
void mode_resume(modes *m);                       /* the process has left a gap */
void mode_locate(modes *m, const location *tool); /* in each period: the tool may have come onto its path */

/* Those that change the danger. */
void mode_watch(modes *m, bool on_course);
void mode_escape(modes *m, bool over);

void mode_leave_singularity(modes *m);
void mode_solved(modes *m, hindrance found);

/* Each period ends with one of these, which set `mode`. */
void mode_fault(modes *m);
void mode_conclude(modes *m, const location *tool, outcome end);

/* The tool is on its lead-in or its way back to resume, or its reference has been dragged out of the tolerance. */
bool mode_off_path(const modes *m, const location *tool);
