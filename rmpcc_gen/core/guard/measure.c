/* The start of a period: the joints, the obstacles, and the tool against its envelope. */
#include "equipment/equipment.h"
#include "guard/guard.h"

#define SAME_PLACE 1e-3 /* metres or radians */

#define ROUNDING 1e-9 /* seconds */

static const objection NONE;

void guard_create(guard *g, const rmpcc_settings *declared) {
    g->declared = declared;
    g->settings = &g->observed;
    g->envelope.stream = &g->stream;
    model_create(&g->model);
}

/* What was observed comes back with the next reading. */
void guard_configure(guard *g) {
    g->observed = *g->declared;
}

void guard_reset(guard *g, const double *dq) {
    guard_configure(g);
    joints_reset(&g->joints, dq, g->settings);
    g->spare_hold = 0;
    g->missed = 0;
    if (!dq || g->broken.cause == RMPCC_DEAD_READING) {
        g->broken_for = 0;
    }
    if (dq) {
        return;
    }
    g->anchored = false;
    g->unseen = 0;
    g->stop_time = 0;
    g->scene.count = 0;
    g->sightings.count = 0;
    envelope_reset(&g->envelope);
}

static void note_broken(guard *g, objection found) {
    if (isinf(g->broken_for)) {
        return;
    }
    g->broken = found;
    g->broken_by = found.cause == RMPCC_TOO_FAST ? g->scene.obstacles[found.detail[0]].id : 0;
    g->broken_for = found.cause == RMPCC_DEAD_READING ? INFINITY : BROKEN_WAIT;
}

/* The obstacle that it names may have another place in the scene by now. */
static objection still_broken(const guard *g) {
    objection found = g->broken_for > 0 && g->settings->guard_enabled ? g->broken : NONE;
    for (int i = 0; found.cause && g->broken_by && i < g->scene.count; i++) {
        if (g->scene.obstacles[i].id == g->broken_by) {
            found.detail[0] = i;
        }
    }
    return found;
}

/* The policy's station is preferred where it is as near as the guard's own, as where a path doubles back. */
static deviation nearest_point(const guard *g, pose tool) {
    deviation own = envelope_deviation(&g->envelope, tool, g->deviation.at, g->settings);
    if (g->hint.leg == own.at.leg && fabs(g->hint.s - own.at.s) <= SAME_PLACE) {
        return own;
    }
    deviation hinted = envelope_deviation(&g->envelope, tool, g->hint, g->settings);
    bool as_near = true;
    for (int i = 0; i < 2; i++) {
        as_near &= hinted.size[i] <= own.size[i] + SAME_PLACE;
    }
    bool moved_on = hinted.at.leg > own.at.leg && deviation_share(&hinted) < GUARDED_SHARE;
    return as_near || moved_on ? hinted : own;
}

static double commanded_tool_speed(const guard *g, pose tool, const double *dq) {
    double before[JOINTS];
    for (int j = 0; j < JOINTS; j++) {
        before[j] = g->joints.seen[j] - g->settings->period * dq[j];
    }
    return norm(sub(tool.position, tool_at(&g->model, before).position)) / g->settings->period;
}

/* A tool that is slowing down may still have the speed that it was given a lag ago. */
static double lagging_tool_speed(const guard *g, pose tool) {
    const double *earlier = servo_sent(&g->joints.servo, servo_lag_periods(g->settings) - 1);
    return greater(commanded_tool_speed(g, tool, g->joints.dq), commanded_tool_speed(g, tool, earlier));
}

/* A new lead-in starts at the pose that the tool is meant to have, unless something else has moved the arm. */
static void place_jobs(guard *g) {
    pose tool = tool_at(&g->model, g->joints.q);
    pose anchor = g->anchored ? g->deviation.nearest : tool;
    pose trail = g->anchored ? g->measured.nearest : tool;
    if (envelope_place(&g->envelope, tool, anchor, trail, g->settings)) {
        g->hint = (station){.leg = g->envelope.first_leg};
        g->deviation.at = g->hint;
        g->stop_leg = g->hint.leg;
        g->anchored = true;
    }
}

static void locate(guard *g) {
    envelope *e = &g->envelope;
    if (e->placed < e->given) {
        place_jobs(g);
    }
    envelope_retire(e, g->hint.leg < g->stop_leg ? g->hint.leg : g->stop_leg);
    pose seen = tool_at(&g->model, g->joints.seen);
    g->deviation = nearest_point(g, seen);
    g->tool = seen;
    g->measured = g->deviation;
    if (g->settings->delay > 0) {
        g->tool = tool_at(&g->model, g->joints.measured);
        g->measured = envelope_deviation(e, g->tool, g->deviation.at, g->settings);
    }
    double share = deviation_share(&g->deviation);
    g->anchored = g->anchored ? isfinite(share) : share <= 1;
    bool slowing = envelope_speed_limit(e) < e->speed;
    envelope_update_speed(e, slowing ? lagging_tool_speed(g, seen) : 0, g->settings);
    if (!g->settings->guard_enabled) {
        g->stop_leg = g->deviation.at.leg;
    }
}

/* Between two jobs, an arm may be moved by hand or by another program. */
static bool starts_from_rest(const guard *g) {
    bool resting = g->envelope.replaced;
    for (int j = 0; j < JOINTS; j++) {
        resting &= fabs(g->joints.dq[j]) < RESTING_SPEED;
    }
    return resting;
}

static void watch_joints(guard *g) {
    servo *s = &g->joints.servo;
    int dead = servo_ignoring(s, DEAD_TIME, g->declared);
    int astray = servo_astray(s, g->declared);
    if (dead >= 0) {
        note_broken(g, (objection){RMPCC_DEAD_READING, {dead}});
    }
    if (astray < 0) {
        g->observed.lag = greater(g->declared->lag, servo_observe(s, g->joints.moved, g->declared));
        return;
    }
    servo_trust(s);
    g->anchored = false;
    if (!starts_from_rest(g)) {
        note_broken(g, (objection){RMPCC_ASTRAY, {astray}});
    }
}

/* A host that has missed steps may do so again. */
static void watch_host(guard *g) {
    double remembered = g->observed.shield_hold - HOLD_FADE * g->settings->period;
    g->observed.shield_hold = greater(g->declared->shield_hold, greater(remembered, lesser(g->missed, LONGEST_HOLD)));
}

objection guard_measure_joints(guard *g, const double *q) {
    int bad = joints_implausible(q);
    if (bad >= 0) {
        return (objection){RMPCC_BAD_JOINT, {bad}};
    }
    if (!g->joints.ever_known) {
        servo_assume_lag(&g->joints.servo, g->declared->lag);
    }
    joints_measure(&g->joints, q, g->settings);
    if (g->settings->guard_enabled) {
        watch_joints(g);
        watch_host(g);
    } else {
        servo_forget(&g->joints.servo);
    }
    return NONE;
}

static objection measure_obstacles(guard *g, const rmpcc_obstacle *obstacles, int count) {
    if (count < 0 || count > RMPCC_MAX_OBSTACLES) {
        return (objection){RMPCC_BAD_OBSTACLE, {-1}};
    }
    order_update(&g->order, obstacles, count);
    int bad = scene_see_in_order(&g->scene, obstacles, &g->order, g->unseen, g->settings);
    if (bad >= 0) {
        return (objection){RMPCC_BAD_OBSTACLE, {bad}};
    }
    objection found = sightings_check(&g->sightings, &g->scene, g->unseen, &g->model, g->joints.measured);
    if (found.cause && g->settings->guard_enabled) {
        note_broken(g, found);
    }
    g->unseen = 0;
    return NONE;
}

/* Braking harder keeps to the stop's line. With a load, the torques may allow no more than was checked. */
static void shorten_stop(guard *g) {
    if (g->model.load.mass == 0) {
        g->joints.braking = greater(g->joints.braking, joints_braking_share(true, g->settings));
    }
}

objection guard_measure(guard *g, const double *q, const rmpcc_obstacle *obstacles, int count) {
    objection fault = guard_measure_joints(g, q);
    if (!fault.cause) {
        fault = measure_obstacles(g, obstacles, count);
    }
    if (!fault.cause) {
        fault = still_broken(g);
    }
    if (fault.cause) {
        return fault;
    }
    locate(g);
    if (g->spare_hold < -ROUNDING && g->settings->guard_enabled && !guard_can_stop(g)) {
        note_broken(g, (objection){RMPCC_MISSED_STEPS, {0}});
        shorten_stop(g);
    }
    g->spare_hold = greater(g->spare_hold, 0);
    return still_broken(g);
}
