#include "barriers.h"

#include <string.h>

#include "space.h"

#define HEADROOM 0.05f /* m/s by which the solution may differ from the plan before a second look is needed */
#define STEEPEST 1.25f /* a network's gradient, at most; the true distance has 1 */
#define UNDER_ESTIMATE (WHOLE_ARM_NETWORKS ? 0.1f : 0.016f) /* metres that a network may read below a bounding box */
#define AUTHORITY 10.f   /* a row asks for at most this many rad/s for each m/rad of its gradient */
#define FAR 10.0         /* m/s: a row that is far from binding */
#define BOLD_MOVING 25.f /* 1/s, added to the gain outside the margin */
#define BOLD_STILL 7.f
#define ABSURD 1e6

void barriers_reset(barriers *b, const rmpcc_settings *settings) {
    b->settings = settings;
    for (int slot = 0; slot < SLOTS; slot++) b->slots[slot].barrier = b->slots[slot].subject = -1;
}

int barriers_see(barriers *b, const rmpcc_obstacle *obstacles, int count) {
    const rmpcc_settings *set = b->settings;
    b->shape_count = 0;
    for (int i = 0; i < count; i++) {
        rmpcc_obstacle o;
        double values[sizeof o / sizeof(double)];
        memcpy(&o, obstacles + i, sizeof o), memcpy(values, &o, sizeof o);
        int sane = o.kind == RMPCC_SPHERE || o.kind == RMPCC_BOX || o.kind == RMPCC_PLANE;
        for (unsigned j = 0; j < sizeof values / sizeof *values; j++) sane &= fabs(values[j]) <= ABSURD;
        sane &= lesser(lesser(o.radius, o.age),
                       lesser(o.uncertainty, lesser(o.half[0], lesser(o.half[1], o.half[2])))) >= 0;
        quat turn = quat_at(o.quaternion);
        if (!sane || (o.kind != RMPCC_SPHERE && quat_norm(turn) < 1e-6)) return i;

        shape *s = &b->shapes[i];
        s->kind = o.kind, s->radius = o.radius, s->speed = set->barriers_obstacle_motion * norm(vec_at(o.velocity));
        s->doubt = set->margins_sigmas * o.uncertainty + set->margins_drift * o.age;
        for (int j = 0; j < 3; j++) {
            s->velocity[j] = set->barriers_obstacle_motion * o.velocity[j];
            s->centre[j] = o.centre[j] + s->velocity[j] * (o.age + set->delay);
            s->half[j] = s->kind == RMPCC_BOX ? o.half[j] : 0;
            if (s->kind == RMPCC_SPHERE) continue;
            vec axis = rotated(scaled(turn, 1 / quat_norm(turn)), (vec){j == 0, j == 1, j == 2});
            s->axes[j][0] = axis.x, s->axes[j][1] = axis.y, s->axes[j][2] = axis.z;
        }
    }
    b->shape_count = count;
    return -1;
}

/* Lanes past the horizon repeat its last stage. */
static int stage_of(int block, int lane) { return block * WIDTH + lane < STAGES ? block * WIDTH + lane : STAGES - 1; }

static void test_trajectory(barriers *b, const trajectory *plan, const trajectory *tested) {
    for (int block = 0; block < BLOCKS; block++)
        for (int lane = 0; lane < WIDTH; lane++)
            for (int j = 0, k = stage_of(block, lane); j < JOINTS; j++) {
                b->command[block][j][lane] = tested->x[k + 1].dq[j];
                b->shift[block][j][lane] = tested->x[k].q[j] - plan->x[k].q[j];
            }
}

/* log(1 + h) by Pade's approximant: within 1% up to h = 0.8, and lower beyond. */
INLINE lanes softened(lanes h) {
    h = lanes_min(lanes_max(h, splat(-0.5f)), splat(2));
    return h * (6 + 3 * h) / (6 + h * (6 + h));
}

static lanes clearance_of(const barriers *b, int obstacle, int subject, int block) {
    const rmpcc_settings *set = b->settings;
    if (obstacle < 0)
        return splat(set->margins_self_collision + set->margins_reserve +
                     set->margins_network_error * model_pairs[subject].over_estimate);
    const shape *s = &b->shapes[obstacle];
    float error = s->kind == RMPCC_SPHERE ? set->margins_network_error * model_parts[subject].over_estimate : 0;
    float fixed = s->radius + set->margins_obstacle + set->margins_reserve + error;
    return fixed + s->doubt * (1 + (float)set->margins_growth * b->arms[block].time);
}

static barrier *open_barrier(barriers *b, int obstacle, int subject) {
    if (b->count == MOST_BARRIERS) {
        b->overflowed = 1;
        return NULL;
    }
    barrier *new = &b->found[b->count++];
    new->obstacle = obstacle, new->subject = subject, new->slot = -1, new->urgency = FAR;
    return new;
}

/* Inside a margin the way out is no faster than `recovery`, and a link that can hardly move is not asked to. */
static void finish_barrier(const barriers *b, barrier *new) {
    float gain = b->settings->barriers_gain;
    int moving = new->obstacle >= 0 && b->shapes[new->obstacle].speed > MOVING;
    float bolder = b->bold * (moving ? BOLD_MOVING : BOLD_STILL);
    for (int block = 0; block < BLOCKS; block++) {
        sample *at = &new->at[block];
        lanes clearance = clearance_of(b, new->obstacle, new->subject, block), square = {0};
        new->clearance[block] = lanes_min(clearance, at->distance + (float)lesser(b->recovery / gain, 0.4));
        lanes h = at->distance - new->clearance[block], pull = gain * softened(h);
        for (int j = 0; j < JOINTS; j++) square += at->gradient[j] * at->gradient[j];
        at->approach += bolder * lanes_max(h, splat(0));
        at->approach = lanes_max(at->approach, -AUTHORITY * square - pull);
        new->standing[block] = at->approach + pull;
        new->slope[block] = gain / (1 + h);
    }
}

/* How fast any point of a part moves at most, against the joint `fixed`. */
INLINE lanes sweep(const arm *a, const vectors *angular, const vectors *linear, int index, int fixed) {
    const part *p = &model_parts[index];
    vectors spin = minus(angular[p->joint], angular[fixed]);
    vectors slide = plus(minus(linear[p->joint], linear[fixed]), crossed(spin, a->centres[index]));
    return STEEPEST * (lengths(slide) + p->radius * lengths(spin));
}

/* Evaluate each pair that might bind on the trajectory under test. */
static void gather(barriers *b, float headroom) {
    float gain = b->settings->barriers_gain;
    if (!b->settings->qp_screening) headroom = INFINITY;
    vectors angular[BLOCKS][JOINTS + 1], linear[BLOCKS][JOINTS + 1];
    for (int block = 0; block < BLOCKS; block++) {
        angular[block][0] = linear[block][0] = (vectors){0};
        for (int j = 0; j < JOINTS; j++) {
            const frame *f = &b->arms[block].frames[j + 1];
            lanes rate = b->command[block][j] + gain * b->shift[block][j];
            angular[block][j + 1] = plus(angular[block][j], times(f->angular, rate));
            linear[block][j + 1] = plus(linear[block][j], times(f->linear, rate));
        }
    }

    double began = seconds();
    for (int i = 0; i < PAIRS; i++) {
        const pair *p = &model_pairs[i];
        if (b->pair_done[i]) continue;
        lanes room = splat(p->a < 0 ? -FAR : FAR);
        for (int block = 0; block < BLOCKS && p->a >= 0; block++) {
            lanes h = b->pair_bounds[i][block] - clearance_of(b, -1, i, block) - UNDER_ESTIMATE;
            lanes speed = sweep(&b->arms[block], angular[block], linear[block], p->b, model_parts[p->a].joint);
            room = lanes_min(room, gain * softened(h) - speed);
        }
        barrier *new = least(room) < headroom ? open_barrier(b, -1, i) : NULL;
        if (!new) continue;
        for (int block = 0; block < BLOCKS; block++) pair_sample(&b->arms[block], p, &new->at[block], &b->work);
        finish_barrier(b, new);
        b->pair_done[i] = 1;
    }
    double between = seconds();
    b->time_self += between - began;
    if (!b->shape_count) return;

    lanes speeds[PARTS][BLOCKS];
    for (int i = 0; i < PARTS; i++)
        for (int block = 0; block < BLOCKS; block++)
            speeds[i][block] = sweep(&b->arms[block], angular[block], linear[block], i, 0);
    for (int obstacle = 0; obstacle < b->shape_count; obstacle++) {
        const shape *s = &b->shapes[obstacle];
        int first = b->count;
        for (int i = 0; i < PARTS; i++) {
            if (model_parts[i].network < 0 || b->part_done[obstacle][i]) continue;
            lanes room = splat(FAR);
            for (int block = 0; block < BLOCKS; block++) {
                lanes h = shape_bound(&b->arms[block], i, s) - clearance_of(b, obstacle, i, block) - UNDER_ESTIMATE;
                room = lanes_min(room, gain * softened(h) - speeds[i][block] - STEEPEST * s->speed);
            }
            if (least(room) < headroom) b->part_done[obstacle][i] = open_barrier(b, obstacle, i) != NULL;
        }
        for (int block = 0; block < BLOCKS && first < b->count; block++) {
            sample *out[PARTS] = {0};
            for (int i = first; i < b->count; i++) out[b->found[i].subject] = &b->found[i].at[block];
            shape_samples(&b->arms[block], s, STAGES - block * WIDTH, out, &b->work);
        }
        for (int i = first; i < b->count; i++) finish_barrier(b, &b->found[i]);
    }
    b->time_obstacle += seconds() - between;
}

/* The least value of a barrier's linearised row on the trajectory under test. */
static float least_row(const barriers *b, const barrier *one) {
    lanes found = splat(FAR);
    for (int block = 0; block < BLOCKS; block++) {
        lanes row = one->standing[block];
        for (int j = 0; j < JOINTS; j++)
            row += one->at[block].gradient[j] * (b->command[block][j] + one->slope[block] * b->shift[block][j]);
        found = lanes_min(found, row);
    }
    return least(found);
}

static void write_row(const barriers *b, int slot, parameters *p) {
    const barrier *one = b->slots[slot].barrier < 0 ? NULL : &b->found[b->slots[slot].barrier];
    for (int k = 0; k < STAGES; k++) {
        int block = k / WIDTH, lane = k % WIDTH;
        stage_parameters *to = &p[k].of;
        to->distance[slot] = one ? one->at[block].distance[lane] : EMPTY_ROW;
        to->clearance[slot] = one ? one->clearance[block][lane] : 0;
        to->approach[slot] = one ? one->at[block].approach[lane] : 0;
        for (int j = 0; j < JOINTS; j++)
            to->distance_gradient[j * SLOTS + slot] = one ? one->at[block].gradient[j][lane] : 0;
#if LIBTORCH /* which network acados is to call, as codegen/libtorch.py numbers them, and for which point */
        const shape *s = one && one->obstacle >= 0 ? &b->shapes[one->obstacle] : NULL;
        to->source[slot] = !one || (s && s->kind != RMPCC_SPHERE) ? -1 : one->subject + (s ? PAIRS : 0);
        for (int i = 0; i < 3; i++)
            to->centre[3 * slot + i] = s ? s->centre[i] + s->velocity[i] * b->arms[block].time[lane] : 0;
#endif
    }
}

/* A barrier keeps the slot that it had, so that the QP's last active set still fits. */
int barriers_reassign(barriers *b, parameters *p) {
    int chosen[SLOTS], count = 0, changed = 0;
    for (int i = 0; i < b->count; i++) {
        b->found[i].slot = -1;
        if (count == SLOTS && b->found[i].urgency >= b->found[chosen[SLOTS - 1]].urgency) continue;
        int place = count < SLOTS ? count++ : SLOTS - 1;
        for (; place && b->found[chosen[place - 1]].urgency > b->found[i].urgency; place--)
            chosen[place] = chosen[place - 1];
        chosen[place] = i;
    }
    for (int slot = 0; slot < SLOTS; slot++) {
        b->slots[slot].barrier = -1;
        for (int i = 0; i < count; i++) {
            barrier *one = &b->found[chosen[i]];
            if (one->obstacle == b->slots[slot].obstacle && one->subject == b->slots[slot].subject)
                b->slots[slot].barrier = chosen[i], one->slot = slot;
        }
    }
    for (int slot = 0, i = 0; slot < SLOTS; slot++) {
        b->slots[slot].fresh = b->slots[slot].barrier < 0;
        while (i < count && b->found[chosen[i]].slot >= 0) i++;
        if (b->slots[slot].fresh) b->slots[slot].subject = -1;
        if (b->slots[slot].fresh && i < count) {
            barrier *one = &b->found[chosen[i]];
            b->slots[slot].barrier = chosen[i], b->slots[slot].obstacle = one->obstacle,
            b->slots[slot].subject = one->subject;
            one->slot = slot, changed = 1;
        }
        write_row(b, slot, p);
    }
    return changed;
}

void barriers_choose(barriers *b, const trajectory *plan, parameters *p) {
    double began = seconds(), times[STAGES] = {0};
    for (int k = 0; k < STAGES; k++) {
        if (k) times[k] = times[k - 1] + p[k - 1].of.dt;
        memcpy(p[k].of.distance_at, plan->x[k].q, sizeof plan->x[k].q);
    }
    for (int block = 0; block < BLOCKS; block++) {
        arm *a = &b->arms[block];
        for (int lane = 0; lane < WIDTH; lane++) {
            a->time[lane] = times[stage_of(block, lane)];
            for (int j = 0; j < JOINTS; j++) a->q[j][lane] = plan->x[stage_of(block, lane)].q[j];
        }
        arm_place(a);
        for (int i = 0; i < PAIRS; i++) b->pair_bounds[i][block] = pair_bound(a, &model_pairs[i]);
    }
    b->count = b->overflowed = 0;
    memset(b->pair_done, 0, sizeof b->pair_done), memset(b->part_done, 0, b->shape_count * sizeof *b->part_done);
    b->time_self = seconds() - began, b->time_obstacle = 0;
    test_trajectory(b, plan, plan);
    gather(b, HEADROOM);
    for (int i = 0; i < b->count; i++) b->found[i].urgency = least_row(b, &b->found[i]);
    barriers_reassign(b, p);
}

double barriers_check(barriers *b, const trajectory *plan, const trajectory *solution) {
    test_trajectory(b, plan, solution);
    gather(b, 0);
    double worst = 0;
    for (barrier *one = b->found; one < b->found + b->count; one++) {
        float row = least_row(b, one);
        one->urgency = lesser(one->urgency, row);
        if (one->slot < 0) worst = greater(worst, -row);
    }
    return b->overflowed ? INFINITY : worst;
}

double barriers_breach(const barriers *b, const double *dq) {
    double worst = 0;
    for (const barrier *one = b->found; one < b->found + b->count; one++) {
        double row = one->standing[0][0];
        for (int j = 0; j < JOINTS; j++) row += one->at[0].gradient[j][0] * dq[j];
        worst = greater(worst, -row);
    }
    return worst;
}

/* Each search starts with the least bound, and then skips whatever cannot be nearer. */
void barriers_estimate(barriers *b, const double *q, double distances[2]) {
    arm *a = &b->arms[0];
    a->time = splat(-b->settings->delay);
    for (int j = 0; j < JOINTS; j++) a->q[j] = splat(q[j]);
    arm_place(a);
    distances[0] = distances[1] = INFINITY;
    sample found[PARTS];
    float bounds[PAIRS + 1], lowest = INFINITY;
    for (int i = 0; i < PAIRS; i++) lowest = lesser(lowest, bounds[i] = pair_bound(a, &model_pairs[i])[0]);
    for (int pass = 0; pass < 2; pass++)
        for (int i = 0; i < PAIRS; i++) {
            if ((bounds[i] == lowest) == pass || bounds[i] - UNDER_ESTIMATE > distances[0]) continue;
            pair_sample(a, &model_pairs[i], found, &b->work);
            distances[0] = lesser(distances[0], found->distance[0]);
        }
    lowest = INFINITY;
    for (const shape *s = b->shapes; s < b->shapes + b->shape_count; s++)
        for (int i = 0; i < PARTS; i++)
            if (model_parts[i].network >= 0) lowest = lesser(lowest, shape_bound(a, i, s)[0] - s->radius);
    for (int pass = 0; pass < 2; pass++)
        for (const shape *s = b->shapes; s < b->shapes + b->shape_count; s++) {
            sample *out[PARTS] = {0};
            for (int i = 0; i < PARTS; i++) {
                float bound = model_parts[i].network < 0 ? INFINITY : shape_bound(a, i, s)[0] - s->radius;
                if ((bound <= lowest + 1e-4f) != pass && bound - UNDER_ESTIMATE < distances[1]) out[i] = found + i;
            }
            shape_samples(a, s, 1, out, &b->work);
            for (int i = 0; i < PARTS; i++)
                if (out[i]) distances[1] = lesser(distances[1], found[i].distance[0] - s->radius);
        }
}
