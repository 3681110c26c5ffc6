/* Which of a frame's points are kept: those that are valid, near enough, not recorded, not flying and not the arm. */
#include <math.h>

#include "cells.h"

#define NEAREST 0.1f   /* metres from the sensor; what is nearer covers its lens */
#define ABSURD 100.f   /* metres from it; what is further is taken for millimetres */
#define NO_DEPTH 1e6f  /* metres, of a pixel that has none */
#define SMOOTH_RATIO 2 /* by which a step in depth may exceed the next one on a smooth surface */

/* One convex solid of the arm, grown by the self filter's margin, as a table of columns. */
typedef struct {
    float to_table[3][4]; /* from the base's frame; x and y count columns, and z is in metres */
    float centre[3], radius;
    int width, height, first; /* into `spans` */
} solid;

typedef struct {
    const cells *recorded; /* or NULL */
    const solid *solids;
    const float (*spans)[2]; /* the lowest and highest z of the solid in each column */
    int solid_count;
    float pose[3][4]; /* of the sensor */
    float reach;      /* from the base's origin */
    float least_step; /* in depth, that noise does not explain */
    int valid, absurd, kept;
} depth_filter;

static inline void transform(const float matrix[3][4], const float point[3], float result[3]) {
    for (int i = 0; i < 3; i++) {
        result[i] = matrix[i][0] * point[0] + matrix[i][1] * point[1] + matrix[i][2] * point[2] + matrix[i][3];
    }
}

static inline float square(float x, float y, float z) {
    return x * x + y * y + z * z;
}

static inline bool is_arm(const depth_filter *filter, const float point[3]) {
    for (const solid *one = filter->solids; one < filter->solids + filter->solid_count; one++) {
        const float *centre = one->centre;
        if (square(point[0] - centre[0], point[1] - centre[1], point[2] - centre[2]) > one->radius * one->radius) {
            continue;
        }
        float at[3];
        transform(one->to_table, point, at);
        if (at[0] < 0 || at[1] < 0 || at[0] >= one->width || at[1] >= one->height) {
            continue;
        }
        const float *span = filter->spans[one->first + (int)at[0] * one->height + (int)at[1]];
        if (at[2] >= span[0] && at[2] <= span[1]) {
            return true;
        }
    }
    return false;
}

/* Counts the point, and writes it in the base's frame to `placed`. */
static inline bool is_new(depth_filter *filter, const float point[3], float placed[3]) {
    float range = square(point[0], point[1], point[2]);
    if (!(range >= NEAREST * NEAREST && range < INFINITY)) {
        return false;
    }
    filter->valid++;
    filter->absurd += range > ABSURD * ABSURD;
    transform(filter->pose, point, placed);
    if (!(square(placed[0], placed[1], placed[2]) <= filter->reach * filter->reach)) {
        return false;
    }
    return !filter->recorded || !cells_hold(filter->recorded, placed);
}

static inline float depth_or_far(float depth) {
    return depth >= NEAREST && depth < NO_DEPTH ? depth : NO_DEPTH;
}

/* A flying pixel lies between a nearer and a further surface, at a step that a smooth surface would not have. */
static inline bool flies(const float *pixel, int stride, float least_step) {
    float before = depth_or_far(pixel[-stride]);
    float after = depth_or_far(pixel[stride]);
    float first = *pixel - before;
    float second = after - *pixel;
    if (fabsf(first) <= least_step || fabsf(second) <= least_step || first * second < 0) {
        return false;
    }
    float outer_before = before == NO_DEPTH ? 2 * NO_DEPTH : before - depth_or_far(pixel[-2 * stride]);
    float outer_after = after == NO_DEPTH ? 2 * NO_DEPTH : depth_or_far(pixel[2 * stride]) - after;
    if (fabsf(first - outer_before) <= least_step || fabsf(second - outer_after) <= least_step) {
        return false; /* the last pixel of a slanting surface */
    }
    return fabsf(after - before) > 2 * SMOOTH_RATIO * fminf(fabsf(outer_before), fabsf(outer_after));
}

/* `lens` is fx, fy, cx and cy. `kept` has room for every pixel. */
void filter_image(depth_filter *given, const float *depth, int width, int height, const float lens[4], float *kept) {
    depth_filter filter = *given;
    float per_column = 1 / lens[0];
    for (int row = 0; row < height; row++) {
        float down = (row - lens[3]) / lens[1];
        for (int column = 0; column < width; column++) {
            const float *pixel = depth + (long)row * width + column;
            float point[3] = {(column - lens[2]) * per_column * *pixel, down * *pixel, *pixel};
            float placed[3];
            if (!(*pixel > 0) || !is_new(&filter, point, placed)) {
                continue;
            }
            bool flying = column >= 2 && column < width - 2 && flies(pixel, 1, filter.least_step);
            flying = flying || (row >= 2 && row < height - 2 && flies(pixel, width, filter.least_step));
            if (!flying && !is_arm(&filter, placed)) {
                __builtin_memcpy(kept + 3L * filter.kept++, placed, sizeof placed);
            }
        }
    }
    *given = filter;
}

void filter_points(depth_filter *given, const float *points, int count, float *kept) {
    depth_filter filter = *given;
    for (long i = 0; i < count; i++) {
        float placed[3];
        if (is_new(&filter, points + 3 * i, placed) && !is_arm(&filter, placed)) {
            __builtin_memcpy(kept + 3L * filter.kept++, placed, sizeof placed);
        }
    }
    *given = filter;
}
