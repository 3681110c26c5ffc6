#include "distance/scene.h"

#include <string.h>

#include "distance/tree.h"

#define ABSURD 1e6

static bool is_measurement(const rmpcc_obstacle *o) {
    double values[offsetof(rmpcc_obstacle, may_touch) / sizeof(double)];
    memcpy(values, o, sizeof values);
    bool sane = o->kind == RMPCC_SPHERE || o->kind == RMPCC_BOX || o->kind == RMPCC_PLANE;
    sane |= o->kind == RMPCC_TREE && o->tree;
    for (unsigned i = 0; i < sizeof values / sizeof *values; i++) {
        sane &= fabs(values[i]) <= ABSURD;
    }
    const double sizes[] = {o->radius, o->age,     o->uncertainty, o->max_speed,
                            o->margin, o->half[0], o->half[1],     o->half[2]};
    for (unsigned i = 0; i < sizeof sizes / sizeof *sizes; i++) {
        sane &= sizes[i] >= 0;
    }
    return sane && (o->kind == RMPCC_SPHERE || quat_norm(quat_at(o->quaternion)) >= 1e-6);
}

static shape as_seen(const rmpcc_obstacle *o, const rmpcc_settings *set) {
    shape s = {.kind = o->kind, .axes = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}, .radius = o->radius};
    s.doubt = set->margins_sigmas * o->uncertainty;
    s.margin = o->margin > 0 ? o->margin : set->margins_obstacle;
    s.reserve = o->margin > 0 ? lesser(set->margins_reserve, RESERVE_SHARE * o->margin) : set->margins_reserve;
    s.may_touch = o->may_touch;
    vec_store(vec_at(o->centre), s.centre);
    if (s.kind == RMPCC_BOX) {
        vec_store(vec_at(o->half), s.half);
    }
    if (s.kind != RMPCC_SPHERE) {
        quat turn = scaled(quat_at(o->quaternion), 1 / quat_norm(quat_at(o->quaternion)));
        for (int i = 0; i < 3; i++) {
            vec_store(rotated(turn, vec_of(s.axes[i])), s.axes[i]);
        }
        if (s.kind == RMPCC_TREE) {
            s.tree = o->tree;
            vec_store(add(vec_at(o->centre), rotated(turn, vec_of(s.tree->centre))), s.centre);
            memcpy(s.half, s.tree->half, sizeof s.half);
        }
    }
    return s;
}

static void move_on(shape *s, double time) {
    if (s->swing_speed == 0) {
        vec_store(add(vec_of(s->centre), mul(vec_of(s->velocity), time)), s->centre);
        return;
    }
    solid later = shape_solid(s, time);
    vec_store(later.centre, s->centre);
    s->half[2] = later.half[2];
    for (int i = 0; i < 3; i++) {
        vec_store(later.axes[i], s->axes[i]);
    }
}

/* An obstacle with a `max_speed` that is out of view is moved on only so far. The guard still counts its whole age. */
static double predicted_age(const obstacle *o, double age) {
    return o->max_speed > 0 ? lesser(age, LONGEST_PREDICTION) : age;
}

bool obstacle_see(obstacle *o, const rmpcc_obstacle *unaligned, const rmpcc_settings *set) {
    rmpcc_obstacle given;
    memcpy(&given, (const void *)unaligned, sizeof given);
    if (!is_measurement(&given)) {
        return false;
    }
    o->id = given.id;
    o->age = given.age;
    o->max_speed = given.max_speed;
    o->seen = as_seen(&given, set);
    shape *s = &o->expected;
    *s = o->seen;
    s->doubt += set->margins_drift * predicted_age(o, given.age);
    if (set->barriers_obstacle_motion) {
        bool capsule = s->kind == RMPCC_BOX && s->half[0] == 0 && s->half[1] == 0;
        vec swing = capsule ? vec_at(given.swing) : (vec){0};
        vec_store(vec_at(given.velocity), s->velocity);
        vec_store(swing, s->swing);
        s->swing_speed = norm(swing);
        s->speed = norm(vec_at(given.velocity)) + s->swing_speed;
        move_on(s, predicted_age(o, given.age) + set->delay);
    }
    o->usual_age = o->age;
    o->usual_speed = s->speed;
    return true;
}

/* A measured velocity lags, so one that is growing is also raised a little. */
static void find_trend(obstacle *o, float usual_speed, double elapsed) {
    shape *s = &o->expected;
    o->usual_speed = usual_speed + (s->speed - usual_speed) * lesser(1, elapsed / TREND_WINDOW);
    double acceleration = lesser((s->speed - o->usual_speed) / TREND_WINDOW, MOST_ACCELERATION);
    if (fabs(acceleration) <= LEAST_ACCELERATION) {
        return;
    }
    s->trend = acceleration / greater(s->speed, MOVING_SPEED);
    float raised = 1 + VELOCITY_LAG * greater(s->trend, 0);
    vec_store(mul(vec_of(s->velocity), raised), s->velocity);
    s->speed *= raised;
    s->trend /= raised;
}

static void steady_age(obstacle *o, float usual_age, double elapsed, const rmpcc_settings *set) {
    o->usual_age = greater(o->age, lesser(usual_age, o->age + LONGEST_FRAME) - AGE_DECAY * elapsed);
    o->expected.doubt = o->seen.doubt + set->margins_drift * predicted_age(o, o->usual_age);
}

static void continue_from(obstacle *o, const obstacle_past *past, double elapsed, const rmpcc_settings *set) {
    if (o->max_speed > 0) {
        steady_age(o, past->usual_age, elapsed, set);
    }
    if (norm(sub(vec_of(o->expected.centre), vec_of(past->centre))) < SAME_OBSTACLE_STEP) {
        find_trend(o, past->usual_speed, elapsed);
    }
}

/* Obstacles that share an id, or have none, find their pasts by their order. */
static int see(scene *now, const rmpcc_obstacle *obstacles, const order *sorted, int count, double elapsed,
               const rmpcc_settings *set) {
    const obstacle_past *past = now->pasts;
    const obstacle_past *end = past + now->count;
    now->remembered = now->count;
    now->count = 0;
    now->marked = 0;
    now->moving = 0;
    for (int i = 0; i < count; i++) {
        obstacle *o = &now->obstacles[i];
        o->index = sorted ? sorted->entries[i].index : i;
        if (!obstacle_see(o, obstacles + o->index, set)) {
            return o->index;
        }
        while (past < end && past->id < o->id) {
            past++;
        }
        if (past < end && past->id == o->id) {
            continue_from(o, past++, elapsed, set);
        }
        now->marked += o->max_speed > 0;
        now->moving += shape_moves(&o->expected);
    }
    for (int i = 0; i < count; i++) {
        const obstacle *o = &now->obstacles[i];
        now->pasts[i] = (obstacle_past){o->id, .usual_speed = o->usual_speed, .usual_age = o->usual_age};
        memcpy(now->pasts[i].centre, o->expected.centre, sizeof o->expected.centre);
    }
    now->count = count;
    return -1;
}

int scene_see(scene *now, const rmpcc_obstacle *obstacles, int count, double elapsed, const rmpcc_settings *set) {
    return see(now, obstacles, NULL, count, elapsed, set);
}

int scene_see_in_order(scene *now, const rmpcc_obstacle *obstacles, const order *sorted, double elapsed,
                       const rmpcc_settings *set) {
    return see(now, obstacles, sorted, sorted->count, elapsed, set);
}

shape shape_at_rest(const shape *s) {
    shape standing = *s;
    vec_store((vec){0}, standing.velocity);
    vec_store((vec){0}, standing.swing);
    standing.swing_speed = 0;
    standing.speed = 0;
    return standing;
}

solid shape_solid(const shape *s, double time) {
    solid found = {add(vec_of(s->centre), mul(vec_of(s->velocity), time)),
                   {vec_of(s->axes[0]), vec_of(s->axes[1]), vec_of(s->axes[2])},
                   {s->half[0], s->half[1], s->half[2]},
                   .plane = s->kind == RMPCC_PLANE,
                   .triangle = s->kind == TRIANGLE,
                   .tree = s->tree};
    if (s->swing_speed == 0) {
        return found;
    }
    vec half = add(mul(found.axes[2], s->half[2]), mul(vec_of(s->swing), time));
    found.half[2] = norm(half);
    if (found.half[2] > 1e-9) {
        vec z = unit(half);
        found.axes[0] = perpendicular(z);
        found.axes[1] = cross(z, found.axes[0]);
        found.axes[2] = z;
    }
    return found;
}

/* From the centre to the +z end. */
INLINE vectors half_length(const shape *s, lanes time) {
    return plus(times(splat_vector(s->axes[2]), splat(s->half[2])), times(splat_vector(s->swing), time));
}

lanes shape_highest(const shape *s, vectors along, lanes time) {
    if (s->kind == TRIANGLE) {
        lanes x = inner(splat_vector(s->axes[0]), along);
        lanes third = s->half[1] * x + s->half[2] * inner(splat_vector(s->axes[1]), along);
        return inner(shape_centre(s, time), along) + lanes_max(lanes_max(s->half[0] * x, third), splat(0));
    }
    lanes highest = inner(shape_centre(s, time), along) + lanes_abs(inner(half_length(s, time), along));
    for (int i = 0; i < 2; i++) {
        highest += s->half[i] * lanes_abs(inner(splat_vector(s->axes[i]), along));
    }
    return highest;
}

vectors shape_velocity_near(const shape *s, vectors point, lanes time) {
    vectors half = half_length(s, time);
    lanes share = inner(minus(point, shape_centre(s, time)), half) / (inner(half, half) + 1e-12f);
    return plus(splat_vector(s->velocity),
                times(splat_vector(s->swing), lanes_min(lanes_max(share, splat(-1)), splat(1))));
}
