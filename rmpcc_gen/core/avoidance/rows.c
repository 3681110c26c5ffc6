/* Giving the solver's rows to the barriers that barriers.c has found. */
#include <string.h>

#include "avoidance/barriers.h"
#include "avoidance/ranking.h"

void rows_clear(barriers *b) {
    memset(b->pair_known, 0, sizeof b->pair_known);
    for (int slot = 0; slot < SLOTS; slot++) {
        b->slots[slot].barrier = -1;
        b->slots[slot].subject = -1;
    }
}

bool rows_moving(const barriers *b, int slot) {
    int obstacle = b->slots[slot].obstacle;
    return b->slots[slot].subject >= 0 && obstacle >= 0 && shape_moves(&b->scene->obstacles[obstacle].expected);
}

#if LIBTORCH
/* -1 for a barrier that has no network. `s` is its obstacle, or NULL. */
static int network_source(const robot_model *model, const barrier *one, const shape *s) {
    if (s) {
        return s->kind == RMPCC_SPHERE && model->parts[one->subject].network >= 0 ? NETWORK_PAIRS + one->subject : -1;
    }
    return one->obstacle == OF_PARTS && model->pairs[one->subject].network >= 0 ? one->subject : -1;
}
#endif

static void write_row(const barriers *b, int slot, parameters *p) {
    const barrier *one = b->slots[slot].barrier < 0 ? NULL : &b->found[b->slots[slot].barrier];
    if (!one && p->of.distance[slot] == EMPTY_ROW) {
        return;
    }
    for (int k = 0; k < STAGES; k++) {
        int block = k / WIDTH;
        int lane = k % WIDTH;
        stage_parameters *stage = &p[k].of;
        stage->distance[slot] = one ? one->at[block].distance[lane] : EMPTY_ROW;
        stage->clearance[slot] = one ? one->clearance[block][lane] : 0;
        stage->approach[slot] = one ? one->at[block].approach[lane] : 0;
        for (int j = 0; j < JOINTS; j++) {
            stage->distance_gradient[j * SLOTS + slot] = one ? one->at[block].gradient[j][lane] : 0;
        }
#if LIBTORCH /* which network acados is to call, as codegen/libtorch.py numbers them, and for which point */
        const shape *s = one && one->obstacle >= 0 ? &b->scene->obstacles[one->obstacle].expected : NULL;
        stage->source[slot] = one ? network_source(b->model, one, s) : -1;
        for (int i = 0; i < 3; i++) {
            stage->centre[3 * slot + i] = s ? s->centre[i] + s->velocity[i] * b->arms[block].time[lane] : 0;
        }
#endif
    }
}

/* The most urgent barriers, in order. Returns how many. */
static int most_urgent(const barriers *b, int chosen[SLOTS]) {
    float urgencies[SLOTS];
    int count = 0;
    for (int i = 0; i < b->count; i++) {
        ranking_add(urgencies, chosen, &count, SLOTS, b->found[i].urgency, &i, sizeof i);
    }
    return count;
}

static void give_slot(barriers *b, int slot, int index) {
    b->slots[slot].barrier = index;
    b->slots[slot].obstacle = b->found[index].obstacle;
    b->slots[slot].subject = b->found[index].subject;
    b->slots[slot].feature = b->found[index].feature;
    b->found[index].slot = slot;
}

/* A barrier keeps the slot that it had, so that the QP's last active set still fits. */
static void keep_slots(barriers *b, const int *chosen, int count) {
    for (int slot = 0; slot < SLOTS; slot++) {
        b->slots[slot].barrier = -1;
        for (int i = 0; i < count; i++) {
            const barrier *one = &b->found[chosen[i]];
            if (one->obstacle == b->slots[slot].obstacle && one->subject == b->slots[slot].subject &&
                one->feature == b->slots[slot].feature) {
                give_slot(b, slot, chosen[i]);
            }
        }
        b->slots[slot].fresh = b->slots[slot].barrier < 0;
        if (b->slots[slot].fresh) {
            b->slots[slot].subject = -1;
        }
    }
}

bool rows_assign(barriers *b, parameters *p) {
    for (int i = 0; i < b->count; i++) {
        b->found[i].slot = -1;
    }
    int chosen[SLOTS];
    int count = most_urgent(b, chosen);
    keep_slots(b, chosen, count);
    bool changed = false;
    int next = 0;
    for (int slot = 0; slot < SLOTS; slot++) {
        while (next < count && b->found[chosen[next]].slot >= 0) {
            next++;
        }
        if (b->slots[slot].fresh && next < count) {
            give_slot(b, slot, chosen[next]);
            changed = true;
        }
        write_row(b, slot, p);
    }
    return changed;
}
