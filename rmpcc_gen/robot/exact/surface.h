/* Points or triangles in a tree of boxes. A box is split when a search first enters it, so what is far from the arm is
 * never indexed. */
#pragma once

#include <stdlib.h>

#include "convex.h"

#define LEAF 6          /* elements in a box that is not split */
#define DEEPEST 64      /* from which boxes are halved by count, so that the depth is bounded */
#define ROUGHNESS 0.125 /* of a box's size: how well its distance is found */

typedef struct {
    float low[3], high[3];
    int first, count;
    int children; /* the first of two, or 0 until it is split */
} node;

typedef struct {
    float *elements; /* x, y and z of each corner */
    int corners;     /* of an element: 1 or 3 */
    node *nodes;     /* room for as many as there can be, of which most are never touched */
    int node_count;
    int last; /* the element that was last the nearest, or -1 */
} surface;

/* One solid against one surface, in the surface's frame. */
typedef struct {
    surface *surface;
    convex solid;
    double least;
    float *touching; /* if given, this gets each element that the solid meets, up to `most` */
    int touched, most;
} search;

static inline float *element_at(const surface *s, int index) {
    return s->elements + (size_t)index * 3 * s->corners;
}

static node bounded(const surface *s, int first, int count) {
    node n = {{INFINITY, INFINITY, INFINITY}, {-INFINITY, -INFINITY, -INFINITY}, first, count, 0};
    for (const float *at = element_at(s, first); at < element_at(s, first + count); at += 3) {
        for (int i = 0; i < 3; i++) {
            n.low[i] = at[i] < n.low[i] ? at[i] : n.low[i];
            n.high[i] = at[i] > n.high[i] ? at[i] : n.high[i];
        }
    }
    return n;
}

static inline float middle_of(const surface *s, int index, int axis) {
    const float *at = element_at(s, index) + axis;
    return s->corners == 1 ? at[0] : (at[0] + at[3] + at[6]) / 3;
}

static inline void swap_elements(surface *s, int one, int other) {
    float *a = element_at(s, one);
    float *b = element_at(s, other);
    for (int i = 0; i < 3 * s->corners; i++) {
        float kept = a[i];
        a[i] = b[i];
        b[i] = kept;
    }
}

/* Put first the elements whose middles are in the lower half, along the axis in which the middles spread most. Returns
 * how many those are. */
static int partition(surface *s, const node *n) {
    float low[3] = {INFINITY, INFINITY, INFINITY};
    float high[3] = {-INFINITY, -INFINITY, -INFINITY};
    int stride = 1 + n->count / 256; /* a sample serves */
    for (int index = n->first; index < n->first + n->count; index += stride) {
        for (int i = 0; i < 3; i++) {
            low[i] = lesser(low[i], middle_of(s, index, i));
            high[i] = greater(high[i], middle_of(s, index, i));
        }
    }
    int axis = 0;
    for (int i = 1; i < 3; i++) {
        axis = high[i] - low[i] > high[axis] - low[axis] ? i : axis;
    }
    float cut = (low[axis] + high[axis]) / 2;
    int lower = n->first;
    for (int index = n->first; index < n->first + n->count; index++) {
        bool is_lower = middle_of(s, index, axis) < cut;
        swap_elements(s, is_lower ? lower : index, index);
        lower += is_lower;
    }
    return lower - n->first;
}

static void split(surface *s, node *n, int depth) {
    int lower = depth < DEEPEST ? partition(s, n) : 0;
    if (lower == 0 || lower == n->count) {
        lower = n->count / 2;
    }
    n->children = s->node_count;
    s->nodes[s->node_count++] = bounded(s, n->first, lower);
    s->nodes[s->node_count++] = bounded(s, n->first + lower, n->count - lower);
}

static inline convex box_of(const node *n) {
    point low = {n->low[0], n->low[1], n->low[2]};
    point half = times(0.5, minus((point){n->high[0], n->high[1], n->high[2]}, low));
    return (convex){.corners = {plus(low, half)},
                    .corner_count = 1,
                    .sides = {{half.x, 0, 0}, {0, half.y, 0}, {0, 0, half.z}},
                    .side_count = 3};
}

/* What is no nearer than this need not be looked at. */
static inline double bar_of(const search *s) {
    return s->touching ? PRECISION : s->least - 2 * PRECISION;
}

static void measure_element(search *s, int index, support_plane plane) {
    const float *at = element_at(s->surface, index);
    convex element = {.corner_count = s->surface->corners};
    for (int i = 0; i < element.corner_count; i++) {
        element.corners[i] = (point){at[3 * i], at[3 * i + 1], at[3 * i + 2]};
    }
    if (beyond_plane(&plane, &element) >= bar_of(s)) {
        return;
    }
    double distance = convex_distance(&s->solid, &element, bar_of(s), PRECISION, &plane);
    if (distance >= bar_of(s)) {
        return;
    }
    s->least = distance;
    s->surface->last = index;
    if (s->touching && s->touched++ < s->most) {
        size_t numbers = 3 * element.corner_count;
        memcpy(s->touching + (s->touched - 1) * numbers, at, numbers * sizeof(float));
    }
}

static double box_distance(const search *s, const node *n, support_plane *plane) {
    convex box = box_of(n);
    double quick = beyond_plane(plane, &box);
    double tolerance = PRECISION + ROUGHNESS * (box.sides[0].x + box.sides[1].y + box.sides[2].z);
    return quick >= bar_of(s) ? quick : convex_distance(&s->solid, &box, bar_of(s), tolerance, plane);
}

static void visit(search *s, node *n, support_plane plane, int depth) {
    if (n->count <= LEAF) {
        for (int index = n->first; index < n->first + n->count; index++) {
            measure_element(s, index, plane);
        }
        return;
    }
    if (!n->children) {
        split(s->surface, n, depth);
    }
    node *children = s->surface->nodes + n->children;
    support_plane planes[2] = {plane, plane};
    double distances[2] = {box_distance(s, children, planes), box_distance(s, children + 1, planes + 1)};
    int nearer = distances[1] < distances[0];
    for (int turn = 0; turn < 2; turn++) {
        int child = nearer ^ turn;
        if (distances[child] < bar_of(s)) {
            visit(s, children + child, planes[child], depth + 1);
        }
    }
}

/* Lower `least` to the solid's distance, if that is less. */
static void search_surface(search *s) {
    node *root = s->surface->nodes;
    support_plane plane = {{0, 0, 1}, -INFINITY};
    if (!root->count || box_distance(s, root, &plane) >= bar_of(s)) {
        return;
    }
    if (s->surface->last >= 0 && !s->touching) {
        measure_element(s, s->surface->last, plane);
    }
    visit(s, root, plane, 0);
}
