/* Distances along the horizon, from the arm to itself and to obstacles, with their gradients. */
#pragma once

#include "distance/capsules.h"
#include "distance/network.h"

typedef struct {
    lanes distance;
    lanes approach; /* its rate of change with the arm held still */
    lanes gradient[JOINTS];
} sample;

static inline float pair_padding(const robot_model *m, const pair *p) {
    return p->a < 0 ? 0 : m->parts[p->a].padding + m->parts[p->b].padding;
}

/* On a path, a held part may come this near to what is fixed, so that it can be lifted and put down. */
static inline double held_margin(const robot_model *m, const part *p, bool fixed, double usual) {
    return p->held && m->on_path && fixed ? lesser(usual, PATH_MARGIN * (1 + RESERVE_SHARE)) : usual;
}

/* What the barriers keep between a part's hulls and a shape without its radius, before the doubt. */
static inline float part_clearance(const robot_model *m, int index, const shape *s, const rmpcc_settings *set) {
    const part *p = &m->parts[index];
    float error = s->kind == RMPCC_SPHERE ? set->margins_network_error * p->over_estimate : 0;
    return s->radius + p->padding + (float)held_margin(m, p, !shape_moves(s), s->margin + s->reserve) + error;
}

/* What they keep between the hulls of a pair. */
static inline float pair_clearance(const robot_model *m, const pair *p, const rmpcc_settings *set) {
    double margin = p->close ? lesser(set->margins_self_collision, CLOSE_MARGIN) : set->margins_self_collision;
    margin += set->margins_reserve;
    if (p->a >= 0) {
        margin = held_margin(m, &m->parts[p->b], m->parts[p->a].mount, margin);
    }
    return pair_padding(m, p) + margin + set->margins_network_error * p->over_estimate;
}

/* It is OUT_OF_RANGE in a posture outside the pair's band. */
lanes pair_bound(const arm *a, const pair *p);
lanes pair_distance(const arm *a, const pair *p, network_work *work);
void pair_sample(const arm *a, const pair *p, sample *out, network_work *work);
void capsules_sample(const placed_capsules *c, const arm *a, int pair, sample *out);

/* The distance is to a sphere's centre, or to any other shape: the radius is not taken off.
 * Fills out[part] for each part where that is not NULL, in the first `used` lanes at least. Returns the work done. */
int shape_samples(const arm *a, const shape *s, int used, sample *out[PARTS], network_work *work);

/* From a part's contacts in the base's frame, one for each of the first `used` lanes. */
void contact_samples(const arm *a, int part, const shape *s, const contact *found, int used, sample *out);
