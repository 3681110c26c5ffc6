/* Where a target is and how it moves, from samples that come late, unevenly and with tremor.
 *
 * It is an alpha-beta filter whose gains follow the time between samples, so that its bandwidth is the same at any
 * rate. As in the one euro filter, the bandwidth rises with the speed. Times are by the envelope's clock. */
#pragma once

#include "stream/motion.h"

typedef struct {
    pose newest;
    moving_pose estimate; /* at `seen_at` */
    double seen_at, received_at;
    double interval;      /* the longest of late between two targets */
    bool jumped[2];       /* the newest target did */
    vec last_velocity[2]; /* from the one before to it */
} target_filter;

void filter_open(target_filter *f, pose target, double seen_at, double now);
void filter_update(target_filter *f, pose target, double seen_at, double now);

/* What to pursue with a command that takes effect in `delay`. Once the next target is overdue, it is the newest one. */
moving_pose filter_predict(const target_filter *f, double now, double delay);
