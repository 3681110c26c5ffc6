/* The operations of base/lanes.h that differ with the CPU, for test_lanes.py. */
#include <string.h>

#include "base/lanes.h"

int width(void) {
    return WIDTH;
}

/* `found` gets the lesser of each pair, the greater, the root of `first`, and then its least and its greatest. */
unsigned operate(const float *first, const float *second, float *found) {
    lanes a;
    lanes b;
    memcpy(&a, first, sizeof a);
    memcpy(&b, second, sizeof b);
    lanes results[] = {lanes_min(a, b), lanes_max(a, b), lanes_sqrt(a), splat(least(a)), splat(greatest(a))};
    memcpy(found, results, sizeof results);
    return lanes_bits(a < b);
}
