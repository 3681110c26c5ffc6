/* Looking seconds ahead along the path, to go on, wait or back up before the arm is in something's way.
 *
 * A round predicts the arm's posture in each cell of the path, maps the risk there from what moves, and searches that
 * map for a manoeuvre. It is spread over several periods by a counted budget. While nothing moves there are none. */
#pragma once

#include "avoidance/forecast.h"

#define CELL_BLOCKS (CELLS / WIDTH)

/* The arm and its job, in this period. */
typedef struct {
    const queue *queue;
    const state *now;
    vec tool;
    double override;
    double top_speed; /* along the path, that the envelope and any person leave */
    const robot_model *model;
    const scene *scene;
    const rmpcc_settings *settings;
} outlook;

typedef struct {
    manoeuvre manoeuvre; /* that is under way */
    int obstacle;        /* that it is for */
    double risk;         /* that is left with it, or with going on if there is none */
    double alarm;        /* from 0, while timing keeps the arm clear, to 1, when it plainly does not */
    enum { RESTING, MAPPING, SEARCHING } task;
    double age;     /* of the round */
    double delayed; /* seconds of manoeuvres, of late */
    double credit;  /* the work that may yet be done */
    int mapped;     /* blocks of cells */
    int home;       /* the block that has the tool */
    cursor cursor;
    struct {
        double s, q[JOINTS];
    } reached[2]; /* the furthest postures so far, ahead and behind, from which the next are predicted */
    forecast forecast;
    timing_search search;
    float worst[CELLS]; /* the greatest risk from any one mover, and which that is */
    int blamed[CELLS];
    timing_map map;
} lookahead;

/* End the round and the manoeuvre, since `s` is to mean something else or the tool is not on its path. */
void lookahead_drop(lookahead *l);

/* The origin of s moves on by `length`. */
void lookahead_shift(lookahead *l, double length);

/* Do a period's share of the work, and return how much that was. */
int lookahead_update(lookahead *l, const outlook *o, double elapsed);
