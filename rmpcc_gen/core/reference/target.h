/* The pose that each stage tracks, and how far the tool is from its path.
 *
 * The target is the path's pose with an offset added. See offset.h. */
#pragma once

#include "base/trajectory.h"
#include "reference/offset.h"
#include "reference/queue.h"

/* The tool against its path, at the start of a period. */
typedef struct {
    pose pose;
    double planned_errors[2]; /* from where a plan has the tool, or else from the path */
    double ahead;             /* of that, in metres of path. It fades away in a turn on the spot */
    double contour_error, lag_error, errors[2], tolerance[2];
    double offset;      /* in metres of path */
    bool own_tolerance; /* the job or its path gives one */
    bool on_path;       /* inside the tolerance, with next to no offset */
    bool outside;       /* the tolerance, across the path */
    bool receding;      /* further from the path than in the period before */
    bool dragged_out;   /* the offset is larger than the tolerance */
} location;

typedef struct {
    location tool;
    offset offset;
    cursor cursors[STAGES + 1];
    path_point points[STAGES + 1]; /* at each stage's nominal `s` */
    vec errors[STAGES + 1][2];     /* of the tool on the nominal trajectory, from the target */
} target;

/* Put the offset at the tool, and keep the tool's velocity. Returns the part of that which is along the path. */
double target_open(target *t, const queue *q, pose tool, pose soon, double seconds, const rmpcc_settings *set);

/* Put the offset at the tool as it was last located, at rest. */
void target_rejoin(target *t);

/* The same for another pose of the tool, and another `s`. */
void target_restart(target *t, const queue *q, double s, pose tool);

/* Find the points, measure the tool against the first, and drag the offset after it. The path's weights are less
 * than the config's by the factors `softness`, so the tool may trail further. */
void target_locate(target *t, const queue *q, const trajectory *nominal, pose tool, const double softness[2],
                   const rmpcc_settings *set);

/* The same, with the points as the caller has set them. */
void target_measure(target *t, pose tool, const double softness[2], const rmpcc_settings *set);

/* Write each stage's pose, as the offset glides to zero at `speed`, and then move the offset on by a period. `tools`
 * has the tool's pose at each stage of the nominal trajectory. */
void target_write(target *t, const trajectory *nominal, const pose *tools, double speed, parameters *p);

/* The arm was braked to the share `left` of its speed. */
void target_slow(target *t, double left);
