#include "avoidance/refuge.h"

#include "avoidance/forecast.h"
#include "avoidance/ranking.h"

#define EARLY_SAMPLES 16 /* of time, which reach 1.8 s ahead */

static double sample_time(int i) {
    return i * (0.05 + 0.004 * i);
}

/* The box of a cell's scan holds the arm too, so a tree counts only while it moves. */
static bool is_threat(const shape *s) {
    return !s->tree || shape_moves(s);
}

void refuge_choose_threats(barriers *b) {
    threats *t = &b->threats;
    t->count = 0;
    t->budget = ESCAPE_SHARE * (b->budget - b->needed);
    if (!b->scene->moving && !b->escaping) {
        return;
    }
    part_boxes boxes[PART_BLOCKS];
    bool all_fit = b->scene->count <= MOST_THREATS;
    if (!all_fit) {
        nearby_place(boxes, b->arms, 0);
    }
    float nearness[MOST_THREATS];
    for (const obstacle *o = b->scene->obstacles; o < b->scene->obstacles + b->scene->count; o++) {
        float gap = all_fit ? 0 : nearby_least(boxes, &o->expected) - THREAT_TIME * o->expected.speed;
        if (is_threat(&o->expected)) {
            ranking_add(nearness, t->chosen, &t->count, MOST_THREATS, gap, &o, sizeof o);
        }
    }
}

void refuge_approach(const refuge *to, const rmpcc_settings *set, double dt, state *x) {
    double share = dt / (dt + JOINT_RESPONSE);
    for (int j = 0; j < JOINTS; j++) {
        double acceleration = REFUGE_EFFORT * set->limits_acceleration * model_acceleration[j];
        double most = acceleration * dt;
        double way = to->q[j] - x->q[j];
        double tail = acceleration * (JOINT_SETTLING + dt / 2);
        double speed = lesser(to->speed_share[j] * set->limits_velocity * model_velocity[j],
                              sqrt(2 * acceleration * fabs(way) + tail * tail) - tail);
        double change = clamp(share * (copysign(speed, way) - x->dq[j]), -most, most);
        x->q[j] += dt * (x->dq[j] + change / 2);
        x->dq[j] += change;
    }
}

/* From the balls that cover a part, or `range` if it is more. */
INLINE lanes balls_to_shape(const arm *a, int index, const shape *s, lanes time, float range, threats *t) {
    const part *p = &a->model->parts[index];
    vectors centre = plus(splat_vector(s->centre), times(splat_vector(s->velocity), shape_travel(s, time)));
    lanes found = splat(range);
    if (!shape_repels(s, index) || least(to_shape(s, minus(a->centres[index], centre))) - p->radius > range) {
        return found;
    }
    t->budget -= 1 + p->balls / 4;
    const frame *f = &a->frames[p->joint];
    vectors origin = in_shape(s, minus(f->origin, centre));
    vectors axes[3] = {in_shape(s, f->axes[0]), in_shape(s, f->axes[1]), in_shape(s, f->axes[2])};
    for (const ball *one = p->ball; one < p->ball + p->balls; one++) {
        vectors local = plus(origin, out_of(axes, splat_vector(one->centre)));
        found = lanes_min(found, local_to_shape(s, local) - (one->radius + p->padding));
    }
    return found;
}

INLINE lanes shortfall(lanes value, float wanted) {
    lanes missing = lanes_max(wanted - value, splat(0));
    return missing * missing;
}

static lanes obstacle_risk(const arm *a, threats *t) {
    lanes risk = {0};
    t->budget -= t->count * PARTS / 4;
    for (int number = 0; number < t->count; number++) {
        const shape *s = &t->chosen[number]->expected;
        bool moves = shape_moves(s);
        float margin = s->margin + s->doubt + BALL_RESERVE;
        float standing_room = s->kind == RMPCC_PLANE ? 0 : STANDING_ROOM;
        float wanted = margin + (moves ? MOVING_ROOM : standing_room);
        for (int i = 0; i < PARTS; i++) {
            if (!part_can_dodge(&a->model->parts[i])) {
                continue;
            }
            lanes distance = balls_to_shape(a, i, s, a->time, wanted, t);
            risk += (moves ? 1 : STANDING_WEIGHT) * shortfall(distance, wanted) +
                    MARGIN_WEIGHT * shortfall(distance, margin);
        }
    }
    return risk;
}

static lanes own_risk(const arm *a, barriers *b) {
    const rmpcc_settings *set = b->settings;
    lanes manipulability = arm_manipulability(a);
    lanes risk = {0};
    if (set->margins_singularity > 0) {
        risk = shortfall(manipulability * (float)(MANIPULABILITY_LENGTH / set->margins_singularity),
                         WANTED_MANIPULABILITY * MANIPULABILITY_LENGTH);
    }
    b->threats.budget -= a->model->pair_count;
    float wanted = set->margins_self_collision + SELF_ROOM;
    for (const pair *p = a->model->pairs; p < a->model->pairs + a->model->pair_count; p++) {
        if (p->close || (p->a >= 0 && least(parts_sphere_bound(a, p->a, p->b)) > wanted)) {
            continue;
        }
        if (least(pair_bound(a, p)) < wanted) {
            b->threats.budget -= NETWORK_WORK;
            risk += shortfall(pair_distance(a, p, &b->work), wanted);
        }
    }
    placed_capsules placed;
    capsules_place(&placed, a);
    for (int i = 0; i < CAPSULE_PAIRS; i++) {
        risk += shortfall(capsules_gap(&placed, i), BALL_ERROR);
    }
    return MARGIN_WEIGHT * risk;
}

/* `dq` is the joints' velocity. The angle is that of the last joint's frame, in which the tool is fixed. */
static lanes envelope_risk(const arm *a, const lanes dq[JOINTS], const confines *within) {
    quat held = product(within->centre.turn, inverse(a->model->tool.pose.turn));
    const vectors *axes = a->frames[JOINTS].axes;
    lanes cosine = splat(-0.5f);
    for (int i = 0; i < 3; i++) {
        cosine += inner(axes[i], vectors_of(rotated(held, unit_axis(i)))) / 2;
    }
    if (within->free_axis) {
        vec axis = rotated(a->model->tool.pose.turn, unit_axis(2));
        cosine = inner(out_of(axes, vectors_of(axis)), vectors_of(rotated(held, axis)));
    }
    lanes chord = lanes_sqrt(lanes_max(2 - 2 * cosine, splat(0)));
    twists t;
    arm_twists(a, dq, &t);
    lanes risk = shortfall(-lengths(minus(arm_tool(a), vectors_of(within->centre.position))), -within->distance);
    risk += shortfall(-chord, -2 * sinf(lesser(within->angle, M_PI) / 2));
    risk += shortfall(-lengths(arm_tool_velocity(a, &t)), -within->speed);
    return MARGIN_WEIGHT * risk;
}

static double total(lanes a) {
    double sum = 0;
    for (int i = 0; i < WIDTH; i++) {
        sum += a[i];
    }
    return sum;
}

/* The arm at a block of the samples, on its way from `x`. Returns the samples' weights. */
static lanes travel(const refuge *to, barriers *b, double wait, int block, state *x, arm *a, lanes dq[JOINTS]) {
    lanes weights;
    for (int lane = 0; lane < WIDTH; lane++) {
        int i = lesser(block * WIDTH + lane, SAMPLES - 1);
        bool counts = block * WIDTH + lane < SAMPLES;
        double time = sample_time(i + 1);
        double dt = time - sample_time(i);
        double fading = 1 + time / (2 * PREDICTION_TIME);
        if (counts) {
            refuge_approach(to, b->settings, dt, x);
        }
        a->time[lane] = wait + time;
        weights[lane] = counts * dt / (fading * fading * fading);
        for (int j = 0; j < JOINTS; j++) {
            a->q[j][lane] = x->q[j];
            dq[j][lane] = x->dq[j];
        }
    }
    arm_place(a, b->model);
    b->threats.budget -= POSTURE_WORK;
    return weights;
}

double refuge_risk(const refuge *to, departure from, const confines *within, barriers *b, double enough) {
    arm arms[SAMPLE_BLOCKS];
    lanes weights[SAMPLE_BLOCKS];
    state x = *from.x;
    double risk = 0;
    for (int block = 0; block < SAMPLE_BLOCKS && risk <= enough; block++) {
        lanes dq[JOINTS];
        weights[block] = travel(to, b, from.wait, block, &x, &arms[block], dq);
        risk += total(weights[block] * envelope_risk(&arms[block], dq, within));
        if (risk <= enough) {
            risk += total(weights[block] * obstacle_risk(&arms[block], &b->threats));
        }
    }
    for (int block = 0; block < SAMPLE_BLOCKS && risk <= enough; block++) {
        risk += total(weights[block] * own_risk(&arms[block], b));
    }
    return risk;
}

/* The least room, up to `most`. An obstacle with a `max_speed` counts as nearer by `lead` seconds of that. Planes do
 * not count: there is no stepping aside from one. */
static float room_from_moving(const arm *a, barriers *b, float most, float lead) {
    lanes room = splat(most);
    for (int number = 0; number < b->threats.count; number++) {
        const obstacle *o = b->threats.chosen[number];
        const shape *s = &o->expected;
        float margin = s->margin + s->doubt + lead * o->max_speed;
        for (int i = 0; i < PARTS && shape_moves(s) && s->kind != RMPCC_PLANE; i++) {
            if (part_can_dodge(&a->model->parts[i])) {
                room = lanes_min(room, balls_to_shape(a, i, s, a->time, margin + most, &b->threats) - margin);
            }
        }
    }
    return least(room);
}

double refuge_room(const refuge *to, departure from, barriers *b) {
    state x = *from.x;
    double room = MOVING_ROOM;
    for (int block = 0; block < EARLY_SAMPLES / WIDTH; block++) {
        arm a;
        lanes dq[JOINTS];
        travel(to, b, from.wait, block, &x, &a, dq);
        room = room_from_moving(&a, b, room, 0);
    }
    return room;
}

double refuge_room_now(const double *q, barriers *b, double most) {
    arm a;
    arm_stand(&a, b->model, q, 0);
    return room_from_moving(&a, b, most, ESCAPE_LEAD);
}

bool refuge_needed(const double *q, barriers *b) {
    if (!b->scene->moving) {
        return false;
    }
    arm a;
    arm_stand(&a, b->model, q, 0);
    float present = room_from_moving(&a, b, 0, 0);
    for (int first = 0; first < SAMPLES; first += WIDTH) {
        for (int lane = 0; lane < WIDTH; lane++) {
            a.time[lane] = sample_time(lesser(first + lane + 1, SAMPLES));
        }
        if (room_from_moving(&a, b, 0, 0) < present - 1e-4) {
            return true;
        }
    }
    return false;
}
