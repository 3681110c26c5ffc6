#include "stream/curve.h"

#include "reference/speed.h"
#include "stream/smoothing.h"

/* The seconds that a way takes at the limits of speed. */
static double time_needed(pose from, pose to, const double speed[2]) {
    vec way[2];
    pose_errors(from, to, way);
    return greater(norm(way[POSITION]) / speed[POSITION], norm(way[ORIENTATION]) / speed[ORIENTATION]);
}

static knot *append(chunk_curve *c, double time, double due) {
    knot *k = &c->knots[c->count++];
    *k = (knot){.time = time, .due = due};
    return k;
}

/* Two knots keep a long way straight. */
static void append_straight(chunk_curve *c, const knot *from, const knot *to) {
    double span = to->time - from->time;
    const double shares[2] = {CORNER_SPAN / span, 1 - CORNER_SPAN / span};
    for (int end = 0; end < 2; end++) {
        knot *k = append(c, from->time + shares[end] * span, from->due + shares[end] * (to->due - from->due));
        k->straight = true;
        for (int i = 0; i < COORDINATES; i++) {
            k->given[i] = from->given[i] + shares[end] * (to->given[i] - from->given[i]);
            k->slope[i] = (to->given[i] - from->given[i]) / span;
        }
    }
}

static void append_pose(chunk_curve *c, pose at, double time, double due) {
    const knot *last = c->count ? &c->knots[c->count - 1] : NULL;
    quat turn = last ? quat_beside(at.turn, quat_at(last->given + 3)) : at.turn;
    knot next = {.time = time, .due = due};
    vec_put(at.position, next.given);
    vec_put(turn.v, next.given + 3);
    next.given[6] = turn.w;
    if (last && time - last->time > LONGEST_SPAN) {
        append_straight(c, last, &next);
    }
    *append(c, time, due) = next;
}

/* The chunk's first pose, with the velocity that the next ones give it. */
static moving_pose first_motion(const pose_polyline *chunk) {
    const timed_pose *first = chunk->poses;
    const timed_pose *later = first;
    while (later < first + chunk->count - 1 && later->time - first->time < CORNER_SPAN / 2) {
        later++;
    }
    moving_pose found = {.at = first->at};
    pose_errors(first->at, later->at, found.velocity);
    for (int i = 0; i < 2; i++) {
        found.velocity[i] = mul(found.velocity[i], 1 / greater(later->time - first->time, SHORTEST_SPAN));
    }
    return found;
}

/* A reference that is near where the chunk would have been is left to be blended in. Otherwise the curve starts at
 * the reference. */
static pose start_of(pose reference, pose expected) {
    vec gap[2];
    pose_errors(reference, expected, gap);
    for (int i = 0; i < 2; i++) {
        gap[i] = mul(gap[i], clamp(2 - STREAM_LENGTH_OF[i] * norm(gap[i]) / JOIN_LENGTH, 0, 1));
    }
    return pose_moved(reference, gap);
}

/* A first pose that cannot be reached in time is approached at the chunk's own speed, or gently. */
static double lead_in_time(const chunk_curve *c, pose start, moving_pose first, double allowed, double reached) {
    vec way[2];
    pose_errors(start, first.at, way);
    double length = stream_length(way);
    double speed = stream_length(first.velocity);
    bool in_time = length <= greater(speed, reached) * allowed + c->acceleration * allowed * allowed / 4;
    return in_time ? allowed : greater(allowed, length / greater(speed, GENTLE_SPEED / MOST_RATE));
}

static void append_chunk(chunk_curve *c, const pose_polyline *chunk, moving_pose from, double delay,
                         const double speed[2]) {
    moving_pose first = first_motion(chunk);
    double allowed = greater(chunk->poses->time - delay, SHORTEST_SPAN);
    pose before = start_of(from.at, pose_after(first, -allowed));
    double due = chunk->poses->time - lead_in_time(c, before, first, allowed, stream_length(from.velocity));
    double time = 0;
    append_pose(c, before, time, due);
    for (int i = 0; i < chunk->count; i++) {
        const timed_pose *next = &chunk->poses[i];
        time += greater(next->time - due, time_needed(before, next->at, speed));
        c->pose_times[i] = time;
        before = next->at;
        due = next->time;
        bool crowded = time - curve_duration(c) < SHORTEST_SPAN - 1e-9;
        bool is_last = i == chunk->count - 1;
        if (crowded && is_last && c->count > 1) {
            c->count--;
        }
        if (!crowded || is_last) {
            append_pose(c, before, time, due);
        }
    }
}

/* Hermite's cubic, `share` of the way from a knot to the next. */
static curve_point between(const knot *k, double share) {
    double span = k[1].time - k->time;
    double x = share * span;
    double value[COORDINATES];
    double slope[COORDINATES];
    double bend[COORDINATES];
    for (int i = 0; i < COORDINATES; i++) {
        double chord = (k[1].value[i] - k->value[i]) / span;
        double square = (3 * chord - 2 * k->slope[i] - k[1].slope[i]) / span;
        double cube = (k->slope[i] + k[1].slope[i] - 2 * chord) / (span * span);
        value[i] = k->value[i] + x * (k->slope[i] + x * (square + x * cube));
        slope[i] = k->slope[i] + x * (2 * square + 3 * x * cube);
        bend[i] = 2 * square + 6 * x * cube;
    }
    double shrink = 1 / quat_norm(quat_at(value + 3));
    quat turn = scaled(quat_at(value + 3), shrink);
    vec turning = mul(product(quat_at(slope + 3), inverse(turn)).v, 2 * shrink);
    return (curve_point){
        .motion = {{vec_at(value), turn}, {vec_at(slope), turning}},
        .acceleration = vec_at(bend),
        .due = k->due + share * (k[1].due - k->due),
    };
}

static void limit_span(knot *k, const double speed[2], double acceleration) {
    const int samples = 3;
    double interval = (k[1].time - k->time) / (samples - 1);
    moving_pose last = {0};
    k->speed = STANDING_SPEED;
    k->most_rate = MOST_RATE;
    for (int sample = 0; sample < samples; sample++) {
        moving_pose here = between(k, sample / (samples - 1.0)).motion;
        vec change[2];
        for (int i = 0; i < 2; i++) {
            k->most_rate = lesser(k->most_rate, speed[i] / (norm(here.velocity[i]) + 1e-12));
            change[i] = sample ? sub(here.velocity[i], last.velocity[i]) : (vec){0};
        }
        k->most_rate = lesser(k->most_rate, sqrt(acceleration * interval / (stream_length(change) + 1e-12)));
        k->speed = greater(k->speed, stream_length(here.velocity));
        last = here;
    }
}

/* The most rate with `left` of the curve's time to go to the next knot. */
static double rate_before(const chunk_curve *c, const knot *k, double left) {
    double braking = PLANNED_RAMP * c->acceleration / k->speed;
    double next = k[1].entry_rate;
    double slowing = next > 0 ? sqrt(next * next + 2 * braking * left) : stopping_speed(left, braking, STOPPING_TAIL);
    return lesser(k->most_rate, slowing);
}

/* Leave in each knot's `entry_rate` the most, up to 1, that the spans round it allow. False if that is 1 everywhere. */
static bool find_slowing(chunk_curve *c) {
    knot *last = &c->knots[c->count - 1];
    bool slowed = false;
    for (knot *k = c->knots; k <= last; k++) {
        k->entry_rate = lesser(1, lesser(k < last ? k->most_rate : 1, k > c->knots ? k[-1].most_rate : 1));
        slowed |= k->entry_rate < 1;
    }
    return slowed;
}

/* The solver takes one step in s each period, which is good only while the curve's slope changes gently. So the curve's
 * own time is stretched wherever the limits would hold the rate below 1. */
static void stretch_time(chunk_curve *c, int poses) {
    double before = 0; /* the knot's time, until it was stretched */
    int pose = 0;
    for (knot *k = c->knots; k < c->knots + c->count - 1; k++) {
        double after = k[1].time;
        double factor = 2 / (k->entry_rate + k[1].entry_rate);
        k[1].time = k->time + factor * (after - before);
        for (; pose < poses && c->pose_times[pose] <= after; pose++) {
            c->pose_times[pose] = k->time + factor * (c->pose_times[pose] - before);
        }
        before = after;
    }
    for (knot *k = c->knots; k < c->knots + c->count; k++) {
        for (int i = 0; i < COORDINATES; i++) {
            k->slope[i] *= k->entry_rate;
        }
    }
    smoothing_limit_slopes(c->knots, c->count);
}

static void limit_spans(chunk_curve *c, const double speed[2]) {
    for (int i = 0; i < c->count - 1; i++) {
        limit_span(&c->knots[i], speed, c->acceleration);
    }
}

void curve_build(chunk_curve *c, const pose_polyline *chunk, moving_pose from, double delay, stream_limits most) {
    c->count = 0;
    c->acceleration = lesser(CHUNK_ACCELERATION, most.acceleration);
    append_chunk(c, chunk, from, delay, most.speed);
    smoothing_fit(c->knots, c->count);
    limit_spans(c, most.speed);
    if (find_slowing(c)) {
        stretch_time(c, chunk->count);
        limit_spans(c, most.speed);
    }
    c->knots[c->count - 1].entry_rate = 0;
    for (int i = c->count - 2; i >= 0; i--) {
        knot *k = &c->knots[i];
        k->entry_rate = rate_before(c, k, k[1].time - k->time);
    }
}

curve_point curve_point_at(const chunk_curve *c, double time, int *span) {
    time = clamp(time, 0, curve_duration(c));
    while (*span > 0 && c->knots[*span].time > time) {
        --*span;
    }
    while (*span < c->count - 2 && c->knots[*span + 1].time <= time) {
        ++*span;
    }
    const knot *k = &c->knots[*span];
    curve_point found = between(k, (time - k->time) / (k[1].time - k->time));
    found.most_rate = rate_before(c, k, k[1].time - time);
    return found;
}
