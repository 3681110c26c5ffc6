/* How fast a gap may close to something that stands still, and that the arm is meant to come near: on a planned free
 * move, or at a workpiece.
 *
 * A plain barrier allows its gain times the gap, so the last centimetres into a shelf or a seam take as long as all the
 * rest. The arm may brake instead as hard as the plain barrier has it brake at BRAKING_GAP, and ends exponentially. */
#pragma once

#include "base/lanes.h"

#define BRAKING_GAP 0.28f /* m. With the default gain, that braking is 2.5 m/s^2 */
#define END_SHARE 2.7f    /* of the gain, that the exponential end has */

/* The speed, for a gain of 1. */
INLINE lanes closing_speed(lanes gap) {
    const float tail = BRAKING_GAP / END_SHARE;
    return lanes_sqrt(2 * BRAKING_GAP * lanes_max(gap, splat(0)) + tail * tail) - tail;
}

/* The gap at which that is `speed`, and its derivative in the speed. */
INLINE lanes closing_gap(lanes speed) {
    return speed * (speed / (2 * BRAKING_GAP) + 1 / END_SHARE);
}

INLINE lanes closing_gap_slope(lanes speed) {
    return speed / BRAKING_GAP + 1 / END_SHARE;
}
