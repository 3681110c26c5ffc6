#include "guard/workspace.h"
#include "policy/state.h"

#define END_OF_CURVE 2e-3 /* seconds of it that may be left at the last pose */

static const pose_polyline *sent(const policy *c) {
    return c->guard->envelope.stream;
}

/* Seconds from the last call until this period's command takes effect. */
static double since_call(const policy *c) {
    return c->guard->envelope.clock - sent(c)->given_at + c->settings->delay;
}

static stream_limits limits_of(const policy *c) {
    const rmpcc_pace *pace = &sent(c)->pace;
    double speed = PLANNED_SPEED * policy_job(c)->envelope.speed;
    double turning = pace->turn_speed > 0 ? pace->turn_speed : lesser(pace->speed / TURN_LENGTH, STREAM_TURN_SPEED);
    double gentlest = pace->envelope.acceleration;
    return (stream_limits){{speed, turning}, gentlest > 0 ? PLANNED_ACCELERATION * gentlest : INFINITY};
}

void streaming_end(policy *c) {
    streaming *st = &c->stream;
    c->streaming = NO_STREAM;
    c->allowance.onward[POSITION] = (vec){0};
    c->allowance.onward[ORIENTATION] = (vec){0};
    st->fresh = false;
    st->gripper.since = INFINITY;
    gripper_close(&st->gripper);
}

/* The first call opens a job as a path does. Later ones only take its place. */
void policy_stream(policy *c, long long job) {
    if (!c->streaming) {
        policy_follow(c, job);
    }
    c->job = job;
    c->reported_job = job;
    c->queue.segments->job = job;
    c->stream.fresh = true;
}

/* The first call's job holds the tool's pose, so the offset has the tool's velocity. */
static moving_pose take_reference(policy *c) {
    streaming *st = &c->stream;
    if (c->streaming == TARGETS) {
        return st->pursuit.reference;
    }
    if (c->streaming == CHUNKS) {
        return schedule_reference(&st->schedule, c->s, c->v_s);
    }
    offset *o = &c->target.offset;
    moving_pose found = {c->target.tool.pose, {o->rate[POSITION], o->rate[ORIENTATION]}};
    *o = NO_OFFSET;
    st->travelled = 0;
    st->mark = found.at;
    return found;
}

static void open_target(policy *c, moving_pose reference) {
    streaming *st = &c->stream;
    const timed_pose *target = sent(c)->poses;
    double received_at = sent(c)->given_at;
    if (c->streaming == TARGETS) {
        filter_update(&st->filter, target->at, received_at + target->time, received_at);
    } else {
        filter_open(&st->filter, target->at, received_at + target->time, received_at);
        st->pursuit = (pursuit){.reference = reference};
        gripper_close(&st->gripper);
    }
    c->v_s = 0;
    path *held = &c->queue.segments->path;
    const double usual[2] = {TRACKING_DISTANCE, TRACKING_ANGLE};
    for (int i = 0; i < 2; i++) {
        held->given.tolerance[i] = held->given.tolerance[i] > 0 ? held->given.tolerance[i] : usual[i];
    }
}

static backlog backlog_of(const policy *c) {
    const streaming *st = &c->stream;
    if (c->streaming != CHUNKS) {
        return (backlog){.next = st->chunk.count};
    }
    backlog left = {.elapsed = sent(c)->given_at - st->chunk.given_at, .gripper = st->gripper.value};
    while (left.next < st->chunk.count && st->schedule.curve.pose_times[left.next] <= c->s / SCHEDULE_SPEED) {
        left.next++;
    }
    return left;
}

static void open_chunk(policy *c, moving_pose reference) {
    streaming *st = &c->stream;
    backlog_join(&st->chunk, backlog_of(c), &c->guard->envelope, c->settings);
    c->v_s = schedule_open(&st->schedule, &st->chunk, reference, c->settings->delay, limits_of(c));
    c->queue.segments->path.length = SCHEDULE_SPEED * curve_duration(&st->schedule.curve);
    st->next_pose = 0;
    gripper_open(&st->gripper, &st->chunk, &st->schedule.curve);
}

void streaming_open(policy *c) {
    streaming *st = &c->stream;
    if (!st->fresh) {
        return;
    }
    moving_pose reference = take_reference(c);
    c->queue.segments->path = envelope_course(&c->guard->envelope, c->job)->path;
    if (sent(c)->kind == TARGETS) {
        open_target(c, reference);
    } else {
        open_chunk(c, reference);
    }
    c->s = 0;
    c->left_at = 0;
    c->streaming = sent(c)->kind;
    st->fresh = false;
}

static void head_along(streaming *st, pose at, const vec velocity[2]) {
    st->speed = greater(norm(velocity[POSITION]), TURN_LENGTH * norm(velocity[ORIENTATION]));
    double scale = 1 / greater(st->speed, 1e-9);
    st->heading = (waypoint){.at = at, .slope = mul(velocity[POSITION], scale)};
    st->heading.turn = mul(rotated(inverse(at.turn), velocity[ORIENTATION]), scale);
}

/* The goal slows as it nears a wall. */
static void confine(moving_pose *goal, const rmpcc_workspace *w) {
    goal->at.position = workspace_confine(w, goal->at.position);
    vec later = workspace_confine(w, add(goal->at.position, mul(goal->velocity[POSITION], COASTING_TIME)));
    goal->velocity[POSITION] = mul(sub(later, goal->at.position), 1 / COASTING_TIME);
}

static overrun overrun_of(const policy *c) {
    const rmpcc_settings *set = c->settings;
    const double *limits = c->guard->deviation.limit;
    double time = set->delay + set->lag + c->stream.filter.interval;
    return (overrun){{OVERRUN_SHARE * limits[POSITION], OVERRUN_SHARE * limits[ORIENTATION]}, time};
}

/* The offset that the tool has dragged out moves the reference itself, which heads for the target from there. */
static void pursue(policy *c) {
    streaming *st = &c->stream;
    pursuit_drag(&st->pursuit, c->target.offset.way);
    c->target.offset = NO_OFFSET;
    st->goal = filter_predict(&st->filter, c->guard->envelope.clock, c->settings->delay);
    confine(&st->goal, &policy_job(c)->envelope.workspace);
    stream_limits most = limits_of(c);
    double share = policy_crowding_share(c) * lesser(c->speed.override, 1);
    most.speed[POSITION] = lesser(share * most.speed[POSITION], c->allowance.path_speed);
    most.speed[ORIENTATION] = lesser(share * most.speed[ORIENTATION], c->allowance.path_speed / TURN_LENGTH);
    vec wanted[2];
    pose_errors(st->pursuit.reference.at, st->goal.at, wanted);
    for (int i = 0; i < 2; i++) {
        vec closing = at_most(mul(wanted[i], PURSUIT_GAIN), GENTLE_SPEED / STREAM_LENGTH_OF[i]);
        wanted[i] = add(closing, st->goal.velocity[i]);
    }
    head_along(st, st->pursuit.reference.at, wanted);
    pose poses[STAGES + 1];
    pursuit_advance(&st->pursuit, st->goal, most, overrun_of(c), c->parameters, poses);
    for (int k = 0; k <= STAGES; k++) {
        c->target.points[k].s = 0;
        c->target.points[k].here = (waypoint){.at = poses[k]};
    }
}

static void keep_schedule(policy *c) {
    streaming *st = &c->stream;
    moving_pose on_time = schedule_reference(&st->schedule, c->s, SCHEDULE_SPEED);
    head_along(st, on_time.at, on_time.velocity);
    schedule_points(&st->schedule, &c->nominal, c->allowance.path_speed, c->parameters, c->target.points);
}

void streaming_locate(policy *c) {
    if (c->streaming == TARGETS) {
        pursue(c);
    } else {
        keep_schedule(c);
    }
    for (int k = 0; k <= STAGES; k++) {
        path_point *at = &c->target.points[k];
        at->segment = c->queue.segments;
        at->here.tolerance[POSITION] = policy_job(c)->tolerance[POSITION];
        at->here.tolerance[ORIENTATION] = policy_job(c)->tolerance[ORIENTATION];
        at->planned = at->here;
    }
    target_measure(&c->target, c->barriers.tools[0], c->weights.softness, c->settings);
    for (int i = 0; i < 2; i++) {
        c->allowance.onward[i] = c->streaming == TARGETS ? c->stream.goal.velocity[i] : (vec){0};
    }
}

/* The pursuit has its own clock, so s stays at 0. */
static void write_no_speed(speed_plan *sp, parameters *p) {
    sp->goal = 0;
    for (int k = 0; k <= STAGES; k++) {
        stage_parameters *stage = &p[k].of;
        stage->v_des = 0;
        stage->a_des = 0;
        stage->crawl = 0;
        stage->length = 1;
        stage->progress_scale = 1;
    }
}

void streaming_write_speed(policy *c, double share) {
    streaming *st = &c->stream;
    speed_plan *sp = &c->speed;
    bool stopped = sp->limits[BY_OFFSET] == 0 || c->allowance.path_speed == 0;
    if (c->streaming == TARGETS) {
        write_no_speed(sp, c->parameters);
    } else {
        schedule_limits most = {since_call(c), stopped ? 0 : lesser(share, policy_crowding_share(c)),
                                c->allowance.path_speed};
        schedule_write(&st->schedule, most, sp, &c->nominal, c->parameters);
    }
    sp->wanted = greater(st->speed, CUSP_SPEED);
    sp->binding = share < 1 ? BY_TOLERANCE : BY_JOB;
    if (c->allowance.separation.speed < sp->wanted) {
        sp->binding = BY_SEPARATION;
    }
}

void streaming_slow(streaming *st, double left) {
    for (int i = 0; i < 2; i++) {
        st->pursuit.reference.velocity[i] = mul(st->pursuit.reference.velocity[i], left);
        st->schedule.join.rate[i] = mul(st->schedule.join.rate[i], left);
    }
}

static double reference_speed(const policy *c) {
    if (c->streaming == TARGETS) {
        return norm(c->stream.pursuit.reference.velocity[POSITION]);
    }
    return norm(c->target.points->here.slope) * c->v_s;
}

void streaming_attract(policy *c, attraction *to) {
    streaming *st = &c->stream;
    to->homing = c->settings->weights_posture * lesser(1, fabs(reference_speed(c)) / GENTLE_SPEED);
    if (!sent(c)->has_joints) {
        return;
    }
    double soon = c->nominal.x[STAGES].s / SCHEDULE_SPEED;
    while (st->next_pose < st->chunk.count - 1 && st->schedule.curve.pose_times[st->next_pose] < soon) {
        st->next_pose++;
    }
    double allowed = lesser(lesser(c->speed.override, 1), c->allowance.path_speed / GENTLE_SPEED);
    to->home = st->chunk.poses[st->next_pose].q;
    to->homing = allowed * allowed * CHUNK_POSTURE_WEIGHT;
}

static bool at_end_of_curve(const policy *c) {
    return c->queue.segments->path.length - c->s < SCHEDULE_SPEED * END_OF_CURVE;
}

static bool has_arrived(const policy *c) {
    const pose_polyline *given = sent(c);
    const gripper *g = &c->stream.gripper;
    vec errors[2];
    pose_errors(given->poses[given->count - 1].at, c->target.tool.pose, errors);
    bool arrived = at_end_of_curve(c) && g->next == g->count && !given->confined;
    for (int i = 0; i < 2; i++) {
        bool held_back = c->modes.hindrance != UNHINDERED && given->pace.tolerance[i] > 0;
        arrived &= norm(errors[i]) <= (held_back ? given->pace.tolerance[i] : progress_arrival_error(&c->progress, i));
    }
    return arrived && progress_at_rest(&c->progress, c->last_dq);
}

/* A stream may stand still, so only a tool that something holds back can be blocked. No call restarts that clock. */
static rmpcc_status status_of(policy *c, bool held, const rmpcc_result *result) {
    streaming *st = &c->stream;
    const location *tool = &c->target.tool;
    vec moved[2];
    pose_errors(st->mark, tool->pose, moved);
    bool hindered = held || result->cause || c->speed.binding != BY_JOB || c->speed.override == 0;
    hindered |= sent(c)->confined || c->crowded_for > 0 || tool->outside;
    bool arrived = has_arrived(c);
    c->progress.waiting += c->settings->period;
    if (arrived || !hindered || norm(moved[POSITION]) + TURN_LENGTH * norm(moved[ORIENTATION]) > LEAST_PROGRESS) {
        st->mark = tool->pose;
        c->progress.waiting = 0;
    }
    if (arrived) {
        return RMPCC_ARRIVED;
    }
    return c->progress.waiting >= BLOCKED_AFTER - 1e-9 ? RMPCC_BLOCKED : RMPCC_FOLLOWING;
}

/* The arm itself is behind its commands by the delay and the lag. */
static void advance_gripper(policy *c, bool held) {
    const location *tool = &c->target.tool;
    bool in_place = !mode_off_path(&c->modes, tool) && c->modes.danger != ESCAPING &&
                    tool->errors[POSITION] < tool->tolerance[POSITION] + GRIPPING_ERROR;
    if (held || !in_place || c->speed.override == 0) {
        return;
    }
    double s = c->nominal.x->s - c->settings->delay * greater(c->v_s, 0);
    gripper_advance(&c->stream.gripper, s / SCHEDULE_SPEED + END_OF_CURVE);
}

void streaming_conclude(policy *c, bool held, rmpcc_result *result) {
    streaming *st = &c->stream;
    if (c->streaming == CHUNKS) {
        advance_gripper(c, held);
    }
    st->travelled += reference_speed(c) * c->settings->period;
    c->progress.status = status_of(c, held, result);
}

void streaming_report(const policy *c, rmpcc_result *result) {
    const streaming *st = &c->stream;
    result->gripper = st->gripper.value;
    if (c->streaming == NO_STREAM) {
        return;
    }
    double room = workspace_least_room(&policy_job(c)->envelope.workspace, c->target.tool.pose.position);
    if (sent(c)->confined && room < 2 * WORKSPACE_INSET && (!result->cause || result->cause == RMPCC_TOLERANCE)) {
        objection_report((objection){RMPCC_ENVELOPE, {RMPCC_WORKSPACE}}, result);
    }
    result->s = st->travelled;
    result->v_s = reference_speed(c);
    result->a_s *= norm(c->target.points->here.slope);
    if (c->streaming == CHUNKS && !st->fresh && !at_end_of_curve(c)) {
        int span = st->schedule.span;
        double due = curve_point_at(&st->schedule.curve, c->s / SCHEDULE_SPEED, &span).due;
        result->behind = greater(since_call(c) - due, 0);
    }
}
