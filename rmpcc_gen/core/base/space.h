/* Vectors and unit quaternions (x, y, z, w), by value. */
#pragma once

#include <math.h>
#include <stdbool.h>
#include <stddef.h>

typedef struct {
    double x, y, z;
} vec;

typedef struct {
    vec v;
    double w;
} quat;

typedef struct {
    vec position;
    quat turn;
} pose;

static inline double lesser(double a, double b) {
    return a < b ? a : b;
}
static inline double greater(double a, double b) {
    return a > b ? a : b;
}
static inline double clamp(double a, double low, double high) {
    return lesser(greater(a, low), high);
}

static inline double toward(double value, double goal, double most) {
    return value + clamp(goal - value, -most, most);
}

static inline vec vec_at(const double *a) {
    return (vec){a[0], a[1], a[2]};
}
static inline void vec_put(vec a, double *to) {
    to[0] = a.x;
    to[1] = a.y;
    to[2] = a.z;
}
static inline vec add(vec a, vec b) {
    return (vec){a.x + b.x, a.y + b.y, a.z + b.z};
}
static inline vec sub(vec a, vec b) {
    return (vec){a.x - b.x, a.y - b.y, a.z - b.z};
}
static inline vec mul(vec a, double b) {
    return (vec){a.x * b, a.y * b, a.z * b};
}
static inline double dot(vec a, vec b) {
    return a.x * b.x + a.y * b.y + a.z * b.z;
}
static inline double norm(vec a) {
    return sqrt(dot(a, a));
}
static inline vec cross(vec a, vec b) {
    return (vec){a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}

static inline vec vec_of(const float a[3]) {
    return (vec){a[0], a[1], a[2]};
}
static inline void vec_store(vec a, float to[3]) {
    to[0] = a.x;
    to[1] = a.y;
    to[2] = a.z;
}

/* Into a frame with these axes, and out of it. */
static inline vec vec_into(const vec axes[3], vec a) {
    return (vec){dot(axes[0], a), dot(axes[1], a), dot(axes[2], a)};
}
static inline vec vec_out_of(const vec axes[3], vec a) {
    return add(add(mul(axes[0], a.x), mul(axes[1], a.y)), mul(axes[2], a.z));
}

/* Zero for a vector with no length. */
static inline vec unit(vec a) {
    return mul(a, 1 / sqrt(dot(a, a) + 1e-24));
}

/* The unit vector along x, y or z. */
static inline vec unit_axis(int i) {
    return (vec){i == 0, i == 1, i == 2};
}

/* Some unit vector at right angles to a unit vector. */
static inline vec perpendicular(vec a) {
    return unit(cross(a, fabs(a.x) < 0.7 ? (vec){1, 0, 0} : (vec){0, 1, 0}));
}

/* Likewise, but along none of the axes, as the edges of a box or the rows of a scan often are. */
static inline vec oblique_perpendicular(vec a) {
    return unit(cross(a, (vec){0.48, 0.6, 0.64}));
}

static inline quat quat_at(const double *a) {
    return (quat){vec_at(a), a[3]};
}
static inline quat inverse(quat a) {
    return (quat){mul(a.v, -1), a.w};
}
static inline quat scaled(quat a, double b) {
    return (quat){mul(a.v, b), a.w * b};
}
static inline double quat_norm(quat a) {
    return sqrt(dot(a.v, a.v) + a.w * a.w);
}

static inline double quat_dot(quat a, quat b) {
    return dot(a.v, b.v) + a.w * b.w;
}

/* The same turn, with the sign that is nearer to `other`. */
static inline quat quat_beside(quat a, quat other) {
    return quat_dot(a, other) < 0 ? scaled(a, -1) : a;
}

static inline quat product(quat a, quat b) {
    return (quat){add(add(mul(b.v, a.w), mul(a.v, b.w)), cross(a.v, b.v)), a.w * b.w - dot(a.v, b.v)};
}

static inline vec rotated(quat a, vec b) {
    vec twice = mul(cross(a.v, b), 2);
    return add(add(b, mul(twice, a.w)), cross(a.v, twice));
}

/* Most turns in a step are small. Below this size, a few terms of a series are exact to rounding, and are quicker than
 * the library's functions. */
#define SMALL_SQUARE 0.01

static inline quat quat_exp(vec a) {
    double x = dot(a, a) / 4; /* half the angle, squared */
    if (x < SMALL_SQUARE) {
        double sine = 1 + x * (-1 / 6. + x * (1 / 120. + x * (-1 / 5040. + x * (1 / 362880.))));
        double cosine = 1 + x * (-1 / 2. + x * (1 / 24. + x * (-1 / 720. + x * (1 / 40320.))));
        return (quat){mul(a, sine / 2), cosine};
    }
    double angle = norm(a);
    return (quat){mul(a, sin(angle / 2) / angle), cos(angle / 2)};
}

static inline vec quat_log(quat a) {
    double x = dot(a.v, a.v) / (a.w * a.w); /* the tangent of half the angle, squared */
    if (x < SMALL_SQUARE) {
        double arc = 1 + x * (-1 / 3. + x * (1 / 5. + x * (-1 / 7. + x * (1 / 9. + x * (-1 / 11. + x * (1 / 13.))))));
        return mul(a.v, 2 * arc / a.w);
    }
    double sine = norm(a.v);
    return mul(a.v, copysign(2 * atan2(sine, fabs(a.w)) / sine, a.w));
}
