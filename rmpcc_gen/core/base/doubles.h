/* Vectors of doubles, one stage of the horizon in each lane. The cost and the rows need more digits than
 * floats have. */
#pragma once

#include "base/lanes.h"

#define DOUBLES (WIDTH / 2)

typedef double doubles __attribute__((vector_size(8 * DOUBLES)));
typedef long long doubles_mask __attribute__((vector_size(8 * DOUBLES)));

INLINE doubles doubles_splat(double x) {
    return x - (doubles){0};
}

INLINE doubles doubles_pick(doubles_mask which, doubles a, doubles b) {
    return (doubles)((which & (doubles_mask)a) | (~which & (doubles_mask)b));
}

INLINE doubles doubles_truth(doubles_mask which) {
    return (doubles)(which & (doubles_mask)doubles_splat(1));
}

INLINE doubles doubles_abs(doubles a) {
    return (doubles)((doubles_mask)a & 0x7fffffffffffffff);
}

INLINE doubles doubles_min(doubles a, doubles b) {
    return doubles_pick(a < b, a, b);
}

INLINE doubles doubles_max(doubles a, doubles b) {
    return doubles_pick(a > b, a, b);
}

INLINE doubles doubles_sqrt(doubles a) {
#if DOUBLES == 4 && defined(__AVX__)
    return __builtin_ia32_sqrtpd256(a);
#else
    for (int i = 0; i < DOUBLES; i++) {
        a[i] = __builtin_sqrt(a[i]);
    }
    return a;
#endif
}

/* To within 1e-15, for angles of up to a million radians. */
doubles doubles_sin(doubles a);
doubles doubles_cos(doubles a);

/* To within 1e-15 of the greater of 1 and the result. NaN at -1 and below, and at infinity. */
doubles doubles_log1p(doubles a);

/* Any other function of libm, a lane at a time. */
doubles doubles_each(double function(double), doubles a);
doubles doubles_each_pair(double function(double, double), doubles a, doubles b);

/* `count` numbers from each of DOUBLES arrays, an array to a lane. */
void doubles_gather(const double *const from[DOUBLES], int count, doubles *to);
