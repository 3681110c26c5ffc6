#include "avoidance/allowance.h"

#include <string.h>

#include "guard/workspace.h"
#include "stream/constants.h"

void allowance_reset(allowance *a) {
    *a = (allowance){.envelope_speed = INFINITY, INFINITY, INFINITY, {INFINITY, INFINITY}};
    separation_reset(&a->separation);
}

static path_effort effort_at(const jacobian *j, const arm *now, const waypoint *here, const rmpcc_settings *set) {
    lanes slopes[JOINTS];
    double dq[JOINTS];
    jacobian_solve(j, vectors_of(here->slope), vectors_of(rotated(here->at.turn, here->turn)), slopes);
    for (int joint = 0; joint < JOINTS; joint++) {
        dq[joint] = slopes[joint][0];
    }
    twists t;
    arm_twists(now, slopes, &t);
    return (path_effort){greater(joints_braking_time(dq, joints_braking_share(true, set)), LEAST_BRAKING),
                         greater(arm_fastest_speed(now, &t)[0], 1), here->slope, 1};
}

void allowance_update(allowance *a, const guard *g, const waypoint *here, double asked, barriers *b) {
    const rmpcc_settings *set = g->settings;
    const rmpcc_envelope *given = envelope_limits(&g->envelope);
    if (!set->guard_enabled) {
        allowance_reset(a);
        return;
    }
    a->envelope_speed = given->speed > 0 ? g->envelope.speed_limit : g->envelope.speed;
    for (int i = 0; i < 2; i++) {
        a->deviations[i] = PLANNED_DEVIATION * g->deviation.limit[i];
    }
    double wanted = lesser(PLANNED_SPEED * a->envelope_speed, greater(2 * asked, FASTEST_DODGE));
    if (g->scene.marked || given->arm_speed > 0) {
        path_effort effort = effort_at(b->jacobians, b->arms, here, set);
        a->envelope_speed =
            lesser(a->envelope_speed, given->arm_speed > 0 ? given->arm_speed / effort.fastest : INFINITY);
        separation_update(&a->separation, b->arms, &g->scene, effort, wanted, set, &b->budget);
    } else {
        separation_reset(&a->separation);
    }
    a->path_speed = lesser(PLANNED_SPEED * a->envelope_speed, a->separation.speed);
    a->tool_speed = ROW_SPEED * a->envelope_speed;
    if (b->touching) {
        a->tool_speed = lesser(a->tool_speed, set->barriers_recovery_speed);
    }
    if (set->shield_contact_speed > 0) {
        a->tool_speed = lesser(a->tool_speed, a->separation.speed * ROW_SPEED / PLANNED_SPEED);
    }
}

/* It fades away on the path, where an error has no direction to speak of and its row would only brake the tool. */
static vec outward_of(const deviation *d, int kind) {
    return mul(d->errors[kind], 1 / greater(d->size[kind], lesser(ENVELOPE_CORE, d->limit[kind] / 10)));
}

/* Take off what the envelope will have grown by, in `seconds`. */
static deviation expected(deviation d, const vec onward[2], double seconds) {
    for (int i = 0; i < 2; i++) {
        double speed = norm(onward[i]);
        if (speed > 0) {
            double ahead = clamp(dot(d.errors[i], onward[i]) / speed, 0, speed * seconds);
            d.errors[i] = sub(d.errors[i], mul(onward[i], ahead / speed));
            d.size[i] = norm(d.errors[i]);
        }
    }
    return d;
}

/* What the tool may not pass, and the way there. */
typedef struct {
    double room;
    vec outward;
} bound;

/* The guard keeps a moving tool further from a wall, by the spread of its stop. In a steady motion about half of that
 * is for uneven lags. */
static double wall_clearance(const guard *g, const double *dq) {
    double speed = tool_travel_bound(&g->model, dq);
    return WORKSPACE_INSET / 2 + 2 * UNEVEN_SHARE * g->settings->lag * speed;
}

/* Of the distance's own limit and the workspace's walls, that which the tool is set to reach first. */
static bound nearest_bound(bound found, const rmpcc_workspace *w, vec tool, vec way, double clearance) {
    for (int wall = 0; wall < WALLS && workspace_given(w); wall++) {
        bound other = {workspace_room(w, wall, tool) - clearance, workspace_outward(w, wall)};
        if (other.room - dot(other.outward, way) < found.room - dot(found.outward, way)) {
            found = other;
        }
    }
    return found;
}

bool allowance_at_wall(const guard *g) {
    double room = PLANNED_DEVIATION * g->deviation.limit[POSITION] - g->deviation.size[POSITION];
    return workspace_least_room(&envelope_limits(&g->envelope)->workspace, g->tool.position) < room;
}

/* For the stages in one block of lanes. */
static void write_block(const allowance *allowed, const guard *g, const barriers *b, int block,
                        const trajectory *nominal, double gain, deviation *d, parameters *p) {
    const arm *a = &b->arms[block];
    const rmpcc_workspace *workspace = &envelope_limits(&g->envelope)->workspace;
    vectors tool = arm_tool(a);
    vectors outward = {0};
    vectors dragging = {0};
    vectors turning = {0};
    lanes overshot[JOINTS] = {0};
    int stages = STAGES - block * WIDTH < WIDTH ? STAGES - block * WIDTH : WIDTH;
    for (int lane = 0; lane < stages; lane++) {
        int k = block * WIDTH + lane;
        stage_parameters *stage = &p[k].of;
        if (k) {
            d->at.s += nominal->x[k].s - nominal->x[k - 1].s;
            *d = envelope_deviation(&g->envelope, b->tools[k], d->at, g->settings);
        }
        deviation off = expected(*d, allowed->onward, LONGEST_LEAD + a->time[lane]);
        bound bounds[2];
        for (int i = 0; i < 2; i++) {
            bounds[i] = (bound){PLANNED_DEVIATION * off.limit[i] - off.size[i], outward_of(&off, i)};
        }
        vec way = mul(sub(b->tools[k + 1].position, b->tools[k].position), 1 / (gain * stage->dt));
        double clearance = wall_clearance(g, nominal->x[k + 1].dq);
        bounds[POSITION] = nearest_bound(bounds[POSITION], workspace, b->tools[k].position, way, clearance);
        for (int i = 0; i < 2; i++) {
            stage->envelope_room[i] = clamp(bounds[i].room, -g->settings->barriers_recovery_speed / gain, ENVELOPE_FAR);
        }
        for (int j = 0; j < JOINTS; j++) {
            overshot[j][lane] = nominal->x[k + 1].dq[j] + OVERSHOOT_LAGS * g->settings->lag * nominal->u[k].ddq[j];
        }
        vec axis = bounds[ORIENTATION].outward;
        set_lane(&outward, lane, bounds[POSITION].outward);
        set_lane(&turning, lane, sub(axis, mul(d->along[ORIENTATION], dot(axis, d->turn))));
        set_lane(&dragging, lane, mul(d->along[POSITION], -dot(axis, d->turn)));
    }
    twists t;
    arm_twists(a, overshot, &t);
    vectors velocity = arm_tool_velocity(a, &t);
    vectors heading = times(velocity, 1 / (lengths(velocity) + 1e-9f));
    lanes distance[JOINTS], angle[JOINTS], speed[JOINTS];
    arm_gradient(a, 0, JOINTS, outward, crossed(tool, outward), distance);
    arm_gradient(a, 0, JOINTS, dragging, plus(turning, crossed(tool, dragging)), angle);
    arm_gradient(a, 0, JOINTS, heading, crossed(tool, heading), speed);
    for (int lane = 0; lane < stages; lane++) {
        stage_parameters *stage = &p[block * WIDTH + lane].of;
        for (int j = 0; j < JOINTS; j++) {
            stage->distance_slope[j] = distance[j][lane];
            stage->angle_slope[j] = angle[j][lane];
            stage->speed_slope[j] = speed[j][lane];
        }
        stage->envelope_gain = gain;
        stage->top_speed = lesser(allowed->tool_speed, ENVELOPE_FAR);
        stage->overshoot_time = OVERSHOOT_LAGS * g->settings->lag;
    }
}

static void write_no_envelope(parameters *p) {
    for (int k = 0; k < STAGES; k++) {
        stage_parameters *stage = &p[k].of;
        stage->envelope_room[POSITION] = ENVELOPE_FAR;
        stage->envelope_room[ORIENTATION] = ENVELOPE_FAR;
        stage->envelope_gain = 1;
        stage->top_speed = ENVELOPE_FAR;
        memset(stage->distance_slope, 0, sizeof stage->distance_slope);
        memset(stage->angle_slope, 0, sizeof stage->angle_slope);
        memset(stage->speed_slope, 0, sizeof stage->speed_slope);
    }
}

void allowance_write(const allowance *a, const guard *g, const barriers *b, const trajectory *nominal, parameters *p) {
    const rmpcc_settings *set = g->settings;
    if (!set->guard_enabled) {
        write_no_envelope(p);
        return;
    }
    double braking = joints_braking_time(nominal->x->dq, set->limits_acceleration);
    double gentlest = envelope_limits(&g->envelope)->acceleration;
    if (gentlest > 0) {
        braking = greater(braking, g->envelope.speed / (PLANNED_ACCELERATION * gentlest));
    }
    double gain = 1 / (ENVELOPE_TIME + set->lag + braking / 2);
    deviation d = g->deviation;
    for (int block = 0; block < BLOCKS; block++) {
        write_block(a, g, b, block, nominal, gain, &d, p);
    }
}

/* How far the tool moves for a radian of one joint. */
static double lever_of(const arm *now, int joint) {
    const frame *f = &now->frames[joint + 1];
    return lengths(plus(f->linear, crossed(f->angular, arm_tool(now))))[0];
}

void allowance_accelerations(const guard *g, const arm *now, double most[JOINTS]) {
    double limit = g->settings->guard_enabled ? envelope_limits(&g->envelope)->acceleration : 0;
    for (int joint = 0; joint < JOINTS; joint++) {
        most[joint] = g->settings->limits_acceleration * model_acceleration[joint];
        if (limit > 0) {
            most[joint] = lesser(most[joint], JOINT_ACCELERATION_SHARE * limit / (lever_of(now, joint) + 1e-6));
        }
    }
}
