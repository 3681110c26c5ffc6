/* Where the obstacles that move may be in the next seconds, and the risk that a posture runs from them.
 *
 * An obstacle most likely keeps its velocity. It may also stop on its way, or go back the way that it came, as a hand
 * does. Distances are to the few balls that resemble each part, so nothing that is promised rests on them. */
#pragma once

#include "avoidance/timing.h"
#include "distance/arm.h"

typedef struct {
    shape shape;  /* when the forecast was made. Its velocity is zero if it has stopped */
    vec came;     /* its velocity when it last moved fast */
    vec anchor;   /* where its centre was when it last counted as having moved */
    double still; /* seconds since then */
    int obstacle; /* its index */
} mover;

typedef struct {
    int count;
    int active; /* the first of them. The rest have long been in one place, whatever their velocities say */
    mover movers[MOST_MOVERS];
} forecast;

/* Choose the obstacles nearest to `tool` that move, or did so of late. `elapsed` is since the last call. */
void forecast_update(forecast *f, const scene *seen, vec tool, double elapsed, const rmpcc_settings *set);

/* Add one mover's risk at each tick, for the posture in each lane and the gap that is `wanted`.
 * Returns the work done. */
int forecast_risk(const mover *m, const arm *a, float wanted, lanes risk[TICKS]);

/* Signed, from a point at `offset` from a shape's centre. A tree counts as its box. */
INLINE lanes to_shape(const shape *s, vectors offset) {
    if (s->kind == RMPCC_SPHERE) {
        return lengths(offset) - s->radius;
    }
    if (s->kind == RMPCC_PLANE) {
        return inner(offset, spread(s->axes[2]));
    }
    lanes square = {0};
    lanes deepest = splat(-1e9f);
    for (int i = 0; i < 3; i++) {
        lanes beyond = lanes_abs(inner(offset, spread(s->axes[i]))) - s->half[i];
        lanes outside = lanes_max(beyond, splat(0));
        square += outside * outside;
        deepest = lanes_max(deepest, beyond);
    }
    return lanes_sqrt(square) + lanes_min(deepest, splat(0)) - s->radius;
}
