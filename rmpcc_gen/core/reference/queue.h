/* The segments that the tool is to follow, one after another.
 *
 * A job is one segment, or two if it has a plan's approach. The envelope holds all the jobs that were given, and the
 * queue takes two segments at a time from it. The first is in force, and `s` counts from its start. Where the second
 * begins as the first ends, the horizon reaches into it, and the tool keeps its speed. */
#pragma once

#include "guard/envelope.h"
#include "reference/guide.h"
#include "reference/process.h"

typedef struct {
    path path;
    process process;
    long long job; /* its number in the envelope */
    bool approach; /* a plan's way to the first posture of the next segment */
} segment;

typedef struct {
    segment segments[2];
    bool has_next;
    double join_speed; /* at which the tool may pass into the second segment. With 0 it first comes to rest */
} queue;

/* Rows of the tables, from which the next search starts. */
typedef struct {
    long long path, guide;
} cursor;

/* All that the queue says of one value of `s`. */
typedef struct {
    const segment *segment;
    double s;         /* from the start of that segment */
    waypoint here;    /* the path's point */
    waypoint planned; /* where a plan has the tool there, or else the same */
    guidance guide;   /* with no plan, only its limits are set, and are infinite */
} path_point;

/* Make a job's first segment the only one. Its approach is left out unless the arm is at the start of that.
 * With a plan, the arm must be at the start of the approach or of the path: returns a joint that is not, or else -1. */
int queue_open(queue *q, const envelope *jobs, long long job, const double *posture);

/* Take the second segment, if there is one now, and find the speed at which it can be joined. */
void queue_refill(queue *q, const envelope *jobs);

/* Drop the first segment. */
void queue_advance(queue *q);

/* The `s` up to which queue_at reaches: the end of the first segment, or of the second if that is joined. */
double queue_length(const queue *q);

void queue_at(const queue *q, double s, cursor *from, path_point *found);
