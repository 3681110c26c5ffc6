#include "avoidance/barriers.h"

#include <limits.h>
#include <string.h>

#include "avoidance/closing.h"
#include "avoidance/screening.h"
#include "distance/walls.h"

#define FAR 10.0           /* m/s: a row that is far from binding */
#define DEEPEST_BREACH 0.4 /* m inside a margin that a row is told of, since `softened` holds only down to -0.5 */

/* Lanes past the horizon repeat its last stage. */
static int stage_of(int block, int lane) {
    return block * WIDTH + lane < STAGES ? block * WIDTH + lane : STAGES - 1;
}

static void test_trajectory(barriers *b, const trajectory *nominal, const trajectory *tested) {
    for (int block = 0; block < BLOCKS; block++) {
        for (int lane = 0; lane < WIDTH; lane++) {
            for (int j = 0, k = stage_of(block, lane); j < JOINTS; j++) {
                b->command[block][j][lane] = tested->x[k + 1].dq[j];
                b->shift[block][j][lane] = tested->x[k].q[j] - nominal->x[k].q[j];
            }
        }
    }
}

lanes barriers_clearance(const barriers *b, int obstacle, int subject, int block) {
    const rmpcc_settings *set = b->settings;
    const robot_model *model = b->model;
    if (obstacle == OF_CAPSULES) {
        return splat(set->margins_reserve);
    }
    if (obstacle == OF_PARTS) {
        return splat(pair_clearance(model, &model->pairs[subject], set));
    }
    const shape *s = &b->scene->obstacles[obstacle].expected;
    return part_clearance(model, subject, s, set) + barriers_doubt(b, s, block);
}

/* What does not fit is not dropped: the step is then crowded, and the arm brakes. */
static bool within_budget(barriers *b) {
    b->overflowed |= b->budget < 0 && b->settings->qp_screening;
    return !b->overflowed;
}

/* NULL if there is no place or no budget for it. The arm's own pairs are few, and need no budget. */
static barrier *open_barrier(barriers *b, int obstacle, int subject) {
    if (b->count == MOST_BARRIERS) {
        b->overflowed = true;
        return NULL;
    }
    if (obstacle >= 0) {
        if (!within_budget(b)) {
            return NULL;
        }
        b->budget -= BARRIER_WORK * BLOCKS;
    }
    barrier *one = &b->found[b->count++];
    one->obstacle = obstacle;
    one->subject = subject;
    one->feature = 0;
    one->slot = -1;
    one->urgency = FAR;
    return one;
}

/* The arm will be at rest before such an obstacle comes, so to dodge it would only be a jolt. */
static bool waits_for(const barriers *b, int obstacle) {
    const rmpcc_settings *set = b->settings;
    return b->scene->obstacles[obstacle].max_speed > 0 && set->guard_enabled && set->shield_contact_speed == 0;
}

/* As in closing.h. An obstacle that is given a narrower margin than the others is one that the tool works close to. */
static bool may_brake_late(const barriers *b, int number) {
    if (number < 0) {
        return b->joint_move;
    }
    const obstacle *o = &b->scene->obstacles[number];
    bool expected = b->joint_move || o->expected.margin < (float)b->settings->margins_obstacle;
    return expected && !shape_moves(&o->expected) && o->max_speed == 0;
}

/* What a barrier's row asks for, beside its distances. */
typedef struct {
    float recovery;   /* m/s out of the margin, at most */
    float excused;    /* m that it may be inside */
    float approach;   /* the factor on the obstacle's own motion, which is 0 if that does not count */
    float added_gain; /* outside the margin */
    bool brakes_late;
} row_terms;

static row_terms row_terms_of(const barriers *b, int obstacle) {
    row_terms terms = {.recovery = b->recovery.own, .approach = 1, .brakes_late = may_brake_late(b, obstacle)};
    if (obstacle >= 0) {
        bool moving = shape_moves(&b->scene->obstacles[obstacle].expected);
        terms.recovery = b->recovery.obstacles;
        terms.excused = b->excused[obstacle];
        terms.approach = waits_for(b, obstacle) ? 0 : barriers_approach_factor(b);
        terms.added_gain = b->escaping && moving ? ESCAPE_MOVING_GAIN : 0;
    }
    return terms;
}

/* Work out a barrier's row from its distances. The row is `gradient * dq + approach + pull`, where the pull is the
 * speed at which the gap may close. Whatever else the row allows is added to its approach. */
static void finish_barrier(const barriers *b, barrier *one) {
    float gain = b->settings->barriers_gain;
    row_terms terms = row_terms_of(b, one->obstacle);
    float deepest = lesser(terms.recovery / gain, DEEPEST_BREACH);
    one->depth = -FAR;
    for (int block = 0; block < BLOCKS; block++) {
        sample *at = &one->at[block];
        lanes clearance = barriers_clearance(b, one->obstacle, one->subject, block);
        one->depth = greater(one->depth, greatest(clearance - at->distance));

        /* Inside the margin, the clearance is lowered so that the way out is no faster than the recovery. */
        one->clearance[block] = lanes_min(clearance - terms.excused, at->distance + deepest);
        lanes h = at->distance - one->clearance[block];
        lanes pull = gain * softened(h);

        /* The guard lets no link drive after an obstacle that is leaving, so only its coming nearer counts. */
        at->approach = lanes_min(terms.approach * at->approach, splat(b->settings->guard_enabled ? 0 : FAR));
        at->approach += terms.added_gain * lanes_max(h, splat(0));
        if (terms.brakes_late) {
            at->approach += truth(h > 0) * lanes_max(gain * closing_speed(h) - pull, splat(0));
        }

        /* A link that can hardly move is not asked to. */
        lanes square = {0};
        for (int j = 0; j < JOINTS; j++) {
            square += at->gradient[j] * at->gradient[j];
        }
        at->approach = lanes_max(at->approach, -ROW_EFFORT * square - pull);
        one->standing[block] = at->approach + pull;
        one->slope[block] = gain / (1 + h);
    }
}

static void add_patch(barriers *b, int obstacle, int index, const shape *s, const contact *known) {
    patch found = patch_between(b->arms, index, s, known);
    b->budget -= found.work;
    for (int corner = 0; corner < PATCH_CORNERS; corner++) {
        barrier *one = found.found[corner] ? open_barrier(b, obstacle, index) : NULL;
        if (!one) {
            continue;
        }
        one->feature = 1 + corner;
        for (int block = 0; block < BLOCKS; block++) {
            int used = STAGES - block * WIDTH;
            b->budget -= patch_sample(&b->arms[block], index, found.corners[corner], s, used, &one->at[block]);
        }
        finish_barrier(b, one);
    }
}

static void gather_pairs(barriers *b, const screen *sc) {
    for (int i = 0; i < b->model->pair_count; i++) {
        barrier *one = !b->pair_done[i] && screen_pair(sc, i) ? open_barrier(b, OF_PARTS, i) : NULL;
        if (!one) {
            continue;
        }
        for (int block = 0; block < BLOCKS; block++) {
            pair_sample(&b->arms[block], &b->model->pairs[i], &one->at[block], &b->work);
            cache_note(&b->pairs[i][block], &b->arms[block], one->at[block].distance);
        }
        b->budget -= PAIR_WORK * BLOCKS;
        b->pair_known[i] = true;
        finish_barrier(b, one);
        b->pair_done[i] = true;
    }
}

static void gather_capsules(barriers *b, const screen *sc) {
    for (int i = 0; i < CAPSULE_PAIRS; i++) {
        barrier *one = !b->capsules_done[i] && screen_capsules(sc, i) ? open_barrier(b, OF_CAPSULES, i) : NULL;
        if (!one) {
            continue;
        }
        for (int block = 0; block < BLOCKS; block++) {
            capsules_sample(&b->capsules[block], &b->arms[block], i, &one->at[block]);
        }
        finish_barrier(b, one);
        b->capsules_done[i] = true;
    }
}

static void close_part(barriers *b, int number, int index) {
    b->nearby[number].open[index / WIDTH] &= ~(1u << index % WIDTH);
}

static void gather_walls(barriers *b, const screen *sc, int number, int index) {
    const shape *s = &b->scene->obstacles[number].expected;
    float room = screen_range(sc, number, index);
    float range = greatest(barriers_clearance(b, number, index, BLOCKS - 1)) + room;
    walls found = walls_near(b->arms, index, s, range, b->settings->qp_screening ? b->budget : INT_MAX);
    b->budget -= found.work;
    b->overflowed |= found.gave_up;
    b->nearby[number].rooms[index / WIDTH][index % WIDTH] = room; /* if there is none, that need not be found again */
    for (int wall = 0; wall < found.count; wall++) {
        barrier *one = open_barrier(b, number, index);
        if (!one) {
            return;
        }
        close_part(b, number, index);
        one->feature = wall ? PATCH_CORNERS + wall : 0;
        b->budget -= wall_samples(b->arms, index, s, found.facets[wall], one->at);
        finish_barrier(b, one);
        if (wall || one->depth <= -PATCH_RANGE) {
            continue;
        }
        if (found.facets[0][0].flat) {
            shape plane = facet_plane(&found.facets[0][0], s);
            add_patch(b, number, index, &plane, NULL);
        } else {
            add_patch(b, number, index, s, found.nearest.work ? &found.nearest : NULL);
        }
    }
}

/* The barriers from `first` on are all against one convex obstacle. */
static void evaluate_parts(barriers *b, int number, int first) {
    const shape *s = &b->scene->obstacles[number].expected;
    int end = b->count;
    for (int block = 0; block < BLOCKS; block++) {
        sample *out[PARTS] = {0};
        for (int i = first; i < end; i++) {
            out[b->found[i].subject] = &b->found[i].at[block];
        }
        b->budget -= shape_samples(&b->arms[block], s, STAGES - block * WIDTH, out, &b->work);
    }
    for (int i = first; i < end; i++) {
        finish_barrier(b, &b->found[i]);
        if (s->kind != RMPCC_SPHERE && b->found[i].depth > -PATCH_RANGE) {
            add_patch(b, number, b->found[i].subject, s, NULL);
        }
    }
}

static void gather_obstacle(barriers *b, const screen *sc, int number) {
    bool tree = b->scene->obstacles[number].expected.tree;
    int first = b->count;
    for (int block = 0; block < PART_BLOCKS; block++) {
        for (unsigned near = screen_parts(sc, number, block); near && within_budget(b); near &= near - 1) {
            int index = block * WIDTH + __builtin_ctz(near);
            b->budget -= BLOCKS;
            if (!screen_part(sc, number, index)) {
                continue;
            }
            if (tree) {
                gather_walls(b, sc, number, index);
            } else if (open_barrier(b, number, index)) {
                close_part(b, number, index);
            }
        }
    }
    if (!tree && b->count > first) {
        evaluate_parts(b, number, first);
    }
}

/* Evaluate each barrier that might bind on the trajectory under test. */
static void gather(barriers *b, float headroom) {
    double began = seconds();
    screen sc;
    screen_begin(&sc, b, headroom);
    gather_pairs(b, &sc);
    if (b->settings->guard_enabled) {
        gather_capsules(b, &sc);
    }
    double between = seconds();
    b->time_self += between - began;
    if (!b->scene->count) {
        return;
    }
    for (int number = 0; number < b->scene->count && !b->overflowed; number++) {
        gather_obstacle(b, &sc, number);
    }
    b->time_obstacle += seconds() - between;
}

/* The least value of a barrier's linearised row on the trajectory under test. */
static float least_row(const barriers *b, const barrier *one) {
    lanes found = splat(FAR);
    for (int block = 0; block < BLOCKS; block++) {
        lanes row = one->standing[block];
        for (int j = 0; j < JOINTS; j++) {
            row += one->at[block].gradient[j] * (b->command[block][j] + one->slope[block] * b->shift[block][j]);
        }
        found = lanes_min(found, row);
    }
    return least(found);
}

int barriers_granted(const barriers *b) {
    return STEP_BUDGET - OBSTACLE_WORK * b->scene->count - MARKED_WORK * b->scene->marked;
}

void barriers_place(barriers *b, const trajectory *nominal, bool free_axis, const parameters *p) {
    double times[STAGES] = {0};
    for (int k = 1; k < STAGES; k++) {
        times[k] = times[k - 1] + p[k - 1].of.dt;
    }
    trajectory_tools(b->model, nominal, b->tools);
    for (int block = 0; block < BLOCKS; block++) {
        arm *a = &b->arms[block];
        for (int lane = 0; lane < WIDTH; lane++) {
            a->time[lane] = times[stage_of(block, lane)];
            for (int j = 0; j < JOINTS; j++) {
                a->q[j][lane] = nominal->x[stage_of(block, lane)].q[j];
            }
        }
        arm_place(a, b->model);
        capsules_place(&b->capsules[block], a);
        jacobian_of(&b->jacobians[block], a, free_axis);
    }
    b->budget = barriers_granted(b);
    test_trajectory(b, nominal, nominal);
}

/* An obstacle that is inside its margin at the start is excused that much. The excuse then shrinks at the job's speed,
 * and ends once the obstacle is outside. */
static void shrink_excuses(barriers *b) {
    float depths[RMPCC_MAX_OBSTACLES];
    memset(depths, 0, b->scene->count * sizeof *depths);
    for (const barrier *one = b->found; one < b->found + b->count; one++) {
        if (one->obstacle >= 0) {
            depths[one->obstacle] = greater(depths[one->obstacle], one->depth);
        }
    }
    for (int i = 0; i < b->scene->count; i++) {
        float shrunk = b->recovery.starting ? depths[i] : b->excused[i] - b->recovery.from_start * b->settings->period;
        b->excused[i] = depths[i] > 0 ? greater(shrunk, 0) : 0;
    }
}

void barriers_evaluate(barriers *b, const trajectory *nominal, parameters *p) {
    double began = seconds();
    for (int k = 0; k < STAGES; k++) {
        stage_parameters *stage = &p[k].of;
        memcpy(stage->distance_at, nominal->x[k].q, sizeof nominal->x[k].q);
        stage->singular_recovery = b->recovery.singular;
        stage->recovery = b->recovery.own;
    }
    memcpy(b->nominal_command, b->command, sizeof b->nominal_command);
    for (int i = b->scene->remembered; i < b->scene->count; i++) {
        b->excused[i] = 0;
    }
    b->count = 0;
    b->overflowed = false;
    memset(b->pair_done, 0, sizeof b->pair_done);
    memset(b->capsules_done, 0, sizeof b->capsules_done);
    double between = seconds();
    screen_bound_rooms(b);
    b->time_self = between - began;
    b->time_obstacle = seconds() - between;
    gather(b, SCREENING_HEADROOM);
    for (int i = 0; i < b->count; i++) {
        b->found[i].urgency = least_row(b, &b->found[i]);
    }
    shrink_excuses(b);
    b->touching = false;
    for (const barrier *one = b->found; one < b->found + b->count; one++) {
        if (one->obstacle >= 0) {
            b->touching |= one->at[0].distance[0] < b->scene->obstacles[one->obstacle].expected.radius;
        }
    }
}

double barriers_check(barriers *b, const trajectory *nominal, const trajectory *solution) {
    test_trajectory(b, nominal, solution);
    if (screen_added_closing(b) >= SCREENING_HEADROOM) { /* or else what was ruled out before still is */
        gather(b, 0);
    }
    double worst = 0;
    for (barrier *one = b->found; one < b->found + b->count; one++) {
        float row = least_row(b, one);
        one->urgency = lesser(one->urgency, row);
        if (one->slot < 0) {
            worst = greater(worst, -row);
        }
    }
    return b->overflowed ? INFINITY : worst;
}

double barriers_breach(const barriers *b, const double *dq) {
    double worst = 0;
    for (const barrier *one = b->found; one < b->found + b->count; one++) {
        double row = one->standing[0][0];
        for (int j = 0; j < JOINTS; j++) {
            row += one->at[0].gradient[j][0] * dq[j];
        }
        worst = greater(worst, -row);
    }
    return worst;
}
