#include "reference/target.h"

#include <string.h>

#include "reference/speed.h"

static const rmpcc_path *job_at(const path_point *at) {
    return &at->segment->path.given;
}

static void errors_from(const offset *o, const waypoint *wanted, const path_point *at, pose tool, vec errors[2]) {
    pose_errors(offset_applied(o, *wanted, tool, job_at(at)->free_axis).at, tool, errors);
}

void target_rejoin(target *t) {
    t->offset = NO_OFFSET;
    errors_from(&NO_OFFSET, &t->points->planned, t->points, t->tool.pose, t->offset.way);
}

void target_restart(target *t, const queue *q, double s, pose tool) {
    t->tool.pose = tool;
    queue_at(q, s, t->cursors, t->points);
    target_rejoin(t);
}

double target_open(target *t, const queue *q, pose tool, pose soon, double seconds, const rmpcc_settings *set) {
    memset(t->cursors, 0, sizeof t->cursors);
    target_restart(t, q, 0, tool);
    const path_point *at = t->points;
    waypoint start = offset_applied(&NO_OFFSET, at->planned, tool, job_at(at)->free_axis);
    vec slopes[2] = {start.slope, rotated(start.at.turn, start.turn)};
    vec moved[2];
    pose_errors(tool, soon, moved);
    bool near = norm(t->offset.way[POSITION]) < set->tunnel_position &&
                norm(t->offset.way[ORIENTATION]) < set->tunnel_orientation;
    double turned = TURN_LENGTH * TURN_LENGTH * dot(moved[ORIENTATION], slopes[ORIENTATION]);
    double along = (dot(moved[POSITION], slopes[POSITION]) + turned) / seconds;
    double most = stopping_speed(at->segment->path.length, speed_acceleration(job_at(at), set), STOPPING_TAIL);
    double speed = near ? clamp(along, 0, most) : 0;
    for (int i = 0; i < 2; i++) {
        t->offset.rate[i] = sub(mul(moved[i], 1 / seconds), mul(slopes[i], speed));
    }
    return speed;
}

/* Drag one kind of offset after a tool that is more than the leash beyond its tolerance, and note where that leaves
 * the tool. */
static void drag(target *t, int kind, vec behind, double softness, const rmpcc_settings *set) {
    location *tool = &t->tool;
    double tolerance = tool->tolerance[kind];
    double plain = plain_tolerance(set, kind);
    double leash = set->tunnel_leash / sqrt(PATH_LENGTH_OF[kind]);
    double furthest = lesser((plain + leash) / softness, tolerance + leash);
    if (norm(behind) > furthest) {
        offset_drag(&t->offset, kind, mul(behind, 1 - furthest / norm(behind)));
    }
    double way = norm(t->offset.way[kind]);
    /* A tool that passes through a new path's start at speed is not on it: it would be this far off at rest. */
    vec rate = t->offset.rate[kind];
    double overrun = PATH_LENGTH_OF[kind] * dot(rate, rate) / (2 * speed_acceleration(job_at(t->points), set));
    tool->offset += PATH_LENGTH_OF[kind] * way;
    tool->on_path &= greater(way, overrun) < JOINED_SHARE * lesser(plain, tolerance) && tool->errors[kind] < tolerance;
    tool->dragged_out |= way > tolerance;
}

void target_locate(target *t, const queue *q, const trajectory *nominal, pose now, const double softness[2],
                   const rmpcc_settings *set) {
    for (int k = 0; k <= STAGES; k++) {
        queue_at(q, nominal->x[k].s, &t->cursors[k], &t->points[k]);
    }
    target_measure(t, now, softness, set);
}

void target_measure(target *t, pose now, const double softness[2], const rmpcc_settings *set) {
    const path_point *at = t->points;
    location *tool = &t->tool;
    double before = tool->errors[POSITION];
    *tool = (location){.pose = now, .on_path = true};
    tool->own_tolerance = at->here.tolerance[POSITION] > 0 || at->here.tolerance[ORIENTATION] > 0;
    vec errors[2];
    vec from_plan[2];
    vec from_target[2];
    errors_from(&NO_OFFSET, &at->here, at, now, errors);
    errors_from(&NO_OFFSET, &at->planned, at, now, from_plan);
    errors_from(&t->offset, &at->planned, at, now, from_target);
    vec tangent = mul(at->here.slope, 1 / sqrt(dot(at->here.slope, at->here.slope) + 1e-12));
    tool->ahead = dot(from_plan[POSITION], at->here.slope);
    tool->lag_error = fabs(dot(errors[POSITION], tangent));
    tool->contour_error = norm(sub(errors[POSITION], mul(tangent, dot(errors[POSITION], tangent))));
    for (int i = 0; i < 2; i++) {
        tool->errors[i] = norm(errors[i]);
        tool->planned_errors[i] = norm(from_plan[i]);
        tool->tolerance[i] = tolerance_at(&at->here, set, i);
        tool->outside |= (i == POSITION ? tool->contour_error : tool->errors[i]) > tool->tolerance[i];
        drag(t, i, from_target[i], softness[i], set);
    }
    tool->receding = tool->errors[POSITION] > before + RECEDING_SPEED * set->period;
}

static void write_pose(const waypoint *w, bool free_axis, parameters *p) {
    stage_parameters *stage = &p->of;
    double follows = !p->settings.motion_timed; /* with no slope in s, the arm cannot hold s back */
    vec_put(w->at.position, stage->point);
    vec_put(mul(w->slope, follows), stage->slope);
    vec_put(mul(w->bend, follows), stage->bend);
    vec_put(w->at.turn.v, stage->quaternion);
    stage->quaternion[3] = w->at.turn.w;
    vec_put(mul(w->turn, follows), stage->turn);
    stage->free_axis[2] = free_axis;
}

void target_write(target *t, const trajectory *nominal, const pose *tools, double speed, parameters *p) {
    const segment *first = t->points->segment;
    double acceleration = speed_acceleration(&first->path.given, &p->settings);
    offset o = t->offset;
    for (int k = 0; k <= STAGES; k++) {
        const path_point *at = &t->points[k];
        waypoint tracked = offset_applied(&o, at->planned, tools[k], job_at(at)->free_axis);
        pose_errors(tracked.at, tools[k], t->errors[k]);
        write_pose(&tracked, job_at(at)->free_axis, p + k);
        stage_parameters *stage = &p[k].of;
        stage->s = at->s + (at->segment == first ? 0 : first->path.length);
        memcpy(stage->q, nominal->x[k].q, sizeof nominal->x[k].q);
        o = offset_glided(o, speed, acceleration, stage->dt);
    }
    t->offset = offset_glided(t->offset, speed, acceleration, p->settings.period);
}

void target_slow(target *t, double left) {
    for (int i = 0; i < 2; i++) {
        t->offset.rate[i] = mul(t->offset.rate[i], left);
    }
}
