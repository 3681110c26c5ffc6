/* Each search starts with the least bound, and then skips whatever cannot be nearer. */
#include "distance/estimate.h"

/* A close pair counts only inside its own margin. */
static double pair_estimate(const arm *a, const pair *p, network_work *work) {
    double distance = pair_distance(a, p, work)[0] - pair_padding(a->model, p);
    return p->close && distance >= CLOSE_MARGIN ? INFINITY : distance;
}

double estimate_self_distance(const arm *a, network_work *work) {
    const robot_model *m = a->model;
    float bounds[PAIRS + 1];
    int lowest = 0;
    for (int i = 0; i < m->pair_count; i++) {
        bounds[i] = pair_bound(a, &m->pairs[i])[0] - pair_padding(m, &m->pairs[i]);
        lowest = bounds[i] < bounds[lowest] ? i : lowest;
    }
    double nearest = m->pair_count ? pair_estimate(a, &m->pairs[lowest], work) : INFINITY;
    for (int i = 0; i < m->pair_count; i++) {
        if (i != lowest && bounds[i] - UNDER_ESTIMATE <= nearest) {
            nearest = lesser(nearest, pair_estimate(a, &m->pairs[i], work));
        }
    }
    return nearest;
}

static float bound_of(const arm *a, int index, const shape *s) {
    const part *p = &a->model->parts[index];
    if (!p->joint || !shape_repels(s, index)) {
        return INFINITY;
    }
    return shape_bound(a, index, s)[0] - s->radius - p->padding;
}

/* The least distance of the parts whose bound is under `below`. */
static double measure_below(const arm *a, const shape *s, double below, network_work *work) {
    sample found[PARTS];
    sample *wanted[PARTS];
    for (int i = 0; i < PARTS; i++) {
        wanted[i] = bound_of(a, i, s) < below ? found + i : NULL;
    }
    shape_samples(a, s, 1, wanted, work);
    double nearest = INFINITY;
    for (int i = 0; i < PARTS; i++) {
        if (wanted[i]) {
            nearest = lesser(nearest, found[i].distance[0] - s->radius - a->model->parts[i].padding);
        }
    }
    return nearest;
}

double estimate_clearance(const arm *a, const rmpcc_obstacle *obstacles, int count, const rmpcc_settings *set,
                          network_work *work) {
    obstacle o;
    shape first = {0};
    float lowest = INFINITY;
    for (int number = 0; number < count; number++) {
        if (!obstacle_see(&o, obstacles + number, set)) {
            return NAN;
        }
        for (int i = 0; i < PARTS; i++) {
            float bound = bound_of(a, i, &o.expected);
            if (bound < lowest) {
                lowest = bound;
                first = o.expected;
            }
        }
    }
    double nearest = count ? measure_below(a, &first, lowest + 1e-4, work) : INFINITY;
    for (int number = 0; number < count; number++) {
        obstacle_see(&o, obstacles + number, set);
        nearest = lesser(nearest, measure_below(a, &o.expected, nearest + UNDER_ESTIMATE, work));
    }
    return nearest;
}
