#include "guard/guard.h"

#include <string.h>

#include "guard/torques.h"
#include "guard/workspace.h"

static const objection NONE;

/* A joint that is out of its range may stay, or come back. */
static objection check_ranges(const stop *s) {
    for (int j = 0; j < JOINTS; j++) {
        double end = s->from[j] + s->way[j];
        bool above = end + s->spread[j] > model_upper[j] && s->dq[j] > 0;
        bool below = end - s->spread[j] < model_lower[j] && s->dq[j] < 0;
        if (above || below) {
            return (objection){RMPCC_BARRIER, {FIRST_JOINT_ROW + j}};
        }
    }
    return NONE;
}

/* With a load, `needed` is left at the braking time that the torques need. */
static objection check_stretch(guard *g, const stop *s, int number, double *needed) {
    stretch samples;
    stop_sample(s, number, g->joints.dq, &samples);
    samples.motion.budget = &g->budget;
    if (g->model.load.mass > 0) {
        torque_limit torques = torques_along(s, &samples);
        *needed = torques.braking;
        if (!(torques.braking <= s->braking)) {
            return (objection){RMPCC_TORQUE, {torques.joint}};
        }
    }
    objection found = guard_check_speeds(g, &samples);
    if (!found.cause && number == 0) {
        found = guard_check_uneven_lags(g, s, &samples);
    }
    return found.cause ? found : guard_check_distances(g, s, &samples);
}

/* A stop that passes becomes the verified one. */
static objection check_stop(guard *g, const double *dq, double hold, double braking, double *needed) {
    stop s = stop_after(&g->joints, &g->model, dq, g->settings->period + hold, braking, g->settings);
    long long earliest = 0;
    g->exposure = 0;
    objection found = check_ranges(&s);
    if (!found.cause) {
        found = guard_check_tube(g, &s, &earliest);
    }
    if (!found.cause) {
        found = workspace_check(&envelope_limits(&g->envelope)->workspace, &s, g->tool.position);
    }
    for (int number = 0; number < s.stretches && !found.cause; number++) {
        found = check_stretch(g, &s, number, needed);
    }
    if (!found.cause) {
        g->joints.braking = joints_braking_time(dq, 1) / braking;
        g->stop_leg = earliest;
        g->stop_time = greater(g->stop_time, g->exposure);
        g->spare_hold = hold;
    }
    return found;
}

/* The tool is well inside its envelope, and only its straight stop from a high speed would take it out. */
static bool leaves_a_curve(const guard *g, objection found) {
    bool of_tube = found.detail[0] == RMPCC_DISTANCE || found.detail[0] == RMPCC_ANGLE;
    return found.cause == RMPCC_ENVELOPE && of_tube && deviation_share(&g->measured) < NEAR_SHARE;
}

/* A command of zero only cuts the verified stop short. */
static objection check(guard *g, const double *dq, double hold) {
    double braking = joints_braking_time(dq, joints_braking_share(g->scene.marked, g->settings));
    if (braking == 0) {
        g->stop_leg = g->measured.at.leg;
        return NONE;
    }
    double needed = 0;
    objection found = check_stop(g, dq, hold, braking, &needed);
    double hardest = joints_braking_time(dq, joints_braking_share(true, g->settings));
    if (leaves_a_curve(g, found) && hardest < braking) {
        found = check_stop(g, dq, hold, hardest, &needed);
    }
    for (int tries = 0; tries < TORQUE_TRIES && found.cause == RMPCC_TORQUE && isfinite(needed); tries++) {
        found = check_stop(g, dq, hold, TORQUE_SLACK * needed, &needed);
    }
    return found;
}

/* If the next command is zero, there is no stop left to check but that of the last one, which ran on too long. */
bool guard_can_stop(guard *g) {
    double dq[JOINTS];
    joints_brake(&g->joints, dq, g->settings);
    if (joints_braking_time(dq, 1) == 0) {
        memcpy(dq, g->joints.dq, sizeof dq);
    }
    g->budget = GUARD_BUDGET;
    return !check(g, dq, 0).cause;
}

static objection brake_for(guard *g, objection refusal, double *dq) {
    g->stopping = true;
    joints_brake(&g->joints, dq, g->settings);
    return refusal;
}

static objection choose(guard *g, double *dq) {
    joints_limit(&g->joints, dq, g->settings);
    g->stopping = false;
    g->budget = GUARD_BUDGET;
    if (!g->settings->guard_enabled) {
        return NONE;
    }
    /* A reading that stands still may only be late, so the arm brakes for a while before that is a fault. */
    int joint = servo_ignoring(&g->joints.servo, STALE_TIME, g->declared);
    if (joint >= 0) {
        return brake_for(g, (objection){RMPCC_STALE_READING, {joint}}, dq);
    }
    if (g->model.load.mass > 0) {
        torques_soften(&g->model, &g->joints, g->settings->period, dq);
    }
    if (!guard_soften(g, dq)) {
        return brake_for(g, (objection){RMPCC_ENVELOPE, {RMPCC_ACCELERATION}}, dq);
    }
    objection first = check(g, dq, g->settings->shield_hold);
    if (!first.cause) {
        return NONE;
    }
    /* Both ends are within the joints' limits, and so is all between. */
    double refused[JOINTS];
    memcpy(refused, dq, sizeof refused);
    brake_for(g, first, dq);
    for (int halving = 0; halving < GUARD_HALVINGS && g->budget >= 0; halving++) {
        double between[JOINTS];
        for (int j = 0; j < JOINTS; j++) {
            between[j] = (dq[j] + refused[j]) / 2;
        }
        if (check(g, between, g->settings->shield_hold).cause) {
            memcpy(refused, between, sizeof between);
        } else {
            memcpy(dq, between, sizeof between);
            g->stopping = false;
        }
    }
    return first;
}

static void send(guard *g, const double *dq) {
    joints_send(&g->joints, dq, g->settings);
    g->stop_time = greater(g->stop_time - g->settings->period, 0);
    g->envelope.clock += g->settings->period;
    g->unseen += g->settings->period;
    g->broken_for -= g->settings->period;
}

objection guard_command(guard *g, const proposal *proposed) {
    g->dodging = proposed->dodging;
    g->hint = proposed->at;
    if (proposed->brakes) {
        guard_brake(g);
        return NONE;
    }
    double dq[JOINTS];
    memcpy(dq, proposed->dq, sizeof dq);
    g->missed = 0;
    objection refusal = choose(g, dq);
    send(g, dq);
    return refusal;
}

void guard_brake(guard *g) {
    double dq[JOINTS];
    g->missed = 0;
    joints_brake(&g->joints, dq, g->settings);
    if (!g->settings->guard_enabled) { /* then nothing has checked that braking against the joints' ranges */
        joints_limit(&g->joints, dq, g->settings);
    }
    send(g, dq);
}

void guard_coast(guard *g) {
    double dq[JOINTS];
    memcpy(dq, g->joints.dq, sizeof dq);
    if (joints_time_to_rest(&g->joints, g->settings) > 0) {
        g->missed += g->settings->period;
        g->spare_hold -= g->settings->period;
    }
    send(g, dq);
}
