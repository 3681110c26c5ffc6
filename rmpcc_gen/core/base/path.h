/* Reading the spline's table, whose columns are those of path/spline.py. */
#pragma once

#include "base/model.h"

#define TURN_LENGTH 0.1 /* m of path that a radian counts for, as in path/knots.py */
#define OUTLINE_POSES 3

enum { POSITION, ORIENTATION }; /* the two kinds of error */

typedef struct {
    rmpcc_path given;
    double lap, length;
    vec shift; /* these two hang the path from the tool */
    quat twist;
    pose outline[OUTLINE_POSES]; /* its first pose, one on the way, and its last */
} path;

typedef struct {
    pose at;
    vec slope, bend; /* of the position, in s */
    vec turn;        /* the angular velocity in s, in the pose's own frame */
    double radius;   /* of the curve here, at least: it takes an acceleration of v^2 / radius at most */
    double tolerance[2];
} waypoint;

/* What a controller follows until it is given a path: the tool's own pose. */
rmpcc_path path_of_no_length(void);

bool path_is_sane(const rmpcc_path *given);
bool pace_is_sane(const rmpcc_pace *given);
void path_open(path *p, const rmpcc_path *given, pose tool);

/* That of a job which gives none. */
double plain_tolerance(const rmpcc_settings *set, int kind);
double tolerance_at(const waypoint *w, const rmpcc_settings *set, int kind);

/* The whole laps that come before `s`. */
double path_laps_before(const path *p, double s);

/* From a wanted pose to the tool's, along the base's axes. */
void pose_errors(pose wanted, pose tool, vec errors[2]);

/* The spin about the wanted z axis that brings it nearest the tool's orientation. */
quat spin_to(quat wanted, quat tool);

/* As pose_errors, without the spin that the path leaves free. */
void path_errors(const path *p, pose wanted, pose tool, vec errors[2]);

/* `row` is where the search starts, and is left at the row found. */
waypoint path_at(const path *p, double s, long long *row);
