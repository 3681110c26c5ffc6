#include "reference/process.h"

#include "base/table.h"
#include "reference/speed.h"

enum { START, SPEED, OUTPUT, DWELL };

#define LOOK_AHEAD 64 /* stretches that one search looks at */

static const double *stretch_of(const path *along, long long number) {
    return along->given.process.values + number % along->given.process.rows * RMPCC_PROCESS_COLUMNS;
}

static long long stretch_count(const path *along) {
    return along->given.process.rows * along->given.laps;
}

static double start_of(const path *along, long long number) {
    return number / along->given.process.rows * along->lap + stretch_of(along, number)[START];
}

static long long stretch_at(const process *p, const path *along, double s) {
    rmpcc_table t = along->given.process;
    long long laps = path_laps_before(along, s);
    return laps * t.rows + table_search(t.values, RMPCC_PROCESS_COLUMNS, t.rows - 1, s - laps * along->lap, p->row);
}

/* The search is spread over the periods. It keeps far ahead of the tool. */
static void seek_dwell(process *p, const path *along) {
    for (int i = 0; i < LOOK_AHEAD && isinf(p->dwell_at) && p->next < stretch_count(along); i++) {
        if (stretch_of(along, p->next)[DWELL] > 0) {
            p->dwell_at = start_of(along, p->next);
        } else {
            p->next++;
        }
    }
}

void process_open(process *p, const path *along) {
    *p = (process){.dwell_at = INFINITY};
    seek_dwell(p, along);
}

double process_speed(const process *p, const path *along, double s, double factor, double speed, double acceleration) {
    if (!along->given.process.rows) {
        return speed;
    }
    long long first = stretch_at(p, along, s);
    for (long long number = first; number < first + LOOK_AHEAD && number < stretch_count(along); number++) {
        double gained = 2 * acceleration * greater(start_of(along, number) - s, 0);
        if (gained >= speed * speed) {
            break;
        }
        double there = factor > 0 ? factor * stretch_of(along, number)[SPEED] : speed;
        speed = lesser(speed, sqrt(there * there + gained));
    }
    return speed;
}

static double output_at(const process *p, const path *along, double s) {
    return along->given.process.rows ? stretch_of(along, stretch_at(p, along, s))[OUTPUT] : 0;
}

/* With the output off, the tool may feel its way a little further, to find whether what stopped it has gone. One
 * that has backed up sets off from where it was interrupted. */
double process_limit(const process *p, const path *along) {
    bool owed = p->applied == 0 && !p->advancing && output_at(p, along, p->done) != 0;
    bool backed_up = owed && p->at < p->done - RESUMED_OFFSET;
    double probe = owed ? PROCESS_PROBE : INFINITY;
    if (p->priming > 0 || backed_up) {
        probe = 0;
    }
    return lesser(p->dwell_at, p->done + probe - p->ahead);
}

bool process_has_gap(const process *p, const path *along, double s) {
    return s + p->ahead > p->done + (p->interrupted ? 0 : PROCESS_GAP) && output_at(p, along, p->done) != 0;
}

bool process_finished(const process *p, const path *along, double s) {
    return p->next >= stretch_count(along) && !process_has_gap(p, along, s);
}

static void dwell(process *p, const path *along, double period) {
    const double *here = stretch_of(along, p->next);
    p->applied = here[OUTPUT];
    p->output = p->applied;
    p->dwelt += period;
    p->done = greater(p->done, p->dwell_at);
    if (p->dwelt >= here[DWELL] - period / 2) {
        p->began = p->dwell_at;
        p->dwell_at = INFINITY;
        p->dwelt = 0;
        p->next++;
    }
}

/* Ground that is to have no output counts as done once the tool has passed it. */
static void pass_idle_stretches(process *p, const path *along, double s) {
    for (int i = 0; i < LOOK_AHEAD && s > p->done && output_at(p, along, p->done) == 0; i++) {
        long long next = stretch_at(p, along, p->done) + 1;
        p->done = next < stretch_count(along) ? lesser(s, nextafter(start_of(along, next), INFINITY)) : s;
    }
}

/* An output that is on stays so while the tool sets off from a dwell. */
static bool advances(const process *p, stroke now, bool was_on) {
    double gained = now.s + now.ahead - p->done;
    return was_on ? gained > -DWELL_LENGTH && now.v_s > -BACKING_SPEED : gained > 0 && now.v_s > 0;
}

/* The output where the tool will be after the lead time. It is not led past a stop. */
static double led_output(process *p, const path *along, stroke now, const rmpcc_settings *set) {
    /* The tool gets to `s` only after the delay, and the output acts at once. */
    double lead = set->process_lead_time - set->delay;
    double time = now.a_s < 0 ? lesser(lead, now.v_s / -now.a_s) : lead;
    double at = now.s + now.ahead + now.v_s * (time - set->period / 2) + now.a_s * time * time / 2;
    at = greater(at, p->led);
    p->led = at;
    if (isfinite(p->dwell_at) && at > p->dwell_at - DWELL_LENGTH) {
        return p->applied;
    }
    if (now.next && at > along->length) {
        return output_at(&(process){0}, now.next, at - along->length);
    }
    if (!now.next) { /* the last seconds before the end cover less ground, since the tool brakes in them */
        double braking = speed_acceleration(&along->given, set);
        double braked = clamp(lead, 0, now.v_s / braking);
        double last = now.v_s * (lead - braked) + braking * braked * braked / 2;
        if (along->length - now.s < last || isinf(p->led)) {
            p->led = INFINITY;
            return 0;
        }
        at = lesser(at, along->length - ARRIVED_LENGTH);
    }
    return output_at(p, along, greater(at, nextafter(p->began, INFINITY)));
}

/* The tool waits with its output on for the lead time, of which `priming` seconds were left. */
static void prime(process *p, const path *along, bool at_dwell, double priming, double period) {
    p->applied = output_at(p, along, nextafter(at_dwell ? p->dwell_at : p->done, INFINITY));
    p->output = p->applied;
    p->done = greater(p->done, p->at);
    p->priming = priming > 1.5 * period ? priming - period : 0;
}

/* The tool goes `step` metres over ground that is not done. */
static void advance(process *p, const path *along, stroke now, double step, bool was_on, const rmpcc_settings *set) {
    bool at_end = !now.next && along->length - now.s < (was_on ? ARRIVED_LENGTH : DWELL_LENGTH);
    if (!at_end) {
        p->applied = output_at(p, along, greater(p->at - step / 2, nextafter(p->done, INFINITY)));
        p->output = led_output(p, along, now, set);
    }
    p->done = greater(p->done, p->at);
    p->advancing = true;
}

/* The output is off unless the tool primes, dwells or advances. */
void process_update(process *p, const path *along, stroke now, const rmpcc_settings *set) {
    if (!along->given.process.rows) {
        p->output = 0;
        return;
    }
    double step = set->period * greater(now.v_s, 0);
    bool was_on = p->applied != 0;
    bool was_out = p->output != 0;
    p->row = stretch_at(p, along, now.s) % along->given.process.rows;
    p->applied = 0;
    p->output = 0;
    p->ahead = now.ahead;
    double at = now.s + now.ahead;
    p->at = at;
    pass_idle_stretches(p, along, at - step);
    p->interrupted &= at > p->done;
    bool has_gap = process_has_gap(p, along, now.s - step);
    bool at_dwell = !has_gap && p->dwell_at - now.s < DWELL_LENGTH;
    bool ready = now.in_place && !now.halted;
    double priming = p->priming;
    p->priming = 0;
    p->led = p->advancing ? p->led : 0;
    p->advancing = false;
    p->dwelling = ready && (at_dwell || priming > 0);
    if (p->dwelling && priming > 0) {
        prime(p, along, at_dwell, priming, set->period);
    } else if (p->dwelling) {
        dwell(p, along, set->period);
    } else if (!at_dwell && !has_gap && now.in_place && !now.crawling && advances(p, now, was_on)) {
        advance(p, along, now, step, was_on, set);
    } else {
        p->interrupted |= was_on;
    }
    bool comes_on = !was_out && !was_on && p->applied != 0;
    if (comes_on && (p->dwelling || now.v_s < STOPPED_SPEED)) {
        p->priming = set->process_lead_time;
        p->began = p->done;
        p->output = p->applied;
    }
    seek_dwell(p, along);
}

void process_halt(process *p) {
    p->advancing = false;
    p->applied = 0;
    p->output = 0;
    p->priming = 0;
}

double process_rewind(process *p) {
    p->interrupted = false;
    return greater(p->done - 2 * RESUMED_OFFSET, 0);
}

void process_carry_on(process *p, const process *before) {
    p->applied = before->applied;
    p->output = before->output;
}
