#include "avoidance/screening.h"

#include <string.h>

/* How fast any point within `radius` of `centre` on a joint moves at most, against the joint `fixed`. */
INLINE lanes speed_bound(const twists *t, int joint, int fixed, vectors centre, float radius) {
    vectors spin = minus(t->angular[joint], t->angular[fixed]);
    vectors slide = plus(minus(t->linear[joint], t->linear[fixed]), crossed(spin, centre));
    return STEEPEST_GRADIENT * (lengths(slide) + radius * lengths(spin));
}

INLINE lanes part_speed(const screen *sc, int block, int index, int fixed) {
    const part *p = &sc->barriers->model->parts[index];
    return speed_bound(&sc->twists[block], p->joint, fixed, sc->barriers->arms[block].centres[index], p->radius);
}

INLINE bool may_bind(const screen *sc, lanes h, lanes closing) {
    return lanes_bits(sc->gain * softened(h) - closing < sc->headroom);
}

void screen_bound_rooms(barriers *b) {
    if (!b->scene->count) {
        return;
    }
    const rmpcc_settings *set = b->settings;
    part_boxes boxes[PART_BLOCKS];
    nearby_place(boxes, b->arms, BLOCKS);
    unsigned measurable[PART_BLOCKS] = {0};
    for (int i = 0; i < PARTS; i++) {
        const part *p = &b->model->parts[i];
        boxes[i / WIDTH].growth[i % WIDTH] +=
            greater(set->margins_network_error * p->over_estimate, 0) + UNDER_ESTIMATE;
        measurable[i / WIDTH] |= (p->joint > 0) << i % WIDTH;
    }
    float horizon = b->arms[BLOCKS - 1].time[WIDTH - 1];
    float growth = 1 + set->margins_growth * horizon;
    for (int number = 0; number < b->scene->count; number++) {
        const shape *s = &b->scene->obstacles[number].expected;
        float clearance = s->margin + s->reserve + growth * s->doubt + horizon * s->speed;
        for (int block = 0; block < PART_BLOCKS; block++) {
            b->nearby[number].rooms[block] = nearby_gaps(&boxes[block], s) - clearance;
            b->nearby[number].open[block] = measurable[block];
        }
    }
}

void screen_begin(screen *sc, const barriers *b, float headroom) {
    sc->barriers = b;
    sc->gain = b->settings->barriers_gain;
    sc->approach = STEEPEST_GRADIENT * barriers_approach_factor(b);
    sc->headroom = b->settings->qp_screening ? headroom : INFINITY;
    for (int block = 0; block < BLOCKS; block++) {
        lanes rates[JOINTS];
        for (int j = 0; j < JOINTS; j++) {
            rates[j] = b->command[block][j] + sc->gain * b->shift[block][j];
        }
        arm_twists(&b->arms[block], rates, &sc->twists[block]);
    }
    memset(sc->fastest, 0, sizeof sc->fastest);
    for (int i = 0; i < PARTS && b->scene->count; i++) {
        lanes fastest = {0};
        for (int block = 0; block < BLOCKS && b->model->parts[i].joint; block++) {
            sc->speeds[i][block] = part_speed(sc, block, i, 0);
            fastest = lanes_max(fastest, sc->speeds[i][block]);
        }
        sc->fastest[i / WIDTH][i % WIDTH] = greatest(fastest);
    }
}

/* The parts' spheres are tried first, then their boxes, and then what their network last gave. */
bool screen_pair(const screen *sc, int index) {
    const pair *p = &sc->barriers->model->pairs[index];
    bool wanted = p->a < 0;
    for (int block = 0; block < BLOCKS && !wanted; block++) {
        const arm *a = &sc->barriers->arms[block];
        lanes clearance = barriers_clearance(sc->barriers, OF_PARTS, index, block) + UNDER_ESTIMATE;
        lanes closing = part_speed(sc, block, p->b, a->model->parts[p->a].joint);
        wanted = may_bind(sc, parts_sphere_bound(a, p->a, p->b) - clearance, closing) &&
                 may_bind(sc, pair_bound(a, p) - clearance, closing);
        if (wanted && sc->barriers->pair_known[index]) {
            lanes bound = cache_bound(&sc->barriers->pairs[index][block], a, p);
            wanted = may_bind(sc, bound + UNDER_ESTIMATE - clearance, closing);
        }
    }
    return wanted;
}

bool screen_capsules(const screen *sc, int index) {
    const int *both = model_capsule_pairs[index];
    const capsule *moving = &model_capsules[both[1]];
    bool wanted = false;
    for (int block = 0; block < BLOCKS && !wanted; block++) {
        const placed_capsules *placed = &sc->barriers->capsules[block];
        lanes closing = speed_bound(&sc->twists[block], moving->joint, model_capsules[both[0]].joint,
                                    placed->start[both[1]], norm(vec_of(moving->along)));
        lanes clearance = barriers_clearance(sc->barriers, OF_CAPSULES, index, block);
        wanted = may_bind(sc, capsules_gap(placed, index) - clearance, closing);
    }
    return wanted;
}

bool screen_part(const screen *sc, int number, int index) {
    const barriers *b = sc->barriers;
    const shape *s = &b->scene->obstacles[number].expected;
    bool wanted = false;
    for (int block = 0; block < BLOCKS && !wanted && shape_repels(s, index); block++) {
        lanes h = shape_bound(&b->arms[block], index, s) - barriers_clearance(b, number, index, block) - UNDER_ESTIMATE;
        wanted = may_bind(sc, h, sc->speeds[index][block] + sc->approach * s->speed);
    }
    return wanted;
}

/* `softened(h)` reaches a value below 1 by h = value + value^2. */
float screen_range(const screen *sc, int number, int index) {
    float approach = sc->approach * sc->barriers->scene->obstacles[number].expected.speed;
    float needed = (sc->fastest[index / WIDTH][index % WIDTH] + approach + sc->headroom) / sc->gain;
    return needed < 1 ? needed * (1 + needed) : OUT_OF_RANGE;
}

/* How far from the base's origin the spheres reach whose speeds the screening bounds. */
static lanes screened_reach(const barriers *b, int block) {
    lanes reach = {0};
    for (int i = 0; i < PARTS; i++) {
        reach = lanes_max(reach, lengths(b->arms[block].centres[i]) + b->model->parts[i].radius);
    }
    for (int i = 0; i < CAPSULES; i++) {
        reach = lanes_max(reach, lengths(b->capsules[block].start[i]) + lengths(b->capsules[block].along[i]));
    }
    return reach;
}

float screen_added_closing(const barriers *b) {
    float gain = b->settings->barriers_gain;
    lanes most = {0};
    for (int block = 0; block < BLOCKS; block++) {
        lanes reach = screened_reach(b, block);
        lanes added = {0};
        for (int j = 0; j < JOINTS; j++) {
            const frame *f = &b->arms[block].frames[j + 1];
            lanes change = b->command[block][j] + gain * b->shift[block][j] - b->nominal_command[block][j];
            added += lanes_abs(change) * (lengths(f->linear) + reach * lengths(f->angular));
        }
        most = lanes_max(most, added);
    }
    return STEEPEST_GRADIENT * greatest(most);
}
