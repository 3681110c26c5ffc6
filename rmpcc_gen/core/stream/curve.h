/* A chunk as a smooth curve in time, and how fast that may be run through.
 *
 * The curve's own time is the chunk's, stretched wherever the chunk asks for more than the limits of speed. Its `rate`
 * is the seconds of that time which pass in a second. The solver's s is that time, times SCHEDULE_SPEED, so a chunk may
 * stand still, and an obstacle holds the arm back along it as on any path. */
#pragma once

#include "guard/polyline.h"
#include "stream/motion.h"

#define MOST_KNOTS (3 * RMPCC_MAX_POSES + 1)
#define COORDINATES 7 /* a position and a quaternion */

typedef struct {
    double time; /* the curve's own */
    double due;  /* seconds from the call */
    double given[COORDINATES];
    double value[COORDINATES], slope[COORDINATES];
    bool straight;     /* it lies on a long way between two poses, and has the slope of that */
    double speed;      /* in metres, the most from here to the next knot at a rate of 1 */
    double most_rate;  /* likewise */
    double entry_rate; /* the most here, from which the tool can slow for all that follows */
} knot;

typedef struct {
    int count;
    double acceleration;
    double pose_times[RMPCC_MAX_POSES]; /* at which the curve passes each of the chunk's poses */
    knot knots[MOST_KNOTS];
} chunk_curve;

/* The curve starts near `from`, which is where the reference is `delay` seconds after the call. */
void curve_build(chunk_curve *c, const pose_polyline *chunk, moving_pose from, double delay, stream_limits most);

static inline double curve_duration(const chunk_curve *c) {
    return c->knots[c->count - 1].time;
}

/* All that the curve says of one of its times. */
typedef struct {
    moving_pose motion; /* at a rate of 1 */
    vec acceleration;   /* of the position, likewise */
    double due;
    double most_rate;
} curve_point;

/* `span` is the knot at which the search starts, and is left at the one before `time`. */
curve_point curve_point_at(const chunk_curve *c, double time, int *span);
