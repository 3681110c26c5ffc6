/* Vectors of floats, as wide as the CPU's registers. Each float is a lane, and mostly stands for one stage of the
 * horizon. A horizon with more stages than there are lanes takes several blocks of them. */
#pragma once

#include "base/space.h"
#include "sizes.h"

#ifndef WIDTH
#if defined(__AVX512F__)
#define WIDTH 16
#elif defined(__AVX__)
#define WIDTH 8
#else
#define WIDTH 4
#endif
#endif

#define BLOCKS ((STAGES + WIDTH - 1) / WIDTH)
#define INLINE static inline __attribute__((always_inline))

typedef float lanes __attribute__((vector_size(4 * WIDTH)));
typedef int mask __attribute__((vector_size(4 * WIDTH)));

/* The same value in every lane. */
INLINE lanes splat(float x) {
    return x - (lanes){0};
}
INLINE lanes pick(mask which, lanes a, lanes b) {
    return (lanes)((which & (mask)a) | (~which & (mask)b));
}
/* 1 where the mask is set, and otherwise 0. */
INLINE lanes truth(mask which) {
    return (lanes)(which & (mask)splat(1));
}
INLINE lanes lanes_abs(lanes a) {
    return (lanes)((mask)a & 0x7fffffff);
}

#if WIDTH == 16 && defined(__AVX512DQ__)
#define ALL_LANES 0xffff
#define USUAL_ROUNDING 4
INLINE lanes lanes_min(lanes a, lanes b) {
    return __builtin_ia32_minps512_mask(a, b, a, ALL_LANES, USUAL_ROUNDING);
}
INLINE lanes lanes_max(lanes a, lanes b) {
    return __builtin_ia32_maxps512_mask(a, b, a, ALL_LANES, USUAL_ROUNDING);
}
INLINE lanes lanes_sqrt(lanes a) {
    return __builtin_ia32_sqrtps512_mask(a, a, ALL_LANES, USUAL_ROUNDING);
}
INLINE unsigned lanes_bits(mask which) {
    return __builtin_ia32_cvtd2mask512(which);
}
#elif WIDTH == 8 && defined(__AVX__)
INLINE lanes lanes_min(lanes a, lanes b) {
    return __builtin_ia32_minps256(a, b);
}
INLINE lanes lanes_max(lanes a, lanes b) {
    return __builtin_ia32_maxps256(a, b);
}
INLINE lanes lanes_sqrt(lanes a) {
    return __builtin_ia32_sqrtps256(a);
}
INLINE unsigned lanes_bits(mask which) {
    return __builtin_ia32_movmskps256((lanes)which);
}
#else
INLINE lanes lanes_min(lanes a, lanes b) {
    return pick(a < b, a, b);
}
INLINE lanes lanes_max(lanes a, lanes b) {
    return pick(a > b, a, b);
}
INLINE lanes lanes_sqrt(lanes a) {
    for (int i = 0; i < WIDTH; i++) {
        a[i] = __builtin_sqrtf(a[i]);
    }
    return a;
}
/* Bit i is set for lane i. */
INLINE unsigned lanes_bits(mask which) {
    unsigned bits = 0;
    for (int i = 0; i < WIDTH; i++) {
        bits |= which[i] & 1u << i;
    }
    return bits;
}
#endif

/* To within 3e-7 over many turns: Taylor's series about the nearest multiple of pi. */
INLINE lanes lanes_sin(lanes a) {
    mask halves = __builtin_convertvector(a * 0.318309886f + pick(a < 0, splat(-0.5f), splat(0.5f)), mask);
    lanes whole = __builtin_convertvector(halves, lanes);
    lanes r = a - whole * 3.140625f - whole * 9.67653590e-4f;
    lanes s = r * r;
    r += r * s * (-1 / 6.f + s * (1 / 120.f + s * (-1 / 5040.f + s * (1 / 362880.f - s * (1 / 39916800.f)))));
    return pick((halves & 1) != 0, -r, r);
}

INLINE lanes lanes_cos(lanes a) {
    return lanes_sin(a + 1.57079633f);
}

/* No lane may be NaN. Each round halves the lanes that are left to compare. */
INLINE float least(lanes a) {
#if WIDTH == 16
    const mask numbers = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
#elif WIDTH == 8
    const mask numbers = {0, 1, 2, 3, 4, 5, 6, 7};
#else
    const mask numbers = {0, 1, 2, 3};
#endif
#pragma GCC unroll 4
    for (int apart = WIDTH / 2; apart; apart /= 2) {
        a = lanes_min(__builtin_shuffle(a, numbers ^ apart), a);
    }
    return a[0];
}

INLINE float greatest(lanes a) {
    return -least(-a);
}

/* A vector of space in each lane. */
typedef struct {
    lanes x, y, z;
} vectors;

INLINE vectors splat_vector(const float a[3]) {
    return (vectors){splat(a[0]), splat(a[1]), splat(a[2])};
}
INLINE vectors vectors_of(vec a) {
    return (vectors){splat(a.x), splat(a.y), splat(a.z)};
}
INLINE vec lane_of(vectors a, int i) {
    return (vec){a.x[i], a.y[i], a.z[i]};
}
INLINE void set_lane(vectors *a, int i, vec b) {
    a->x[i] = b.x;
    a->y[i] = b.y;
    a->z[i] = b.z;
}
INLINE vectors plus(vectors a, vectors b) {
    return (vectors){a.x + b.x, a.y + b.y, a.z + b.z};
}
INLINE vectors minus(vectors a, vectors b) {
    return (vectors){a.x - b.x, a.y - b.y, a.z - b.z};
}
INLINE vectors times(vectors a, lanes b) {
    return (vectors){a.x * b, a.y * b, a.z * b};
}
INLINE lanes inner(vectors a, vectors b) {
    return a.x * b.x + a.y * b.y + a.z * b.z;
}
INLINE lanes lengths(vectors a) {
    return lanes_sqrt(inner(a, a));
}

INLINE vectors crossed(vectors a, vectors b) {
    return (vectors){a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}

/* Out of a frame with these axes, and into it. */
INLINE vectors out_of(const vectors axes[3], vectors a) {
    return plus(plus(times(axes[0], a.x), times(axes[1], a.y)), times(axes[2], a.z));
}

INLINE vectors into(const vectors axes[3], vectors a) {
    return (vectors){inner(axes[0], a), inner(axes[1], a), inner(axes[2], a)};
}

/* The distance between two boxes that have the same axes, from their gaps along each. Negative if they overlap. */
INLINE lanes across_gaps(const lanes gaps[3]) {
    lanes square = {0};
    for (int i = 0; i < 3; i++) {
        lanes outside = lanes_max(gaps[i], splat(0));
        square += outside * outside;
    }
    return lanes_sqrt(square) + lanes_min(lanes_max(gaps[0], lanes_max(gaps[1], gaps[2])), splat(0));
}
