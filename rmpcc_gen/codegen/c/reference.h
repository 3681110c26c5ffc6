/* What each stage is asked to track: the pose, the speed, and how hard.
 *
 * The pace ramps to the job's speed, and slows for curves and for the end.
 * The offset is the way from the path to the pose that is tracked. It starts at the tool, is dragged along when the
 * tool is pushed away, and glides to zero, so that the tool joins the path and never lunges at it.
 * The tunnel raises a stage's weights while its error is at the tolerance, as that constraint's multiplier would,
 * and takes the pace away while the tool is at the wall.
 * The give lowers the weights while a barrier holds the tool back inside a tolerance that the user gave. */
#pragma once

#include "path.h"
#include "plan.h"

enum { POSITION_ERROR, ORIENTATION_ERROR };

typedef struct {
    vec way[2], rate[2]; /* of position, and of orientation along the base's axes */
} offset;

typedef struct {
    rmpcc_path job;
    path path;
    int opened, joined, has_posture;
    long long rows[STAGES + 1];
    double posture[JOINTS], last_on_path[JOINTS];
    double override, pace, give, held_at;
    double trim; /* a share added to the speed asked for, to make up for what the other costs take off it */
    double stillness, strain; /* from 0 to 1 */
    offset offset;
    double stiffness[STAGES + 1][2];

    /* At the first stage of the last update: */
    double contour_error, lag_error, errors[2], tolerance[2];
    double wanted; /* the speed */
    double gate;   /* from 1 inside the tunnel to 0 at its wall */
    double away;   /* the offset, in metres of path */
    int tolerance_given;
    int driven_out; /* of the tunnel, by a barrier */
} reference;

typedef struct {
    double elapsed; /* since the last update */
    double waiting; /* without progress */
    int held_back;  /* by a barrier, in the last solution */
    int dodging;    /* that of a moving obstacle */
    int crowded;
} situation;

void reference_reset(reference *r);
void reference_follow(reference *r, const rmpcc_path *job);

/* Begin a new path at the arm's state, of which this sets `s` and `v_s`. */
void reference_open(reference *r, state *now, const rmpcc_settings *settings);

void reference_update(reference *r, const trajectory *plan, situation now, parameters *p);

/* Have a stage track a posture in place of the path, with s at rest. */
void reference_set_aside(parameters *p, const double *posture, double weight);

/* Put the offset at the tool, so that the next update leads it back from there. */
void reference_rejoin(reference *r, const state *now);
