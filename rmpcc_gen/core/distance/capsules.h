/* The capsules on which a robot's own controller checks self-collision, as a Franka's does. */
#pragma once

#include "distance/arm.h"

typedef struct {
    vectors start[CAPSULES + 1], along[CAPSULES + 1];
} placed_capsules;

void capsules_place(placed_capsules *c, const arm *a);

/* Between the surfaces of one of the model's pairs. */
lanes capsules_gap(const placed_capsules *c, int pair);

/* From the first capsule's axis to the second's, where they are nearest. `point` is that of the second. */
vectors capsules_nearest(const placed_capsules *c, int pair, vectors *point);
