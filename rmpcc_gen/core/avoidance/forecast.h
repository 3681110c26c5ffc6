/* Where the obstacles that move may be in the next seconds, and the risk that a posture runs from them.
 *
 * An obstacle most likely keeps its velocity. Once it slows, it may also go back the way that it came, as a hand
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

/* Along a shape's own axes. A sphere has the base's. */
INLINE vectors in_shape(const shape *s, vectors a) {
    if (s->kind == RMPCC_SPHERE) {
        return a;
    }
    return (vectors){inner(a, splat_vector(s->axes[0])), inner(a, splat_vector(s->axes[1])),
                     inner(a, splat_vector(s->axes[2]))};
}

/* Signed, from a point in a shape's own frame. A tree counts as its box. */
INLINE lanes local_to_shape(const shape *s, vectors local) {
    if (s->kind == RMPCC_SPHERE) {
        return lengths(local) - s->radius;
    }
    if (s->kind == RMPCC_PLANE) {
        return local.z;
    }
    lanes gaps[3] = {lanes_abs(local.x) - s->half[0], lanes_abs(local.y) - s->half[1], lanes_abs(local.z) - s->half[2]};
    return across_gaps(gaps) - s->radius;
}

/* Likewise, from a point at `offset` from its centre. */
INLINE lanes to_shape(const shape *s, vectors offset) {
    return local_to_shape(s, in_shape(s, offset));
}
