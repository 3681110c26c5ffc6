#include "guard/stop.h"

#define LEAST_LEVER 0.1 /* metres that a joint counts for beyond its lever on the tool, which may be none */

enum { CORNERS = 9, OVERSHOOTS = 4 };

/* Where a joint passes if its servo does not overshoot, counted from the measured posture. `travel` is the new
 * command's, with its braking. */
static void find_corners(const follower *f, double travel, double lag, double corners[][JOINTS], int joint) {
    /* An arm that follows as declared. */
    double lagging = lag * f->speed;
    corners[0][joint] = lagging;
    corners[1][joint] = lagging + f->first_half;
    corners[2][joint] = lagging + f->queued;
    corners[3][joint] = lagging + f->queued + travel;
    /* One that does not may make up all that it owes, or go on gaining as it has. */
    double trailing = f->owed - f->queued;
    corners[4][joint] = trailing;
    corners[5][joint] = trailing + f->first_half;
    corners[6][joint] = f->owed;
    corners[7][joint] = f->owed + travel;
    corners[8][joint] = corners[3][joint] - servo_residual(f);
}

/* How far a servo that rings can pass any corner: for the way by which it trails now, and for each speed that it has
 * or is yet to be given. These peak at different times, so they are not added up. */
static void find_overshoots(const follower *f, double dq, const rmpcc_settings *set, double overshoots[][JOINTS],
                            int joint) {
    double rebound = REBOUND_SHARE * set->lag;
    overshoots[0][joint] = OVERSHOOT_SHARE * (f->owed - f->queued);
    overshoots[1][joint] = rebound * f->measured_speed;
    overshoots[2][joint] = set->delay > 0 ? rebound * f->queued / set->delay : 0;
    overshoots[3][joint] = rebound * dq;
}

/* The corners cut the commands within the delay into two chords. This is how far a steady acceleration leaves them. */
static double queued_bulge(const follower *f) {
    return fabs(f->queued - 2 * f->first_half) / 8;
}

/* Holds postures: between two places on a line, and each joint within a range round it. */
typedef struct {
    double hindmost;
    double furthest;
    double lower[JOINTS];
    double upper[JOINTS];
} enclosure;

/* Of `postures` and the line's start. A posture's product with `measure` is its place along the line. */
static enclosure enclose(const double postures[][JOINTS], int count, const double *line, const double *measure) {
    enclosure found = {0};
    for (int k = 0; k < count; k++) {
        double along = 0;
        for (int i = 0; i < JOINTS; i++) {
            along += measure[i] * postures[k][i];
        }
        found.hindmost = lesser(found.hindmost, along);
        found.furthest = greater(found.furthest, along);
        for (int i = 0; i < JOINTS; i++) {
            double off = postures[k][i] - along * line[i];
            found.lower[i] = lesser(found.lower[i], off);
            found.upper[i] = greater(found.upper[i], off);
        }
    }
    return found;
}

/* Each joint counts by its lever. */
static void find_measure(const robot_model *model, const double *line, double *measure) {
    double square = 1e-30;
    for (int i = 0; i < JOINTS; i++) {
        double lever = model->tool.levers[i] + LEAST_LEVER;
        measure[i] = lever * lever * line[i];
        square += measure[i] * line[i];
    }
    for (int i = 0; i < JOINTS; i++) {
        measure[i] /= square;
    }
}

stop stop_after(const joints *j, const robot_model *model, const double *dq, double held, double braking,
                const rmpcc_settings *set) {
    stop s = {dq, j->measured, .braking = braking, .held = set->delay + set->lag + held, .settings = set, model};
    double corners[CORNERS][JOINTS];
    double overshoots[OVERSHOOTS][JOINTS];
    double line[JOINTS];
    for (int i = 0; i < JOINTS; i++) {
        const follower *f = &j->servo.joints[i];
        double travel = dq[i] * (held + braking / 2);
        find_corners(f, travel, set->lag, corners, i);
        find_overshoots(f, dq[i], set, overshoots, i);
        line[i] = f->owed + travel + REBOUND_SHARE * set->lag * dq[i];
    }
    double measure[JOINTS];
    find_measure(model, line, measure);
    enclosure passed = enclose(corners, CORNERS, line, measure);
    enclosure beyond = enclose(overshoots, OVERSHOOTS, line, measure);
    double turned = 0;
    for (int i = 0; i < JOINTS; i++) {
        const follower *f = &j->servo.joints[i];
        double speed = greater(fabs(dq[i]), fabs(f->measured_speed));
        double off = greater(passed.upper[i] + beyond.upper[i], -passed.lower[i] - beyond.lower[i]);
        s.across[i] = off + queued_bulge(f) + UNEVEN_SHARE * set->lag * speed;
        s.spread[i] = s.across[i] + fabs((passed.hindmost + beyond.hindmost) * line[i]);
        s.way[i] = (passed.furthest + beyond.furthest) * line[i];
        turned += fabs(s.way[i]);
    }
    s.stretches = clamp(ceil(turned / (SAMPLE_SPACING * (WIDTH - 1))), 1, MOST_STRETCHES);
    return s;
}

void stop_posture(const stop *s, double share, double *q) {
    for (int j = 0; j < JOINTS; j++) {
        q[j] = s->from[j] + share * s->way[j];
    }
}

/* A place on the line is given as the seconds that the command itself would take to get there. */
static lanes speed_share_at(const stop *s, lanes place) {
    lanes braked = (place - (float)s->held) / (float)(s->braking / 2 + 1e-9);
    return lanes_sqrt(lanes_min(lanes_max(1 - braked, splat(0)), splat(1)));
}

void stop_sample(const stop *s, int number, const double *last_dq, stretch *found) {
    float spacing = 1.f / (s->stretches * (WIDTH - 1));
    float length = s->held + s->braking / 2;
    float onward = OVERSHOOT_LAGS * s->settings->lag / s->settings->period;
    lanes share;
    lanes dq[JOINTS];
    lanes overshot[JOINTS];
    for (int i = 0; i < WIDTH; i++) {
        share[i] = spacing * (number * (WIDTH - 1) + i);
    }
    found->motion = (motion){.arm = &found->arm, .spread = s->spread};
    for (int j = 0; j < JOINTS; j++) {
        dq[j] = splat(s->dq[j]);
        overshot[j] = splat(s->dq[j] + (number ? 0 : onward * (s->dq[j] - last_dq[j])));
        found->arm.q[j] = (float)s->from[j] + share * (float)s->way[j];
        found->motion.step[j] = spacing * fabs(s->way[j]);
    }
    lanes place = share * length;
    lanes from_now = lanes_min(place, splat(s->held)) + (float)s->braking * (1 - speed_share_at(s, place));
    found->arm.time = from_now - (float)s->settings->delay;
    found->speed_share = speed_share_at(s, place - spacing * length);
    arm_place(&found->arm, s->model);
    arm_twists(&found->arm, dq, &found->twists);
    arm_twists(&found->arm, overshot, &found->overshot);
}

/* While the command ramps down, a servo trails it by the ramp's slope times the lag. Once the ramp has reached its
 * goal, that remainder dies away at the lag's rate, and a servo that rings has peaks above it. An observed lag may
 * really be a delay, so the settling counts for one lag at least. */
double stop_time(double braking, double speed, double unsettled, double slow, const rmpcc_settings *set) {
    double commanded = COMMANDED_SHARE * slow;
    if (speed <= commanded) {
        return 0;
    }
    double held = set->period + set->shield_hold;
    double ramp = braking * (1 - commanded / speed);
    double remainder = lesser(speed - commanded, speed * set->lag / (braking + 1e-9));
    remainder += unsettled * exp(-(held + ramp) / (set->lag + 1e-9));
    double lags = log(RINGING_PEAK * remainder / greater(slow - commanded, REST_SPEED));
    return set->delay + held + ramp + set->lag * greater(lags, 1);
}
