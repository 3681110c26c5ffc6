#pragma once

#include <time.h>

/* For the times in a result, and the planner's time limit. No command depends on the clock. */
static inline double seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec + 1e-9 * now.tv_nsec;
}
