/* A first, rough bound on the distances of all parts from one shape at once, with a part in each lane. */
#pragma once

#include "distance/arm.h"

#define PART_BLOCKS ((PARTS + WIDTH - 1) / WIDTH)

/* Each part's box in the arm's first posture, and how far it must be grown to hold the part in all the others. */
typedef struct {
    vectors centre, axes[3];
    lanes half[3], radius;
    lanes growth;    /* with the part's padding */
    unsigned moving; /* a bit for each lane that has a part which can move */
} part_boxes;

/* With a `count` of 0, for the first posture alone. */
void nearby_place(part_boxes boxes[PART_BLOCKS], const arm *arms, int count);

/* No part is ever nearer to the shape as it is at time 0. The shape's radius is taken off. */
INLINE lanes nearby_gaps(const part_boxes *parts, const shape *s) {
    vectors offset = minus(parts->centre, splat_vector(s->centre));
    if (s->kind == RMPCC_PLANE) {
        return inner(offset, splat_vector(s->axes[2])) - parts->radius - parts->growth - s->radius;
    }
    lanes square = {0};
    for (int i = 0; i < 3; i++) {
        lanes beyond = lanes_max(lanes_abs(inner(offset, parts->axes[i])) - parts->half[i], splat(0));
        square += beyond * beyond;
    }
    lanes gaps = lanes_sqrt(square);
    if (s->kind != RMPCC_SPHERE) {
        gaps = lanes_max(gaps - (float)norm(vec_of(s->half)), to_box(offset, s->axes, s->half) - parts->radius);
    }
    return gaps - parts->growth - s->radius;
}

/* Of all the parts that can move. */
INLINE float nearby_least(const part_boxes boxes[PART_BLOCKS], const shape *s) {
    lanes gaps = nearby_gaps(boxes, s);
    for (int block = 1; block < PART_BLOCKS; block++) {
        gaps = lanes_min(gaps, nearby_gaps(&boxes[block], s));
    }
    return least(gaps);
}
