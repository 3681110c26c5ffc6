/* The search over path and time: which manoeuvre keeps the arm out of the way of what moves, and loses least time.
 *
 * The map has a cell for each short stretch of the path, and a tick for each short stretch of the next seconds. All
 * costs are in seconds, so that a risk is worth the delay that would avoid it. */
#pragma once

#include "reference/speed.h"

#define CELLS 64
#define TICKS 25

typedef struct {
    double first, spacing; /* the s of cell 0, and the metres from each to the next */
    double stop;           /* the s at which the tool is next to rest in any case */
    float cruise[CELLS];   /* the speed with nothing in the way */
    float most[CELLS];     /* and that which a manoeuvre may have */
    /* The cost of being in a cell during a tick. Tick i is centred (i + 1) TICK seconds after the map was begun. */
    float risk[TICKS][CELLS] __attribute__((aligned(sizeof(lanes))));
} timing_map;

/* The arm, when the search begins. */
typedef struct {
    double s, v_s;
    double age;       /* of the map */
    double speed;     /* the job's, with its override */
    double top_speed; /* of backing up */
    double acceleration;
    bool steady; /* the job has a process, so the tool goes on at its speed or not at all */
} timing_start;

typedef struct {
    timing_start start;
    float time_left[CELLS]; /* from each cell to the last, at the cruising speed */
    manoeuvre best;
    float cost;    /* of that */
    float risk;    /* the part of its cost that is for coming near an obstacle */
    int worst;     /* the cell in which going on runs the greatest risk */
    int next, end; /* of the candidates */
} timing_search;

/* Compare going on with the manoeuvre that is under way, if any is. */
void timing_begin(timing_search *search, const timing_map *map, timing_start start, manoeuvre under_way);

/* Try WIDTH more candidates. Returns the work done, or 0 once `best` is final. */
int timing_continue(timing_search *search, const timing_map *map);
