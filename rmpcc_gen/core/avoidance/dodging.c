/* Whether the solution gets out of the way of what moves, or the arm must stop before it. */
#include "avoidance/barriers.h"

static double time_at(const barriers *b, int k) {
    return b->arms[k / WIDTH].time[k % WIDTH];
}

/* From all that a moving obstacle may cover, at a stage of the trajectory under test. */
static double distance_at(const barriers *b, const barrier *one, int k) {
    const sample *at = &one->at[k / WIDTH];
    double distance = at->distance[k % WIDTH];
    for (int j = 0; j < JOINTS; j++) {
        distance += at->gradient[j][k % WIDTH] * b->shift[k / WIDTH][j][k % WIDTH];
    }
    const shape *s = &b->scene->obstacles[one->obstacle].expected;
    double doubt = barriers_doubt(b, s, k / WIDTH)[k % WIDTH];
    return distance - s->radius - doubt - b->model->parts[one->subject].padding;
}

/* Between a stage and the one before. */
static double rate_at(const barriers *b, const barrier *one, int k) {
    return (distance_at(b, one, k) - distance_at(b, one, k - 1)) / (time_at(b, k) - time_at(b, k - 1));
}

/* The least distance in the `foresight` seconds after the horizon, by a parabola through its last three stages. An
 * obstacle that the arm is getting out of the way of closes more and more slowly, and one that overtakes the arm
 * does not. */
static double distance_beyond(const barriers *b, const barrier *one, double foresight) {
    const int last = STAGES - 1;
    double change = rate_at(b, one, last) - rate_at(b, one, last - 1);
    double easing = greater(2 * change / (time_at(b, last) - time_at(b, last - 2)), 1e-9);
    double rate = rate_at(b, one, last) + easing * (time_at(b, last) - time_at(b, last - 1)) / 2;
    double time = clamp(-rate / easing, 0, foresight);
    return distance_at(b, one, last) + time * (rate + easing * time / 2);
}

/* A fast obstacle passes or arrives within the horizon. A slow one may follow the arm until that has no more to give,
 * so its course is carried on, and the further that is, the more room must be left. So must room for the next
 * sighting to differ from this one, or the dodge would be given up when it is too late to stop. */
static bool dodges(const barriers *b, const barrier *one, double horizon, double way) {
    const shape *s = &b->scene->obstacles[one->obstacle].expected;
    double foresight = clamp(way / s->speed - horizon, 0, DODGING_FORESIGHT);
    double wanted = DODGING_CLEARANCE + DODGING_DRIFT * foresight + s->doubt;
    double least = lesser(wanted, DODGING_SHARE * (s->margin + s->reserve));
    bool clear = distance_beyond(b, one, foresight) >= least;
    for (int k = 0; k < STAGES; k++) {
        clear &= distance_at(b, one, k) >= least;
    }
    return clear;
}

bool barriers_dodge(const barriers *b, double horizon, double way) {
    for (const barrier *one = b->found; one < b->found + b->count; one++) {
        if (one->obstacle >= 0 && shape_moves(&b->scene->obstacles[one->obstacle].expected) &&
            !dodges(b, one, horizon, way)) {
            return false;
        }
    }
    return !b->overflowed;
}
