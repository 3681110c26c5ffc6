#include "reference/queue.h"

#include "reference/offset.h"

static segment segment_of(const envelope *jobs, long long job, bool approach) {
    const course *placed = envelope_course(jobs, job);
    segment found = {approach ? placed->approach : placed->path, .job = job, .approach = approach};
    if (approach) {
        found.path.given.speed = APPROACH_SPEED;
        found.path.given.joint_move = true;
        found.path.given.guide = placed->path.given.approach_guide;
    }
    process_open(&found.process, &found.path);
    return found;
}

/* The index of a joint that is not at the guide's first posture, or else -1. */
static int joint_away_from(const path *along, const double *posture) {
    if (!guide_given(along)) {
        return -1;
    }
    guidance first;
    guide_at(along, 0, true, &(long long){0}, &first);
    for (int j = 0; j < JOINTS; j++) {
        if (!(fabs(posture[j] - first.q[j]) <= PLAN_START_ERROR)) {
            return j;
        }
    }
    return -1;
}

int queue_open(queue *q, const envelope *jobs, long long job, const double *posture) {
    *q = (queue){{segment_of(jobs, job, false)}};
    int missed = joint_away_from(&q->segments->path, posture);
    if (!q->segments->path.given.approach.rows) {
        return missed;
    }
    segment approach = segment_of(jobs, job, true);
    int missed_approach = joint_away_from(&approach.path, posture);
    if (missed_approach < 0) {
        q->segments[0] = approach;
    }
    return missed < 0 ? missed : missed_approach;
}

/* At a corner the tool's velocity jumps, and the speed is such that the jump is that of a path's own sharp corners. */
static double join_speed(const path *before, const path *after) {
    waypoint end = path_at(before, before->length, &(long long){before->given.rows});
    waypoint start = path_at(after, 0, &(long long){0});
    vec gaps[2];
    path_errors(after, start.at, end.at, gaps);
    bool meet = norm(gaps[POSITION]) + TURN_LENGTH * norm(gaps[ORIENTATION]) < JOINED_GAP;
    bool alike = guide_given(before) == guide_given(after) && !before->given.joint_move && !after->given.joint_move;
    if (!meet || !alike || !before->given.free_axis != !after->given.free_axis) {
        return 0;
    }
    vec turn = sub(rotated(start.at.turn, start.turn), rotated(end.at.turn, end.turn));
    double jump = norm(sub(start.slope, end.slope)) + TURN_LENGTH * norm(turn);
    if (guide_given(before)) {
        guidance last, first;
        guide_at(before, before->length, true, &(long long){before->given.guide.rows}, &last);
        guide_at(after, 0, true, &(long long){0}, &first);
        if (joint_away_from(after, last.q) >= 0 || after->given.approach.rows) {
            return 0;
        }
        for (int j = 0; j < JOINTS; j++) {
            jump = greater(jump, TURN_LENGTH * fabs(first.slope[j] - last.slope[j]));
        }
    }
    return CUSP_SPEED / clamp(jump, 1e-6, 1);
}

void queue_refill(queue *q, const envelope *jobs) {
    const segment *first = q->segments;
    long long job = first->approach ? first->job : first->job + 1;
    if (q->has_next || job >= jobs->placed) {
        return;
    }
    q->segments[1] = segment_of(jobs, job, false);
    q->has_next = true;
    q->join_speed = join_speed(&first->path, &first[1].path);
}

void queue_advance(queue *q) {
    q->segments[0] = q->segments[1];
    q->has_next = false;
    q->join_speed = 0;
}

double queue_length(const queue *q) {
    return q->segments->path.length + (q->join_speed > 0 ? q->segments[1].path.length : 0);
}

void queue_at(const queue *q, double s, cursor *from, path_point *found) {
    const segment *in = q->segments;
    if (q->join_speed > 0 && s > in->path.length) {
        s -= in->path.length;
        in++;
    }
    found->segment = in;
    found->s = clamp(s, 0, in->path.length);
    found->here = path_at(&in->path, s, &from->path);
    found->planned = found->here;
    found->guide.speed = INFINITY;
    found->guide.acceleration = INFINITY;
    if (guide_given(&in->path)) {
        bool ends = in != q->segments || q->join_speed == 0;
        guide_at(&in->path, s, ends, &from->guide, &found->guide);
        found->planned = guide_applied(&found->guide, found->here);
    }
}
