/* What a pair's network last gave, which bounds what it would give now. Links that are always near each other defeat
 * the bounding boxes, and this spares their networks until the joints between them have moved. */
#pragma once

#include "distance/arm.h"
#include "tuning.h"

typedef struct {
    lanes distance, q[JOINTS];
} cached_distance;

INLINE void cache_note(cached_distance *r, const arm *a, lanes distance) {
    r->distance = distance;
    for (int j = 0; j < JOINTS; j++) {
        r->q[j] = a->q[j];
    }
}

INLINE lanes cache_bound(const cached_distance *r, const arm *a, const pair *p) {
    const part *moving = &a->model->parts[p->b];
    lanes moved = {0};
    for (int j = a->model->parts[p->a].joint; j < moving->joint; j++) {
        moved += moving->levers[j] * lanes_abs(a->q[j] - r->q[j]);
    }
    return r->distance - STEEPEST_GRADIENT * moved;
}
