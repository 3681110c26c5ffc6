/* The envelope's jobs and its limit of speed. deviation.c measures a pose against it. */
#include "guard/envelope.h"

#include "guard/constants.h"

#define SAME_POSE 1e-9 /* metres or radians */

static course *course_of(envelope *e, long long job) {
    return &e->courses[job % MOST_COURSES];
}

void envelope_reset(envelope *e) {
    rmpcc_path last = e->given ? course_of(e, e->given - 1)->path.given : path_of_no_length();
    *e = (envelope){.override = 1, .stream = e->stream};
    envelope_replace(e, &last);
}

long long envelope_replace(envelope *e, const rmpcc_path *job) {
    e->given = e->placed + 1;
    e->replaced = true;
    e->stream->kind = NO_STREAM;
    course_of(e, e->placed)->path.given = *job;
    return e->placed;
}

/* Times are counted in periods, so a target may seem to be older by one. */
static bool is_outdated(const envelope *e, const pose_polyline *sent, double period) {
    const pose_polyline *last = e->stream;
    bool targets = sent->kind == TARGETS && last->kind == TARGETS;
    return targets && e->clock + sent->poses->time < last->given_at + last->poses->time - period;
}

long long envelope_stream(envelope *e, const pose_polyline *sent, const robot_model *model, double period) {
    if (is_outdated(e, sent, period)) {
        return -1;
    }
    const rmpcc_pace *pace = &sent->pace;
    rmpcc_path job = path_of_no_length();
    job.speed = pace->speed;
    job.tolerance[POSITION] = pace->tolerance[POSITION];
    job.tolerance[ORIENTATION] = pace->tolerance[ORIENTATION];
    job.envelope = pace->envelope;
    job.envelope.speed = pace->envelope.speed > 0 ? lesser(pace->envelope.speed, pace->speed) : pace->speed;
    long long number = envelope_replace(e, &job);
    polyline_take(e->stream, sent, model);
    e->stream->given_at = e->clock;
    return number;
}

long long envelope_append(envelope *e, const rmpcc_path *job) {
    long long oldest = e->replaced ? e->placed : e->first_leg / LEGS;
    if (e->given - oldest >= MOST_COURSES) {
        return -1;
    }
    course_of(e, e->given)->path.given = *job;
    return e->given++;
}

/* A path with no orientation keeps the tool's. When it is given again it keeps the one that it had, or each push on the
 * tool would turn the envelope with it. */
static void keep_orientation(path *again, const path *before) {
    if (again->given.oriented || again->given.relative) {
        return;
    }
    bool same = fabs(again->length - before->length) < SAME_POSE;
    for (int i = 0; i < OUTLINE_POSES; i++) {
        same &= norm(sub(again->outline[i].position, before->outline[i].position)) < SAME_POSE;
    }
    if (same && !before->given.oriented) {
        rmpcc_path job = again->given;
        path_open(again, &job, before->outline[0]);
    }
}

static void place_course(course *c, pose tool, pose anchor, const path *before, const rmpcc_settings *set) {
    rmpcc_path job = c->path.given;
    *c = (course){.plain_tolerance = {plain_tolerance(set, POSITION), plain_tolerance(set, ORIENTATION)}};
    path_open(&c->path, &job, tool);
    if (before) {
        keep_orientation(&c->path, before);
    }
    const path *first = &c->path;
    if (job.approach.rows) {
        rmpcc_path way = {.table = job.approach.values, .rows = job.approach.rows, .laps = 1, .oriented = true};
        way.envelope = job.envelope;
        path_open(&c->approach, &way, tool);
        first = &c->approach;
    }
    path_errors(first, first->outline[0], anchor, c->lead_in);
}

/* The nearest pose is sought with the distance and the angle each as a share of its limit. */
static void place_stream(envelope *e, pose anchor, pose trail) {
    const rmpcc_envelope *given = &e->stream->pace.envelope;
    double distance = given->distance > 0 ? given->distance : DEFAULT_ROOM;
    double angle = given->angle > 0 ? given->angle : DEFAULT_ROOM;
    polyline_place(e->stream, anchor.turn, lesser(distance, 1) / clamp(angle, 1e-3, 1));
    e->anchor = anchor;
    pose_errors(anchor, trail, e->trail);
    pose_errors(anchor, e->stream->poses->at, e->lead_in);
}

bool envelope_place(envelope *e, pose tool, pose anchor, pose trail, const rmpcc_settings *set) {
    bool replaced = e->replaced;
    if (replaced && envelope_is_stream(e)) {
        place_stream(e, anchor, trail);
    }
    for (; e->placed < e->given; e->placed++) {
        const path *before = e->placed ? &course_of(e, e->placed - 1)->path : NULL;
        if (e->replaced) {
            place_course(course_of(e, e->placed), tool, anchor, before, set);
            e->first_leg = LEGS * e->placed;
        } else {
            pose end = before->outline[OUTLINE_POSES - 1];
            place_course(course_of(e, e->placed), end, end, NULL, set);
        }
        e->replaced = false;
    }
    return replaced;
}

void envelope_retire(envelope *e, long long leg) {
    if (leg > e->first_leg && leg < LEGS * e->placed) {
        e->first_leg = leg;
    }
}

double envelope_speed_limit(const envelope *e) {
    const course *c = envelope_course(e, e->first_leg / LEGS);
    const rmpcc_path *job = &c->path.given;
    double usual = greater(DEFAULT_SPEED_SHARE * job->speed * e->override, DEFAULT_LEAST_SPEED);
    double limit = job->envelope.speed > 0 ? job->envelope.speed : usual;
    bool approaching = job->approach.rows && e->first_leg % LEGS != PATH_LEG;
    return approaching ? lesser(limit, APPROACH_LIMIT) : limit;
}

/* When the limit falls, the tool may slow down to it gently. It gains nothing by that: what it may have only falls. */
void envelope_update_speed(envelope *e, double tool_speed, const rmpcc_settings *set) {
    double gentlest = envelope_limits(e)->acceleration;
    double acceleration = gentlest > 0 ? lesser(gentlest / 2, set->motion_acceleration) : set->motion_acceleration;
    double falling = lesser(e->speed - SLOWING_SHARE * acceleration * set->period, DEFAULT_SPEED_SHARE * tool_speed);
    e->speed_limit = envelope_speed_limit(e);
    e->speed = greater(e->speed_limit, falling);
}
