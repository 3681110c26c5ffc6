/* What the two kinds of stream share: a pose that moves, and the limits on that. */
#pragma once

#include "reference/offset.h"
#include "stream/constants.h"

/* The metres that a metre and a radian count for. */
static const double STREAM_LENGTH_OF[2] = {1, STREAM_TURN_LENGTH};

typedef struct {
    pose at;
    vec velocity[2]; /* linear, and angular about the base's axes */
} moving_pose;

typedef struct {
    double speed[2];     /* m/s and rad/s */
    double acceleration; /* m/s^2 that the envelope allows, or infinity */
} stream_limits;

static inline vec at_most(vec a, double most) {
    double length = norm(a);
    return length > most ? mul(a, most / length) : a;
}

/* The reverse of pose_errors. */
static inline pose pose_moved(pose from, const vec way[2]) {
    quat turn = product(quat_exp(way[ORIENTATION]), from.turn);
    return (pose){add(from.position, way[POSITION]), scaled(turn, 1 / quat_norm(turn))};
}

static inline pose pose_after(moving_pose from, double seconds) {
    return pose_moved(from.at,
                      (vec[]){mul(from.velocity[POSITION], seconds), mul(from.velocity[ORIENTATION], seconds)});
}

/* The greater of a move and a turn, in metres. */
static inline double stream_length(const vec way[2]) {
    return greater(norm(way[POSITION]), STREAM_TURN_LENGTH * norm(way[ORIENTATION]));
}
