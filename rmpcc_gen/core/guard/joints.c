#include "guard/joints.h"

static bool is_plausible(int i, double position) {
    return position > model_lower[i] - IMPLAUSIBLE_EXCESS && position < model_upper[i] + IMPLAUSIBLE_EXCESS;
}

int joints_implausible(const double *q) {
    for (int i = 0; i < JOINTS; i++) {
        if (!is_plausible(i, q[i])) {
            return i;
        }
    }
    return -1;
}

void joints_reset(joints *j, const double *dq, const rmpcc_settings *set) {
    if (!dq) {
        *j = (joints){0};
    }
    for (int i = 0; i < JOINTS; i++) {
        j->dq[i] = dq && isfinite(dq[i]) ? clamp(dq[i], -2 * model_velocity[i], 2 * model_velocity[i]) : 0;
        j->change[i] = 0;
    }
    j->braking = 0;
    j->known = false;
    servo_restart(&j->servo, j->dq, set);
}

/* A continuous joint may be reported within one turn. It is in the turn that is nearest to its last reading. */
static double unwrapped(const joints *j, int i, double reading) {
    if (!model_continuous[i] || !j->ever_known) {
        return reading;
    }
    double angle = reading + 2 * M_PI * round((j->measured[i] - reading) / (2 * M_PI));
    return is_plausible(i, angle) ? angle : reading;
}

/* What is seen corrects a prediction from the commands. That keeps the loop's bandwidth at `observer` however stiff the
 * weights get, so a lag that nobody declared cannot make it ring. */
void joints_measure(joints *j, const double *q, const rmpcc_settings *set) {
    double decay = j->known ? exp(-set->observer * set->period) : 0;
    if (!j->known) {
        servo_restart(&j->servo, j->dq, set);
    }
    for (int i = 0; i < JOINTS; i++) {
        double angle = unwrapped(j, i, q[i]);
        double most = ESTIMATE_ERROR + UNDECLARED_LAG * fabs(j->dq[i]);
        j->moved[i] = j->known ? angle - j->measured[i] : 0;
        j->measured[i] = angle;
        j->seen[i] = angle + j->servo.joints[i].queued;
        j->q[i] = j->seen[i] + clamp(decay * (j->q[i] - j->seen[i]), -most, most);
    }
    servo_read(&j->servo, j->measured, j->moved, set);
    j->known = true;
    j->ever_known = true;
}

double joints_braking_time(const double *dq, double share) {
    double time = 0;
    for (int i = 0; i < JOINTS; i++) {
        time = greater(time, fabs(dq[i]) / (share * model_acceleration[i]));
    }
    return time;
}

double joints_braking_share(bool promised, const rmpcc_settings *set) {
    return promised ? greater(lesser(set->shield_braking * set->limits_acceleration, HARDEST_BRAKING),
                              set->limits_acceleration)
                    : set->limits_acceleration;
}

double joints_time_to_rest(const joints *j, const rmpcc_settings *set) {
    return joints_braking_time(j->dq, j->braking > 0 ? j->braking : set->limits_acceleration);
}

void joints_brake(const joints *j, double *dq, const rmpcc_settings *set) {
    double time = joints_time_to_rest(j, set);
    for (int i = 0; i < JOINTS; i++) {
        dq[i] = time > set->period ? (1 - set->period / time) * j->dq[i] : 0;
    }
}

void joints_ease(const joints *j, double *dq, const rmpcc_settings *set) {
    if (set->limits_rise_time <= 0) {
        return;
    }
    double share = set->limits_acceleration * set->period / set->limits_rise_time;
    for (int i = 0; i < JOINTS; i++) {
        double most = share * model_acceleration[i] * set->period;
        double steady = j->dq[i] + j->change[i];
        dq[i] = clamp(dq[i], steady - most, steady + most);
    }
}

/* The speed that covers `distance` in `lag` and a stop. */
static double stoppable(double distance, double acceleration, double lag) {
    return sqrt(acceleration * (2 * greater(distance, 0) + acceleration * lag * lag)) - acceleration * lag;
}

void joints_limit(const joints *j, double *dq, const rmpcc_settings *set) {
    double lag = set->period + greater(set->shield_hold + (1 + REBOUND_SHARE) * set->lag, UNDECLARED_LAG);
    for (int i = 0; i < JOINTS; i++) {
        double acceleration = set->limits_acceleration * model_acceleration[i];
        double up = set->limits_velocity * model_velocity[i];
        double down = up;
        if (j->known) {
            double unseen = servo_residual(&j->servo.joints[i]); /* travel that a late reading may hide */
            double above = model_upper[i] - RANGE_RESERVE - j->q[i] - greater(unseen, 0);
            double below = j->q[i] + lesser(unseen, 0) - model_lower[i] - RANGE_RESERVE;
            up = clamp(stoppable(above, RANGE_BRAKING * acceleration, lag), 0, up);
            down = clamp(stoppable(below, RANGE_BRAKING * acceleration, lag), 0, down);
        }
        double wanted = isfinite(dq[i]) ? clamp(dq[i], -down, up) : 0;
        double change = acceleration * set->period;
        dq[i] = clamp(wanted, j->dq[i] - change, j->dq[i] + change) + 0.0; /* never -0 */
    }
}

void joints_send(joints *j, const double *dq, const rmpcc_settings *set) {
    servo_send(&j->servo, dq, j->dq, set);
    for (int i = 0; i < JOINTS; i++) {
        j->change[i] = dq[i] - j->dq[i];
        j->dq[i] = dq[i];
        j->seen[i] += set->period * dq[i];
        j->q[i] += set->period * dq[i];
    }
}
