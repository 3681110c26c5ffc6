/* The envelope: a tube round all that the tool has been told to follow, and its limits of speed.
 *
 * It is made of the jobs that the user has given and of the measured tool. The policy only says where along them it
 * believes the tool to be, which is where the search for the nearest point starts. */
#pragma once

#include "guard/polyline.h"

#define MOST_COURSES 4

/* The legs of one job, in order. The lead-in is a straight line, and a turn about one axis, to the first pose of the
 * approach or, if there is none, of the path. */
enum { LEAD_IN_LEG, APPROACH_LEG, PATH_LEG, LEGS };

/* A job, placed in the base's frame. */
typedef struct {
    path path;
    path approach;             /* it has no rows if the job has none */
    vec lead_in[2];            /* from its end to its start */
    double plain_tolerance[2]; /* of the settings, when the job was given */
} course;

/* Jobs are numbered from the last reset, and so are their legs: `LEGS * job + PATH_LEG` is a job's path. */
typedef struct {
    long long leg;
    double s;
    long long row; /* of the leg's table, where a search starts */
} station;

typedef struct {
    course courses[MOST_COURSES]; /* job n is at n % MOST_COURSES */
    long long first_leg;          /* those before it are done, and no longer part of the envelope */
    long long placed, given;      /* how many jobs, since the reset. The next measurement places the others */
    bool replaced;                /* the first job that is not placed yet takes the place of all before it */
    double override;
    double speed_limit; /* of the tool, as the job and the override now set it */
    double speed;       /* the same, or more while the tool slows down from a higher limit */
    double clock;       /* seconds of commands since the reset */

    /* A stream's job holds its limits, and has these legs in place of its own */
    pose_polyline *stream;
    pose anchor;    /* where the tool was meant to be when the next command took effect */
    vec trail[2];   /* from there back to where the measured tool was meant to be */
    vec lead_in[2]; /* and on to the first pose */
} envelope;

/* From the nearest point. Index with POSITION or ORIENTATION. */
typedef struct {
    station at;
    pose nearest;
    vec errors[2]; /* along the base's axes */
    double size[2], limit[2];
    vec along[2]; /* how far the nearest point moves along the path, as the tool moves and as it turns */
    vec turn;     /* of the nearest orientation, for each metre of that */
} deviation;

/* Start again with the last job, or with none. */
void envelope_reset(envelope *e);

/* A job in place of all others, or behind them. Each returns the job's number. The second returns -1 if there
 * is no room. */
long long envelope_replace(envelope *e, const rmpcc_path *job);
long long envelope_append(envelope *e, const rmpcc_path *job);

/* A call of rmpcc_track or rmpcc_stream, in place of all jobs. Returns its job's number, or -1 for a target that is
 * older than the one before, which is ignored. */
long long envelope_stream(envelope *e, const pose_polyline *sent, const robot_model *model, double period);

static inline bool envelope_is_stream(const envelope *e) {
    return e->stream->kind != NO_STREAM;
}

/* Place the jobs that were given since the last call. `anchor` is the pose that the tool is meant to have, from which a
 * new lead-in starts, so that giving a job again moves no limit. `trail` is the same for the measured tool, which lags.
 * True if the old jobs were replaced. */
bool envelope_place(envelope *e, pose tool, pose anchor, pose trail, const rmpcc_settings *set);

/* Drop the legs before this one. */
void envelope_retire(envelope *e, long long leg);

/* As the job and the override now set it. */
double envelope_speed_limit(const envelope *e);

/* Call once a period. The tool's speed matters only while `speed` is above that limit. */
void envelope_update_speed(envelope *e, double tool_speed, const rmpcc_settings *set);

static inline const course *envelope_course(const envelope *e, long long job) {
    return &e->courses[job % MOST_COURSES];
}

/* The limits of the job that the tool is on. */
static inline const rmpcc_envelope *envelope_limits(const envelope *e) {
    return &envelope_course(e, e->first_leg / LEGS)->path.given.envelope;
}

/* The search goes downhill from `start`, so it stays on its branch where the path crosses itself. It tries the other
 * legs only if that one is far off. Any `start` is safe: the answer is always a point of the envelope's own legs. */
deviation envelope_deviation(const envelope *e, pose tool, station start, const rmpcc_settings *set);

/* The greater of the distance and the angle, each as a share of its limit. */
static inline double deviation_share(const deviation *d) {
    return greater(d->size[POSITION] / d->limit[POSITION], d->size[ORIENTATION] / d->limit[ORIENTATION]);
}
