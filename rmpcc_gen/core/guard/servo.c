#include "guard/servo.h"

#include <string.h>

/* The travel of the commands that were sent in the last `time` seconds. */
static void travel_within(const servo *s, double time, double period, double travel[JOINTS]) {
    memset(travel, 0, JOINTS * sizeof *travel);
    for (int back = 0; back * period < time && back < HISTORY; back++) {
        const double *sent = servo_sent(s, back);
        double lasted = lesser(period, time - back * period);
        for (int j = 0; j < JOINTS; j++) {
            travel[j] += lasted * sent[j];
        }
    }
}

static void update_queue(servo *s, const rmpcc_settings *set) {
    double whole[JOINTS];
    double second_half[JOINTS];
    travel_within(s, set->delay, set->period, whole);
    travel_within(s, set->delay / 2, set->period, second_half);
    for (int j = 0; j < JOINTS; j++) {
        s->joints[j].queued = whole[j];
        s->joints[j].first_half = whole[j] - second_half[j];
    }
}

void servo_restart(servo *s, const double *dq, const rmpcc_settings *set) {
    for (int back = 0; back < HISTORY; back++) {
        memcpy(s->sent[back], dq, sizeof s->sent[back]);
    }
    update_queue(s, set);
    for (int j = 0; j < JOINTS; j++) {
        follower *f = &s->joints[j];
        *f = (follower){.queued = f->queued, .first_half = f->first_half, .lag = f->lag, .evidence = f->evidence};
        f->speed = dq[j];
        f->fitted = dq[j];
        f->recent = fabs(dq[j]);
    }
    servo_forget(s);
}

void servo_assume_lag(servo *s, double lag) {
    for (int j = 0; j < JOINTS; j++) {
        s->joints[j].lag = lag;
    }
}

void servo_send(servo *s, const double *dq, const double *last_dq, const rmpcc_settings *set) {
    double before[JOINTS];
    for (int j = 0; j < JOINTS; j++) {
        before[j] = s->joints[j].queued;
    }
    s->newest = (s->newest + 1) % HISTORY;
    memcpy(s->sent[s->newest], dq, sizeof s->sent[0]);
    update_queue(s, set);
    s->periods++;
    double decay = set->lag > 0 ? exp(-set->period / set->lag) : 0;
    for (int j = 0; j < JOINTS; j++) {
        follower *f = &s->joints[j];
        double delayed = dq[j] + (before[j] - f->queued) / set->period;
        f->owed += set->period * dq[j];
        f->told_since += set->period * dq[j];
        f->speed = delayed + decay * (f->speed - delayed);
        f->fitted += (delayed - f->fitted) * set->period / greater(f->lag + set->period / 2, set->period);
        f->due_since += set->period * f->fitted;
        f->unsettled = decay * (f->unsettled + fabs(dq[j] - last_dq[j]));
        f->recent = greater(fabs(dq[j]), f->recent * (1 - set->period / DRIFT_TIME));
    }
}

/* A reading that stays within this stands still. */
static double still_range(const rmpcc_settings *set) {
    return STILL_SHARE * set->shield_tracking_error;
}

void servo_read(servo *s, const double *q, const double *moved, const rmpcc_settings *set) {
    double error = set->shield_tracking_error;
    for (int j = 0; j < JOINTS; j++) {
        follower *f = &s->joints[j];
        f->owed -= moved[j];
        f->measured_speed = s->periods ? moved[j] / (s->periods * set->period) : f->measured_speed;
        if (fabs(q[j] - f->still_at) > still_range(set)) {
            f->still_at = q[j];
            f->owed_then = f->owed;
            f->told_since = 0;
            f->due_since = 0;
        }
        /* An arm that was told to turn back before it had caught up has nowhere to go. */
        bool ignored = lesser(fabs(f->told_since), fabs(f->owed_then + f->told_since)) > error;
        f->ignored_for = ignored ? f->ignored_for + s->periods * set->period : 0;
    }
}

/* The undeclared lag that the other joints show, or the most if they have not moved. */
static double lag_of_others(const servo *s, int joint, const rmpcc_settings *declared) {
    double weighted = LEAST_EVIDENCE * MOST_UNDECLARED_LAG;
    double evidence = LEAST_EVIDENCE;
    for (int j = 0; j < JOINTS; j++) {
        const follower *f = &s->joints[j];
        double weight = j != joint && f->recent > RESTING_SPEED ? f->evidence : 0;
        weighted += weight * greater(f->lag - declared->lag, 0);
        evidence += weight;
    }
    return weighted / evidence;
}

/* An arm's joints lag much alike. One that alone falls far behind is being held or pushed. */
int servo_astray(const servo *s, const rmpcc_settings *declared) {
    double usual = declared->period + 2 * declared->lag;
    for (int j = 0; j < JOINTS; j++) {
        const follower *f = &s->joints[j];
        double excess = fabs(f->owed - f->queued) - declared->shield_tracking_error - usual * f->recent;
        if (excess <= 0) {
            continue;
        }
        double undeclared = lesser(LAG_DIFFERENCE + 2 * lag_of_others(s, j, declared), MOST_UNDECLARED_LAG);
        if (excess > undeclared * f->recent) {
            return j;
        }
    }
    return -1;
}

int servo_ignoring(const servo *s, double time, const rmpcc_settings *declared) {
    for (int j = 0; j < JOINTS; j++) {
        if (s->joints[j].ignored_for > declared->delay + declared->lag + time) {
            return j;
        }
    }
    return -1;
}

/* Only a change of speed shows a lag. At a steady speed, a servo that is a little weak would seem to have a lag
 * that grows. */
static double speed_change(const follower *f) {
    return f->fitted - f->usual;
}

/* Recursive least squares on: the way by which a joint trails, summed over time, is its lag times its travel. The
 * commands' speed weighs each period, since the readings' is noisy. A joint that is much slower than the others learns
 * slowly, because they shake it. */
static void fit_lag(follower *f, double moved, double elapsed, double all_squared, const rmpcc_settings *declared) {
    double trailed = elapsed * (f->trailed + f->owed - f->queued) / 2;
    double change = speed_change(f);
    f->evidence += elapsed * (change * change + OTHER_JOINTS_SHARE * all_squared - f->evidence / EVIDENCE_TIME);
    double lag = f->lag + change * (trailed - f->lag * moved) / (f->evidence + LEAST_EVIDENCE);
    lag = clamp(lag, -declared->delay, declared->lag + MOST_UNDECLARED_LAG);
    f->owed += (lag - f->lag) * f->usual; /* what was forgotten had been put down to the old lag */
    f->lag = lag;
}

/* The residual, but for the travel that earlier commands were still to make when the reading came to stand still. */
static double forgettable(const follower *f, double still) {
    double residual = servo_residual(f);
    double due = fabs(f->due_since) > still ? f->due_since : 0;
    return residual - clamp(residual, lesser(due, 0), greater(due, 0));
}

double servo_observe(servo *s, const double *moved, const rmpcc_settings *declared) {
    double all_squared = 0;
    for (int j = 0; j < JOINTS; j++) {
        all_squared += speed_change(&s->joints[j]) * speed_change(&s->joints[j]);
    }
    double elapsed = s->periods * declared->period;
    double forgotten = lesser(1, elapsed / DRIFT_TIME);
    double still = still_range(declared);
    bool fits = s->periods == 1 || (s->periods > 1 && elapsed <= LONGEST_HOLD); /* also across missed steps */
    double longest = 0;
    for (int j = 0; j < JOINTS; j++) {
        follower *f = &s->joints[j];
        if (fits) {
            fit_lag(f, moved[j], elapsed, all_squared, declared);
        }
        /* Nothing is forgotten while a reading stands still: the arm may well be making that travel. */
        if (fabs(f->told_since) <= still) {
            f->owed -= forgotten * forgettable(f, still);
            f->usual += forgotten * speed_change(f);
        }
        f->trailed = f->owed - f->queued;
        longest = greater(longest, f->lag);
    }
    s->periods = 0;
    return longest;
}

void servo_trust(servo *s) {
    for (int j = 0; j < JOINTS; j++) {
        follower *f = &s->joints[j];
        f->usual = f->fitted;
        f->measured_speed = f->fitted;
        f->trailed = f->lag * f->fitted;
        f->owed = f->queued + f->trailed;
    }
    s->periods = 0;
}

void servo_forget(servo *s) {
    servo_trust(s);
    for (int j = 0; j < JOINTS; j++) {
        s->joints[j].still_at = INFINITY;
    }
}
