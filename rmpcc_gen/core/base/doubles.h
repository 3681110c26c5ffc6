/* Vectors of doubles, one stage of the horizon in each lane. The cost and the rows need more digits than
 * floats have. */
#pragma once

#include "base/lanes.h"

#define DOUBLES (WIDTH / 2)
#define UNROLLED_FOR _Pragma("GCC unroll 12") for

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
#if DOUBLES == 8 && defined(__AVX512DQ__)
    return __builtin_ia32_sqrtpd512_mask(a, a, -1, USUAL_ROUNDING);
#elif DOUBLES == 4 && defined(__AVX__)
    return __builtin_ia32_sqrtpd256(a);
#else
    for (int i = 0; i < DOUBLES; i++) {
        a[i] = __builtin_sqrt(a[i]);
    }
    return a;
#endif
}

/* The lanes' own numbers. */
INLINE doubles_mask doubles_lanes(void) {
    doubles_mask numbers = {0};
    UNROLLED_FOR (int lane = 0; lane < DOUBLES; lane++) {
        numbers[lane] = lane;
    }
    return numbers;
}

INLINE double doubles_sum(doubles a) {
    UNROLLED_FOR (int apart = DOUBLES / 2; apart > 0; apart /= 2) {
        a += __builtin_shuffle(a, doubles_lanes() ^ apart);
    }
    return a[0];
}

/* Lane k of row i becomes lane i of row k. Each round exchanges the blocks that lie across the diagonal. */
INLINE void doubles_transpose(doubles rows[DOUBLES]) {
    UNROLLED_FOR (int apart = 1; apart < DOUBLES; apart *= 2) {
        doubles_mask of_second = (doubles_lanes() & apart) != 0;
        doubles_mask upper = (doubles_lanes() & ~apart) | (of_second & DOUBLES);
        UNROLLED_FOR (int i = 0; i < DOUBLES; i++) {
            if (!(i & apart)) {
                doubles first = rows[i];
                rows[i] = __builtin_shuffle(first, rows[i + apart], upper);
                rows[i + apart] = __builtin_shuffle(first, rows[i + apart], upper | apart);
            }
        }
    }
}

/* To within 1e-15, for angles of up to a million radians. */
doubles doubles_sin(doubles a);
doubles doubles_cos(doubles a);

/* Likewise, of `count` plain numbers. */
INLINE void sines_and_cosines(const double *angles, int count, double *sines, double *cosines) {
    for (int first = 0; first < count; first += DOUBLES) {
        doubles some = {0};
        UNROLLED_FOR (int lane = 0; lane < DOUBLES; lane++) {
            some[lane] = first + lane < count ? angles[first + lane] : 0;
        }
        doubles sine = doubles_sin(some);
        doubles cosine = doubles_cos(some);
        for (int lane = 0; lane < DOUBLES && first + lane < count; lane++) {
            sines[first + lane] = sine[lane];
            cosines[first + lane] = cosine[lane];
        }
    }
}

/* To within 1e-15, unless both are infinite. */
doubles doubles_atan2(doubles y, doubles x);

/* To within 1e-15 of the greater of 1 and the result. NaN at -1 and below, and at infinity. */
doubles doubles_log1p(doubles a);

/* Any other function of libm, a lane at a time. */
doubles doubles_each(double function(double), doubles a);
doubles doubles_each_pair(double function(double, double), doubles a, doubles b);

/* `count` numbers from each of DOUBLES arrays, an array to a lane. */
void doubles_gather(const double *const from[DOUBLES], int count, doubles *to);

/* The other way, to the first `used` arrays. */
void doubles_scatter(const doubles *from, int count, double *const to[DOUBLES], int used);
