#include "distance/distances.h"

#include <string.h>

#include "distance/exact.h"

lanes pair_bound(const arm *a, const pair *p) {
    if (!p->band.joint) {
        return p->a < 0 ? splat(-1) : parts_bound(a, p->a, p->b);
    }
    mask inside = lanes_cos(a->q[p->band.joint - 1] - p->band.middle) >= p->band.least_cosine;
    return lanes_bits(inside) ? pick(inside, parts_bound(a, p->a, p->b), splat(OUT_OF_RANGE)) : splat(OUT_OF_RANGE);
}

/* The second part's frame in the first's. */
INLINE void relative_pose(const arm *a, const pair *p, vectors x[4]) {
    const frame *one = &a->frames[a->model->parts[p->a].joint];
    const frame *other = &a->frames[a->model->parts[p->b].joint];
    for (int i = 0; i < 3; i++) {
        x[i] = into(one->axes, other->axes[i]);
    }
    x[3] = into(one->axes, minus(other->origin, one->origin));
}

lanes pair_distance(const arm *a, const pair *p, network_work *work) {
    if (p->network < 0) {
        sample exact;
        exact_pair_sample(a, p, &exact);
        return exact.distance;
    }
    vectors x[4];
    lanes distance;
    if (p->a >= 0) {
        relative_pose(a, p, x);
    }
    network_forward(&model_networks[p->network], p->a < 0 ? a->q : (lanes *)x, &distance, work);
    return distance;
}

void pair_sample(const arm *a, const pair *p, sample *out, network_work *work) {
    if (p->network < 0) {
        exact_pair_sample(a, p, out);
        return;
    }
    const network *net = &model_networks[p->network];
    out->approach = splat(0);
    out->distance = pair_distance(a, p, work);
    if (p->a < 0) {
        network_backward(net, a->q, 0, out->gradient, work);
        return;
    }
    int fixed = a->model->parts[p->a].joint;
    int moving = a->model->parts[p->b].joint;
    const frame *one = &a->frames[fixed];
    const frame *other = &a->frames[moving];
    vectors x[4], g[4];
    relative_pose(a, p, x);
    network_backward(net, (lanes *)x, 0, (lanes *)g, work);
    vectors force = out_of(one->axes, g[3]);
    vectors torque = out_of(one->axes, plus(plus(crossed(x[0], g[0]), crossed(x[1], g[1])), crossed(x[2], g[2])));
    arm_gradient(a, fixed, moving, force, plus(torque, crossed(other->origin, force)), out->gradient);
}

void capsules_sample(const placed_capsules *c, const arm *a, int pair, sample *out) {
    const capsule *one = &model_capsules[model_capsule_pairs[pair][0]];
    const capsule *other = &model_capsules[model_capsule_pairs[pair][1]];
    vectors point;
    vectors between = capsules_nearest(c, pair, &point);
    vectors normal = times(between, 1 / (lengths(between) + 1e-9f));
    out->distance = lengths(between) - (one->radius + other->radius);
    out->approach = splat(0);
    arm_gradient(a, one->joint, other->joint, normal, crossed(point, normal), out->gradient);
}

static void point_sample(const arm *a, const part *p, const shape *s, sample *out, network_work *work) {
    const network *net = &model_networks[p->network];
    const frame *f = &a->frames[p->joint];
    vectors centre = shape_centre(s, a->time);
    vectors x = into(f->axes, minus(centre, f->origin));
    vectors g;
    network_forward(net, (lanes *)&x, &out->distance, work);
    network_backward(net, (lanes *)&x, 0, (lanes *)&g, work);
    vectors force = times(out_of(f->axes, g), splat(-1));
    out->approach = -inner(force, splat_vector(s->velocity));
    arm_gradient(a, 0, p->joint, force, crossed(centre, force), out->gradient);
}

/* One network of q and the point, with an output for each part. */
static void whole_arm_samples(const arm *a, const shape *s, sample *out[PARTS], network_work *work) {
    vectors centre = shape_centre(s, a->time);
    lanes x[JOINTS + 3], g[JOINTS + 3], y[PARTS];
    memcpy(x, a->q, sizeof a->q);
    memcpy(x + JOINTS, &centre, sizeof centre);
    for (int i = 0, first = 1; i < PARTS; i++) {
        if (!out[i] || a->model->parts[i].network < 0) {
            continue;
        }
        const network *net = &model_networks[a->model->parts[i].network];
        if (first) {
            network_forward(net, x, y, work);
            first = 0;
        }
        network_backward(net, x, a->model->parts[i].output, g, work);
        out[i]->distance = y[a->model->parts[i].output];
        out[i]->approach = inner((vectors){g[JOINTS], g[JOINTS + 1], g[JOINTS + 2]}, splat_vector(s->velocity));
        memcpy(out[i]->gradient, g, sizeof out[i]->gradient);
    }
}

void contact_samples(const arm *a, int index, const shape *s, const contact *found, int used, sample *out) {
    vectors normal = {0};
    vectors point = {0};
    for (int i = 0; i < WIDTH; i++) {
        const contact *c = &found[i < used ? i : used - 1];
        out->distance[i] = c->distance;
        set_lane(&normal, i, c->normal);
        set_lane(&point, i, c->point);
    }
    out->approach = -inner(normal, shape_velocity_near(s, point, a->time));
    arm_gradient(a, 0, a->model->parts[index].joint, normal, crossed(point, normal), out->gradient);
}

static int solid_sample(const arm *a, int index, const shape *s, int used, sample *out) {
    contact found[WIDTH];
    int work = 0;
    used = clamp(used, 1, WIDTH);
    warm_start last;
    warm_start_from(&last, (vec){0});
    for (int i = 0; i < used; i++) {
        solid local = arm_facing(a, i, index, s);
        found[i] = contact_in_base(a, i, index, part_contact_from(&a->model->parts[index], &local, &last));
        work += found[i].work;
    }
    contact_samples(a, index, s, found, used, out);
    return work;
}

int shape_samples(const arm *a, const shape *s, int used, sample *out[PARTS], network_work *work) {
    bool whole_arm = WHOLE_ARM_NETWORKS && s->kind == RMPCC_SPHERE;
    if (whole_arm) {
        whole_arm_samples(a, s, out, work);
    }
    int done = 0;
    for (int i = 0; i < PARTS; i++) {
        if (!out[i]) {
            continue;
        }
        if (!shape_repels(s, i)) {
            *out[i] = (sample){.distance = splat(OUT_OF_RANGE)};
        } else if (s->kind != RMPCC_SPHERE) {
            done += solid_sample(a, i, s, used, out[i]);
        } else if (a->model->parts[i].network < 0) {
            done += exact_sphere_sample(a, i, s, used, out[i]);
        } else if (!whole_arm) {
            point_sample(a, &a->model->parts[i], s, out[i], work);
            done += NETWORK_WORK;
        }
    }
    return done;
}
