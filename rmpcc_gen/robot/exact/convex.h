/* The distance between two convex shapes, by the method of Gilbert, Johnson and Keerthi, in doubles. */
#pragma once

#include <math.h>
#include <stdbool.h>
#include <string.h>

#define PRECISION 1e-8 /* metres, of a distance */
#define MOST_ITERATIONS 100

typedef struct {
    double x, y, z;
} point;

typedef struct {
    point axes[3], origin;
} placement;

/* A convex solid of the arm, in its joint's frame: the hull of its vertices, swept by a disc about `axis`, and grown.
 */
typedef struct {
    const double *vertices; /* `count` x, then y, then z; `count` is a multiple of 4 */
    int count;
    int joint, part;
    double axis[3], disc;
    double growth;            /* its radius, and its part's padding */
    double centre[3], radius; /* a sphere round it, before it is grown */
} solid;

/* A placed solid, or else the hull of up to three corners grown by a box. */
typedef struct {
    const solid *solid;
    const placement *at;
    point corners[3], sides[3]; /* the box's half sides */
    int corner_count, side_count;
} convex;

/* All of the first shape is at least `offset` along `normal`, which is a unit vector from the second towards it. */
typedef struct {
    point normal;
    double offset;
} support_plane;

static inline point point_at(const double *values) {
    return (point){values[0], values[1], values[2]};
}

static inline point plus(point a, point b) {
    return (point){a.x + b.x, a.y + b.y, a.z + b.z};
}

static inline point minus(point a, point b) {
    return (point){a.x - b.x, a.y - b.y, a.z - b.z};
}

static inline point times(double factor, point a) {
    return (point){factor * a.x, factor * a.y, factor * a.z};
}

static inline double dot(point a, point b) {
    return a.x * b.x + a.y * b.y + a.z * b.z;
}

static inline point cross(point a, point b) {
    return (point){a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}

static inline double length(point a) {
    return sqrt(dot(a, a));
}

static inline double lesser(double a, double b) {
    return a < b ? a : b;
}

static inline double greater(double a, double b) {
    return a > b ? a : b;
}

static inline point turned(const placement *p, point a) {
    return plus(plus(times(a.x, p->axes[0]), times(a.y, p->axes[1])), times(a.z, p->axes[2]));
}

static inline point turned_back(const placement *p, point a) {
    return (point){dot(p->axes[0], a), dot(p->axes[1], a), dot(p->axes[2], a)};
}

static inline point placed(const placement *p, point a) {
    return plus(turned(p, a), p->origin);
}

/* `inner`, in the frame `outer`. */
static inline placement relative(const placement *outer, const placement *inner) {
    placement found = {.origin = turned_back(outer, minus(inner->origin, outer->origin))};
    for (int i = 0; i < 3; i++) {
        found.axes[i] = turned_back(outer, inner->axes[i]);
    }
    return found;
}

typedef double four __attribute__((vector_size(32), aligned(8)));
typedef long long four_indices __attribute__((vector_size(32)));

#ifdef __x86_64__
__attribute__((target_clones("avx2", "default")))
#endif
static int
furthest_vertex(const double *vertices, int count, double x, double y, double z) {
    four best = {-INFINITY, -INFINITY, -INFINITY, -INFINITY};
    four_indices where = {0};
    four_indices here = {0, 1, 2, 3};
    for (const double *at = vertices; at < vertices + count; at += 4) {
        four along = x * *(const four *)at + y * *(const four *)(at + count) + z * *(const four *)(at + 2 * count);
        four_indices further = along > best;
        best = (four)((further & (four_indices)along) | (~further & (four_indices)best));
        where = (further & here) | (~further & where);
        here += 4;
    }
    int lane = 0;
    for (int i = 1; i < 4; i++) {
        lane = best[i] > best[lane] ? i : lane;
    }
    return where[lane];
}

static point furthest_of_solid(const solid *s, point way) {
    const double *vertex = s->vertices + furthest_vertex(s->vertices, s->count, way.x, way.y, way.z);
    point found = {vertex[0], vertex[s->count], vertex[2 * s->count]};
    if (s->disc == 0) {
        return found;
    }
    point axis = point_at(s->axis);
    point across = cross(axis, cross(way, axis));
    return length(across) > 0 ? plus(found, times(s->disc / length(across), across)) : found;
}

/* The point of the shape that is furthest in one direction. */
static inline point furthest(const convex *c, point way) {
    if (c->solid) {
        return placed(c->at, furthest_of_solid(c->solid, turned_back(c->at, way)));
    }
    point found = c->corners[0];
    for (int i = 1; i < c->corner_count; i++) {
        found = dot(c->corners[i], way) > dot(found, way) ? c->corners[i] : found;
    }
    for (int i = 0; i < c->side_count; i++) {
        found = plus(found, times(copysign(1, dot(c->sides[i], way)), c->sides[i]));
    }
    return found;
}

/* Up to four points of the difference of the two shapes, and the point of their hull that is nearest the origin. */
typedef struct {
    point points[4];
    int count;
    point nearest;
} simplex;

static inline void keep_if_nearer(simplex *best, simplex other) {
    if (dot(other.nearest, other.nearest) < dot(best->nearest, best->nearest)) {
        *best = other;
    }
}

static inline void try_edge(simplex *best, point a, point b) {
    point along = minus(b, a);
    double share = -dot(a, along);
    if (share > 0 && share < dot(along, along)) {
        keep_if_nearer(best, (simplex){{a, b}, 2, plus(a, times(share / dot(along, along), along))});
    }
}

static inline void try_face(simplex *best, point a, point b, point c) {
    point normal = cross(minus(b, a), minus(c, a));
    bool inside = dot(normal, cross(a, minus(b, a))) > 0 && dot(normal, cross(b, minus(c, b))) > 0 &&
                  dot(normal, cross(c, minus(a, c))) > 0;
    if (inside) {
        keep_if_nearer(best, (simplex){{a, b, c}, 3, times(dot(a, normal) / dot(normal, normal), normal)});
    }
}

static inline bool holds_origin(point a, const point *p) {
    double volumes[] = {dot(a, cross(p[0], p[1])), dot(a, cross(p[1], p[2])), dot(a, cross(p[2], p[0])),
                        -dot(p[0], cross(p[1], p[2]))};
    int positive = 0;
    int negative = 0;
    for (int i = 0; i < 4; i++) {
        positive += volumes[i] > 0;
        negative += volumes[i] < 0;
    }
    return positive == 4 || negative == 4;
}

/* The new point is in any part that is nearer than before, so only those parts are tried. */
static simplex extended(const simplex *s, point added) {
    if (s->count == 3 && holds_origin(added, s->points)) {
        return (simplex){.count = 4};
    }
    simplex best = {{added}, 1, added};
    for (int i = 0; i < s->count; i++) {
        try_edge(&best, added, s->points[i]);
        for (int j = 0; j < i; j++) {
            try_face(&best, added, s->points[i], s->points[j]);
        }
    }
    return best;
}

/* A distance that is never above the true one, and is within `tolerance` of it unless it is at least `below`. It is 0
 * if the shapes meet. The search starts from the normal of `plane`, and leaves there the best plane that it found. */
static double convex_distance(const convex *a, const convex *b, double below, double tolerance, support_plane *plane) {
    simplex s = {.nearest = plane->normal};
    double lower = -INFINITY;
    double upper = INFINITY;
    point normal = plane->normal;
    for (int iteration = 0; iteration < MOST_ITERATIONS; iteration++) {
        point of_a = furthest(a, times(-1, normal));
        point between = minus(of_a, furthest(b, normal));
        if (dot(between, normal) > lower) {
            lower = dot(between, normal);
            *plane = (support_plane){normal, dot(of_a, normal)};
        }
        if (lower >= below || upper - lower <= tolerance) {
            return greater(lower, 0);
        }
        s = extended(&s, between);
        double reached = length(s.nearest);
        if (reached <= PRECISION) {
            return 0;
        }
        if (!(reached < upper)) { /* rounding stops it, with the nearest point found and its direction rough */
            break;
        }
        upper = reached;
        normal = times(1 / reached, s.nearest);
    }
    return greater(upper - PRECISION, 0);
}

/* A quick bound on the distance to `b`, from a plane that was found for another shape. */
static inline double beyond_plane(const support_plane *plane, const convex *b) {
    return plane->offset - dot(plane->normal, furthest(b, plane->normal));
}
