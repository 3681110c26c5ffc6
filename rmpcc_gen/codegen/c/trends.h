/* Whether each obstacle is speeding up or slowing down, from its speeds of late. */
#pragma once

#include "distances.h"

/* By an obstacle's place in the list. */
typedef struct {
    int count;
    float speeds[RMPCC_MAX_OBSTACLES], centres[RMPCC_MAX_OBSTACLES][3];
} trends;

/* Sets each shape's `trend`. A measured velocity lags, so one that is growing is also led a little. */
void trends_update(trends *t, shape *shapes, int count, double period);

/* How far a shape will have gone at `time`, in seconds at its present velocity. */
INLINE lanes trend_travel(const shape *s, lanes time) {
    const float speeding = 0.25f; /* seconds for which it is taken to go on speeding up */
    lanes changing = lanes_min(time, splat(s->trend < 0 ? -1 / s->trend : speeding));
    return time + s->trend * changing * (time - changing / 2);
}
