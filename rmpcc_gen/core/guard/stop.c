#include "guard/stop.h"

#define LEAST_LEVER 0.1 /* metres that a joint counts for beyond its lever on the tool, which may be none */

enum { CORNERS = 7, REST = 0 };

/* Each is counted from the measured posture. `travel` is the new command's, with its braking. */
static void find_corners(const follower *f, double dq, double travel, double lag, double corners[CORNERS]) {
    double lagging = lag * f->speed;
    double rest = lagging + f->queued + travel;
    corners[REST] = rest + REBOUND_SHARE * lag * dq;
    corners[1] = lagging * (1 + REBOUND_SHARE);
    corners[2] = lagging + f->first_half;
    corners[3] = lagging + f->queued;
    /* An arm that does not follow as declared may make up all that it owes, or go on gaining as it has. */
    corners[4] = f->owed;
    corners[5] = f->owed + travel;
    corners[6] = rest - servo_residual(f);
}

stop stop_after(const joints *j, const robot_model *model, const double *dq, double held, double braking,
                const rmpcc_settings *set) {
    stop s = {dq, j->measured, .braking = braking, .held = set->delay + set->lag + held, .settings = set, model};
    double corners[JOINTS][CORNERS];
    double along[CORNERS] = {0};
    for (int i = 0; i < JOINTS; i++) {
        find_corners(&j->servo.joints[i], dq[i], dq[i] * (held + braking / 2), set->lag, corners[i]);
        double lever = model->tool.levers[i] + LEAST_LEVER;
        for (int k = 0; k < CORNERS; k++) {
            along[k] += lever * lever * corners[i][REST] * corners[i][k];
        }
    }
    double square = along[REST] + 1e-30;
    double furthest = 1;
    for (int k = 0; k < CORNERS; k++) {
        along[k] = greater(along[k] / square, 0);
        furthest = greater(furthest, along[k]);
    }
    double turned = 0;
    for (int i = 0; i < JOINTS; i++) {
        s.way[i] = furthest * corners[i][REST];
        for (int k = REST + 1; k < CORNERS; k++) {
            s.spread[i] = greater(s.spread[i], fabs(corners[i][k] - along[k] * corners[i][REST]));
        }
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
