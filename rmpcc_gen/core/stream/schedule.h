/* Running through a chunk's curve: the blend from the chunk before, and the rate that keeps the schedule. */
#pragma once

#include "reference/speed.h"
#include "stream/curve.h"

typedef struct {
    offset join; /* from the curve to the reference. It is what the last chunk left, and dies away */
    int span;    /* of the curve, where the tool is */
    chunk_curve curve;
} schedule;

/* Go on from the reference as it now is. Returns the speed in s to start with. */
double schedule_open(schedule *sc, const pose_polyline *chunk, moving_pose from, double delay, stream_limits most);

moving_pose schedule_reference(schedule *sc, double s, double v_s);

/* Give the reference at each stage's s, and then move the blend on by a period, at `speed` at most. */
void schedule_points(schedule *sc, const trajectory *nominal, double speed, const parameters *p, path_point *points);

/* What may hold the rate down in this period. */
typedef struct {
    double elapsed; /* seconds from the call until the command takes effect */
    double share;   /* of the rate that the schedule asks for */
    double speed;   /* of the tool, as the speed plan counts it */
} schedule_limits;

/* In place of speed_write. It reads what is given in the speed plan, and writes its `goal`. */
void schedule_write(schedule *sc, schedule_limits most, speed_plan *sp, const trajectory *nominal, parameters *p);
