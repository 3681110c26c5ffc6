/* rmpcc_track and rmpcc_stream. They check what they are given, and touch nothing but the mailbox. */
#include <string.h>

#include "controller.h"

#define NEW 4           /* the flag in `middle` */
#define FURTHEST 100.0  /* metres from the base */
#define LONGEST 3600.0  /* seconds before the call or after it */
#define LEAST_NORM 1e-6 /* of a quaternion */
#define GREATEST_NORM 1e6

void mailbox_create(mailbox *m) {
    atomic_init(&m->middle, 0);
    atomic_flag_clear(&m->sending);
    m->filled = 1;
    m->taken = 2;
}

const pose_polyline *mailbox_take(mailbox *m) {
    if (!(atomic_load(&m->middle) & NEW)) {
        return NULL;
    }
    m->taken = atomic_exchange(&m->middle, m->taken) & ~NEW;
    return &m->slots[m->taken];
}

static const char *pose_fault(const rmpcc_chunk *chunk, long long i) {
    if (chunk->joints) {
        bool plausible = joints_implausible(chunk->joints + JOINTS * i) < 0;
        return plausible ? NULL : "a joint's position is not finite, or is far outside its range";
    }
    if (!(norm(vec_at(chunk->positions + 3 * i)) <= FURTHEST)) {
        return "a position is not finite, or is over 100 m from the base";
    }
    double length = chunk->orientations ? quat_norm(quat_at(chunk->orientations + 4 * i)) : 1;
    return length >= LEAST_NORM && length <= GREATEST_NORM ? NULL : "an orientation is not finite, or has no length";
}

static const char *row_fault(const rmpcc_chunk *chunk, long long i) {
    if (!(fabs(chunk->times[i]) <= LONGEST)) {
        return "a time is not finite, or is over an hour away";
    }
    if (i && chunk->times[i] <= chunk->times[i - 1]) {
        return "the times do not increase";
    }
    if (chunk->gripper && !isfinite(chunk->gripper[i])) {
        return "a gripper value is not finite";
    }
    return pose_fault(chunk, i);
}

static const char *chunk_fault(const rmpcc_chunk *chunk, const rmpcc_pace *pace) {
    if (!pace || !pace_is_sane(pace)) {
        return "the speed, tolerance or envelope is senseless";
    }
    if (!chunk || !chunk->times || !chunk->positions == !chunk->joints || (chunk->joints && chunk->orientations)) {
        return "it needs times, and either poses or joints";
    }
    if (chunk->count < 1 || chunk->count > RMPCC_MAX_POSES) {
        return "it has no poses, or more than RMPCC_MAX_POSES";
    }
    const char *fault = NULL;
    for (long long i = 0; i < chunk->count && !fault; i++) {
        fault = row_fault(chunk, i);
    }
    return fault;
}

static void fill(pose_polyline *to, stream_kind kind, const rmpcc_chunk *chunk, const rmpcc_pace *pace) {
    to->kind = kind;
    to->pace = *pace;
    to->oriented = chunk->orientations || chunk->joints;
    to->has_gripper = chunk->gripper;
    to->has_joints = chunk->joints;
    to->count = chunk->count;
    for (int i = 0; i < to->count; i++) {
        timed_pose *one = &to->poses[i];
        *one = (timed_pose){.time = chunk->times[i], .gripper = chunk->gripper ? chunk->gripper[i] : 0};
        if (chunk->joints) {
            memcpy(one->q, chunk->joints + JOINTS * i, sizeof one->q);
        } else {
            one->at.position = vec_at(chunk->positions + 3 * i);
        }
        if (chunk->orientations) {
            quat turn = quat_at(chunk->orientations + 4 * i);
            one->at.turn = scaled(turn, 1 / quat_norm(turn));
        }
    }
}

static const char *post(mailbox *m, stream_kind kind, const rmpcc_chunk *chunk, const rmpcc_pace *pace) {
    const char *fault = chunk_fault(chunk, pace);
    if (fault) {
        return fault;
    }
    while (atomic_flag_test_and_set(&m->sending)) {
        continue; /* another sender is filling the slot */
    }
    fill(&m->slots[m->filled], kind, chunk, pace);
    m->filled = atomic_exchange(&m->middle, m->filled | NEW) & ~NEW;
    atomic_flag_clear(&m->sending);
    return NULL;
}

const char *rmpcc_stream(rmpcc *c, const rmpcc_chunk *chunk, const rmpcc_pace *pace) {
    return post(&c->mailbox, CHUNKS, chunk, pace);
}

const char *rmpcc_track(rmpcc *c, const double *position, const double *orientation, double age,
                        const rmpcc_pace *pace) {
    if (!(age >= 0 && age <= LONGEST)) {
        return "the age is not from 0 to 3600 s";
    }
    double time = -age;
    rmpcc_chunk one = {.count = 1, .times = &time, .positions = position, .orientations = orientation};
    return post(&c->mailbox, TARGETS, &one, pace);
}
