#include "distance/exact.h"

/* A part against some hulls. The contacts are in the frame of the part's joint. */
typedef struct {
    const part *part;
    const hull *others;
    int other_count;
    frame relative; /* the others' frame in the part's */
    int used;       /* lanes */
    lanes distance;
    vectors normal, point;
    int work;
} search;

static vectors other_centre(const search *s, const hull *other) {
    return plus(s->relative.origin, out_of(s->relative.axes, splat_vector(other->centre)));
}

static lanes sphere_bound(const search *s, const hull *h, const hull *other) {
    return lengths(minus(other_centre(s, other), splat_vector(h->centre))) - h->radius - other->radius;
}

/* The gap across the planes of the nearest contacts so far. */
static lanes plane_bound(const search *s, const hull *h, const hull *other) {
    lanes highest = -hull_lowest(other, into(s->relative.axes, times(s->normal, splat(-1))));
    return hull_lowest(h, s->normal) - inner(s->relative.origin, s->normal) - highest;
}

/* Each stage starts from where the one before it ended. */
static void measure(search *s, const hull *h, const hull *other, unsigned wanted) {
    simplex last = {.count = 0};
    for (int lane = 0; lane < s->used; lane++) {
        if (!(wanted >> lane & 1)) {
            continue;
        }
        solid placed = frame_solid(&s->relative, lane);
        placed.hull = other;
        contact found = hull_contact_from(h, &placed, &last, s->distance[lane]);
        s->work += found.work;
        if (found.distance < s->distance[lane]) {
            s->distance[lane] = found.distance;
            set_lane(&s->normal, lane, found.normal);
            set_lane(&s->point, lane, found.point);
        }
    }
}

/* The two hulls that are likely to be nearest come first, and mostly rule out the rest. */
static void find_nearest(search *s) {
    const hull *hulls = s->part->hull;
    int couples = s->part->hulls * s->other_count;
    int first = 0;
    float least_bound = INFINITY;
    for (int i = 0; i < couples && couples > 1; i++) {
        float bound = sphere_bound(s, &hulls[i / s->other_count], &s->others[i % s->other_count])[0];
        first = bound < least_bound ? i : first;
        least_bound = lesser(least_bound, bound);
    }
    s->distance = splat(INFINITY);
    for (int i = 0; i < couples; i++) {
        const hull *h = &hulls[(first + i) % couples / s->other_count];
        const hull *other = &s->others[(first + i) % s->other_count];
        unsigned wanted = lanes_bits(sphere_bound(s, h, other) < s->distance) & ((1u << s->used) - 1);
        if (i && wanted) {
            wanted &= lanes_bits(plane_bound(s, h, other) < s->distance);
        }
        measure(s, h, other, wanted);
    }
    for (int lane = s->used; lane < WIDTH; lane++) {
        s->distance[lane] = s->distance[s->used - 1];
        set_lane(&s->normal, lane, lane_of(s->normal, s->used - 1));
        set_lane(&s->point, lane, lane_of(s->point, s->used - 1));
    }
}

/* Returns the normals in the base's frame. */
static vectors write_sample(const arm *a, const search *s, int fixed, sample *out) {
    const frame *f = &a->frames[s->part->joint];
    vectors normal = out_of(f->axes, s->normal);
    vectors point = plus(f->origin, out_of(f->axes, s->point));
    out->distance = s->distance;
    arm_gradient(a, fixed, s->part->joint, normal, crossed(point, normal), out->gradient);
    return normal;
}

/* The lanes past the horizon repeat its last stage, and an arm at rest has the same posture in all. */
static int distinct_lanes(const arm *a, int fixed, int last) {
    unsigned different = 0;
    for (int j = fixed; j < last; j++) {
        different |= lanes_bits(a->q[j] != a->q[j][WIDTH - 1]);
    }
    if (!different) {
        return 1;
    }
    int last_different = 31 - __builtin_clz(different);
    return lesser(last_different + 2, WIDTH); /* and the first of those that are alike */
}

void exact_pair_sample(const arm *a, const pair *p, sample *out) {
    const part *fixed = &a->model->parts[p->a];
    const part *moving = &a->model->parts[p->b];
    const frame *own = &a->frames[moving->joint];
    const frame *other = &a->frames[fixed->joint];
    search s = {moving, fixed->hull, fixed->hulls, .used = distinct_lanes(a, fixed->joint, moving->joint)};
    for (int i = 0; i < 3; i++) {
        s.relative.axes[i] = into(own->axes, other->axes[i]);
    }
    s.relative.origin = into(own->axes, minus(other->origin, own->origin));
    find_nearest(&s);
    write_sample(a, &s, fixed->joint, out);
    out->approach = splat(0);
}

int exact_sphere_sample(const arm *a, int index, const shape *sphere, int used, sample *out) {
    static const lanes zeros[3];
    static const hull point = {.vertices = (const float *)zeros, .count = WIDTH};
    const part *p = &a->model->parts[index];
    const frame *own = &a->frames[p->joint];
    search s = {p, &point, 1, .used = clamp(used, 1, WIDTH)};
    s.relative.axes[0].x = splat(1);
    s.relative.axes[1].y = splat(1);
    s.relative.axes[2].z = splat(1);
    s.relative.origin = into(own->axes, minus(shape_centre(sphere, a->time), own->origin));
    find_nearest(&s);
    out->approach = -inner(write_sample(a, &s, 0, out), splat_vector(sphere->velocity));
    return s.work;
}
