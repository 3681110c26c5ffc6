/* The arm's distances along a stop: from itself, from obstacles, and from all that a person could reach. */
#include "distance/capsules.h"
#include "distance/nearby.h"
#include "guard/guard.h"

/* For each part, the seconds from now in which it may be too fast to be touched. */
static void find_exposures(guard *g, const stop *s, const stretch *samples, double exposures[PARTS]) {
    const rmpcc_settings *set = g->settings;
    double speeds[PARTS];
    double fastest = 0;
    double unsettled = 0;
    for (int i = 0; i < PARTS; i++) {
        speeds[i] = 0;
        if (g->model.parts[i].joint) {
            speeds[i] = greatest(arm_part_speed(&samples->arm, &samples->twists, i));
            if (set->shield_contact_speed > 0) {
                speeds[i] = greater(speeds[i], arm_part_speed(&samples->arm, &samples->overshot, i)[0]);
            }
        }
        fastest = greater(fastest, speeds[i]);
        double behind = 0;
        for (int j = 0; j < g->model.parts[i].joint; j++) {
            behind +=
                g->model.parts[i].levers[j] * (g->joints.servo.joints[j].unsettled + fabs(s->dq[j] - g->joints.dq[j]));
        }
        unsettled = greater(unsettled, behind);
    }
    for (int i = 0; i < PARTS; i++) {
        /* A link that is to be at rest must also wait for the rest of the arm, whose braking shakes it. */
        double speed = set->shield_contact_speed > 0 || speeds[i] == 0 ? speeds[i] : fastest;
        exposures[i] = stop_time(s->braking, speed, unsettled, set->shield_contact_speed, set);
        g->exposure = greater(g->exposure, exposures[i]);
    }
}

static bool out_of_reach(const motion *m, int index, const obstacle *o, double exposure, float *normal) {
    double reach = o->max_speed * (o->age + exposure) + o->seen.doubt;
    demand d = {reach + GUARD_RESERVE, .strict = true};
    return sweep_clears_shape(m, index, &o->seen, d, normal);
}

/* The arm never drives into an obstacle where it is, even if that is on its way elsewhere. */
static bool does_not_strike(const motion *m, int index, const obstacle *o, float *normal) {
    if (!shape_moves(&o->expected)) {
        return sweep_clears_shape(m, index, &o->seen, (demand){o->seen.doubt, GUARD_RESERVE, false}, normal);
    }
    shape standing = shape_at_rest(&o->expected);
    return sweep_clears_shape(m, index, &standing, (demand){0, GUARD_RESERVE, false}, normal);
}

static double settling_time(const guard *g) {
    return SETTLING_LAGS * g->settings->lag + RESTING_TIME;
}

/* If the obstacle keeps its velocity. This is a best effort. */
static bool rests_in_time(const guard *g, const motion *m, int index, const obstacle *o, float *normal) {
    if (g->dodging || !shape_moves(&o->expected)) {
        return true;
    }
    demand d = {o->seen.doubt + o->expected.speed * settling_time(g), .strict = true};
    return sweep_clears_shape(m, index, &o->expected, d, normal);
}

/* A part that is slow enough may be touched by an obstacle with a `max_speed`, and need not stop for it. */
static rmpcc_cause check_part(const guard *g, const motion *m, int index, const obstacle *o, const double *exposures,
                              float *normal) {
    if (o->max_speed > 0 && exposures[index] > 0) {
        return out_of_reach(m, index, o, exposures[index], normal) ? RMPCC_NO_CAUSE : RMPCC_REACH;
    }
    bool clear = does_not_strike(m, index, o, normal) && (o->max_speed > 0 || rests_in_time(g, m, index, o, normal));
    return clear ? RMPCC_NO_CAUSE : RMPCC_OBSTACLE;
}

/* Boxes that hold the parts between the stop's samples, and within its spread. */
static void place_boxes(const motion *m, part_boxes boxes[PART_BLOCKS]) {
    nearby_place(boxes, m->arm, 1);
    for (int i = 0; i < PARTS; i++) {
        sweep moves = sweep_of(m, i, 0);
        boxes[i / WIDTH].growth[i % WIDTH] += moves.travel / 2 + moves.spread;
    }
}

/* A bit for each part of a block that is not further off than any demand of check_part. */
static unsigned parts_near(const guard *g, const motion *m, const part_boxes *boxes, const obstacle *o) {
    float demanded = o->seen.doubt + GUARD_RESERVE;
    mask near = nearby_gaps(boxes, &o->seen) < demanded + o->max_speed * (o->age + (float)g->exposure);
    if (shape_moves(&o->expected)) {
        float time = greater(m->arm->time[WIDTH - 1], g->settings->delay) + settling_time(g);
        near |= nearby_gaps(boxes, &o->expected) < demanded + o->expected.speed * time;
    }
    return lanes_bits(near) & boxes->moving;
}

static objection check_obstacles(guard *g, const stop *s, const stretch *samples) {
    const motion *m = &samples->motion;
    double exposures[PARTS];
    if (g->scene.marked) {
        find_exposures(g, s, samples, exposures);
    }
    part_boxes boxes[PART_BLOCKS];
    place_boxes(m, boxes);
    g->budget -= g->scene.count * PART_BLOCKS / 2;
    for (int number = 0; number < g->scene.count; number++) {
        const obstacle *o = &g->scene.obstacles[number];
        for (int block = PART_BLOCKS - 1; block >= 0; block--) {
            for (unsigned near = parts_near(g, m, &boxes[block], o); near;) {
                int lane = 31 - __builtin_clz(near);
                int i = block * WIDTH + lane;
                near ^= 1u << lane;
                rmpcc_cause cause = check_part(g, m, i, o, exposures, g->obstacle_normals[number % CACHED_NORMALS][i]);
                if (cause || g->budget < 0) {
                    return (objection){g->budget < 0 ? RMPCC_CROWDED : cause, {number, i}};
                }
            }
        }
    }
    return (objection){g->budget < 0 ? RMPCC_CROWDED : RMPCC_NO_CAUSE, {0}};
}

/* At the samples alone: the capsules stand well clear of the links, and only a reflex of the robot is at stake. */
static objection check_capsules(const arm *a) {
    placed_capsules placed;
    capsules_place(&placed, a);
    for (int i = 0; i < CAPSULE_PAIRS; i++) {
        lanes gaps = capsules_gap(&placed, i);
        if (least(gaps) < lesser(GUARD_RESERVE, gaps[0] - 1e-6)) {
            return (objection){RMPCC_CAPSULES, {model_capsule_pairs[i][0], model_capsule_pairs[i][1]}};
        }
    }
    return (objection){0};
}

objection guard_check_distances(guard *g, const stop *s, const stretch *samples) {
    const motion *m = &samples->motion;
    for (int i = 0; i < g->model.kept_apart_count; i++) {
        const int *parts = g->model.kept_apart[i];
        if (!sweep_clears_part(m, parts[1], parts[0], (demand){0, GUARD_RESERVE, false}, g->pair_normals[i])) {
            return (objection){RMPCC_SELF_COLLISION, {parts[0], parts[1]}};
        }
    }
    objection found = g->scene.count ? check_obstacles(g, s, samples) : (objection){0};
    return found.cause ? found : check_capsules(&samples->arm);
}
