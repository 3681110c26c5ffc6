/* The envelope's speeds along a stop, and its acceleration. */
#include "guard/guard.h"

/* The most that the last `periods` commands have asked of the tool along its heading. */
static double recent_speed(const servo *s, int periods, const lanes slopes[JOINTS]) {
    double most = 0;
    for (int back = 0; back < periods; back++) {
        const double *sent = servo_sent(s, back);
        double speed = 0;
        for (int j = 0; j < JOINTS; j++) {
            speed += slopes[j][0] * sent[j];
        }
        most = greater(most, speed);
    }
    return most;
}

/* Joints do not all lag alike. Where some speed the tool up while others slow it, the first may act sooner, while the
 * others still have their speeds of the last lag. And one that has just ceased to speed it up may overshoot. */
static double speed_with_uneven_lags(const guard *g, const stop *s, const stretch *samples) {
    const arm *a = &samples->arm;
    vectors velocity = arm_tool_velocity(a, &samples->twists);
    lanes speed = lengths(velocity);
    vectors heading = times(velocity, 1 / (speed + 1e-9f));
    lanes slopes[JOINTS];
    arm_gradient(a, 0, JOINTS, heading, crossed(arm_tool(a), heading), slopes);
    int periods = servo_lag_periods(g->settings);
    const double *earlier = servo_sent(&g->joints.servo, periods);
    double gained = 0;
    for (int j = 0; j < JOINTS; j++) {
        double now = slopes[j][0] * (s->dq[j] - g->joints.dq[j]);
        double of_late = slopes[j][0] * (g->joints.dq[j] - earlier[j]) / periods;
        gained += greater(greater(now, of_late), 0);
    }
    double recent = greater(speed[0], recent_speed(&g->joints.servo, periods, slopes));
    return recent + gained * UNEVEN_OVERSHOOT * g->settings->lag / g->settings->period;
}

objection guard_check_uneven_lags(const guard *g, const stop *s, const stretch *first) {
    if (g->settings->lag == 0 || speed_with_uneven_lags(g, s, first) <= GUARDED_SHARE * g->envelope.speed) {
        return (objection){0};
    }
    return (objection){RMPCC_ENVELOPE, {RMPCC_SPEED}};
}

objection guard_check_speeds(const guard *g, const stretch *samples) {
    const arm *a = &samples->arm;
    lanes share = samples->speed_share;
    double top = greatest(share * lengths(arm_tool_velocity(a, &samples->twists)));
    top = greater(top, share[0] * lengths(arm_tool_velocity(a, &samples->overshot))[0]);
    if (!(top <= GUARDED_SHARE * g->envelope.speed)) {
        return (objection){RMPCC_ENVELOPE, {RMPCC_SPEED}};
    }
    double limit = envelope_limits(&g->envelope)->arm_speed;
    if (limit > 0) {
        top = greatest(share * arm_fastest_speed(a, &samples->twists));
        top = greater(top, share[0] * arm_fastest_speed(a, &samples->overshot)[0]);
        if (!(top <= GUARDED_SHARE * limit)) {
            return (objection){RMPCC_ENVELOPE, {RMPCC_ARM_SPEED}};
        }
    }
    return (objection){0};
}

/* The tool's move in a period with `dq`, which starts `periods` from now. */
static vec tool_move(const guard *g, const double *dq, int periods) {
    vec ends[2];
    for (int end = 0; end < 2; end++) {
        double q[JOINTS];
        for (int j = 0; j < JOINTS; j++) {
            q[j] = g->joints.seen[j] + (periods + end) * g->settings->period * dq[j];
        }
        ends[end] = tool_at(&g->model, q).position;
    }
    return sub(ends[1], ends[0]);
}

/* The largest share of `change`, up to 1, that leaves `start` within `most` of zero. Negative if none does. */
static double share_within(vec start, vec change, double most) {
    if (norm(add(start, change)) <= most) {
        return 1;
    }
    double along = dot(start, change);
    double square = along * along + dot(change, change) * (most * most - dot(start, start));
    double share = (sqrt(greater(square, 0)) - along) / dot(change, change);
    return square >= 0 && share <= 1 ? share : -1;
}

bool guard_soften(const guard *g, double *dq) {
    const rmpcc_settings *set = g->settings;
    const double *last = g->joints.dq;
    vec steady = tool_move(g, last, 0);
    vec change = sub(tool_move(g, dq, 0), steady);
    double overshot = 1 + OVERSHOOT_LAGS * set->lag / set->period;
    double share = share_within(steady, mul(change, overshot), SOFTENED_SHARE * g->envelope.speed * set->period);
    share = share < 0 ? 1 : share; /* the check will say what is to be done */
    double most = GUARDED_ACCELERATION * envelope_limits(&g->envelope)->acceleration * set->period * set->period;
    if (most > 0) {
        share = lesser(share, share_within(sub(steady, tool_move(g, last, -1)), change, most));
    }
    for (int j = 0; j < JOINTS && share >= 0 && share < 1; j++) {
        dq[j] = last[j] + share * (dq[j] - last[j]);
    }
    return share >= 0;
}
