#include "distance/capsules.h"

void capsules_place(placed_capsules *c, const arm *a) {
    for (int i = 0; i < CAPSULES; i++) {
        const frame *f = &a->frames[model_capsules[i].joint];
        c->start[i] = plus(f->origin, out_of(f->axes, splat_vector(model_capsules[i].start)));
        c->along[i] = out_of(f->axes, splat_vector(model_capsules[i].along));
    }
}

INLINE lanes on_segment(lanes share) {
    return lanes_min(lanes_max(share, splat(0)), splat(1));
}

vectors capsules_nearest(const placed_capsules *c, int pair, vectors *point) {
    int one = model_capsule_pairs[pair][0];
    int other = model_capsule_pairs[pair][1];
    vectors u = c->along[one];
    vectors v = c->along[other];
    vectors offset = minus(c->start[other], c->start[one]);
    lanes uu = inner(u, u) + 1e-12f;
    lanes vv = inner(v, v) + 1e-12f;
    lanes uv = inner(u, v);
    lanes s = on_segment((inner(offset, u) * vv - inner(offset, v) * uv) / lanes_max(uu * vv - uv * uv, splat(1e-12f)));
    lanes t = on_segment((s * uv - inner(offset, v)) / vv);
    s = on_segment((t * uv + inner(offset, u)) / uu);
    *point = plus(c->start[other], times(v, t));
    return minus(*point, plus(c->start[one], times(u, s)));
}

static float radii(int pair) {
    return model_capsules[model_capsule_pairs[pair][0]].radius + model_capsules[model_capsule_pairs[pair][1]].radius;
}

lanes capsules_gap(const placed_capsules *c, int pair) {
    vectors point;
    return lengths(capsules_nearest(c, pair, &point)) - radii(pair);
}
