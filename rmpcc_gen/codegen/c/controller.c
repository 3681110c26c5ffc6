/* One step: measure, shift the plan, write the parameters, solve, check, send. */
#include "controller.h"

#include <stdlib.h>
#include <string.h>

#define LONGEST_STAGE 0.15 /* seconds */
#define MOST_SOLVES 3
#define LEFT_OUT 1e-3     /* m/s by which a barrier without a row may be broken */
#define CROWDED_HOLD 0.3  /* seconds */
#define RECOVERY_RAMP 0.5 /* seconds */
#define BINDING 1e-3      /* the force of a row that counts as holding the arm */
#define ESCAPING 2e-3     /* on the rows of moving obstacles, or they would herd the arm off its way to a refuge */

rmpcc *controller_create(void) {
    char *memory = calloc(1, sizeof(rmpcc) + 128); /* calloc leaves the unused barriers' pages untouched */
    if (!memory) return NULL;
    rmpcc *c = (rmpcc *)(memory + 128 - (size_t)memory % 64);
    ((void **)c)[-1] = memory;
    if (!rti_create(&c->rti, c->parameters)) {
        free(memory);
        return NULL;
    }
    rmpcc_configure(c, &model_settings);
    rmpcc_reset(c, NULL);
    return c;
}

void rmpcc_destroy(rmpcc *c) {
    if (!c) return;
    rti_destroy(&c->rti);
    free(c->job_table);
    free(((void **)c)[-1]);
}

const rmpcc_settings *rmpcc_get_settings(const rmpcc *c) { return &c->settings; }

void rmpcc_configure(rmpcc *c, const rmpcc_settings *settings) {
    memmove(&c->settings, settings, sizeof *settings);
    for (int k = 0; k <= STAGES; k++) {
        parameters *p = &c->parameters[k];
        p->settings = c->settings;
        double grown = lesser(settings->horizon_step * pow(settings->horizon_growth, k), LONGEST_STAGE);
        p->of.dt = k ? greater(grown, settings->period) : settings->period;
    }
    rti_configure(&c->rti, c->parameters);
}

int rmpcc_follow(rmpcc *c, const rmpcc_path *path) {
    if (!path_is_sane(path)) return -1;
    reference_follow(&c->reference, path);
    c->progress = (progress){0}, c->s = 0;
    return 0;
}

void rmpcc_set_override(rmpcc *c, double factor) { c->reference.override = factor > 0 ? lesser(factor, 2) : 0; }

static void forget_plan(rmpcc *c) {
    memset(&c->solution, 0, sizeof c->solution);
    rti_reset(&c->rti);
    barriers_reset(&c->barriers, &c->settings);
    c->held_back = c->dodging = 0;
}

void rmpcc_reset(rmpcc *c, const double *dq) {
    joints fresh = {0};
    double along = 0, whole = 1e-12; /* of the last command, for what is left of v_s */
    for (int j = 0; dq && j < JOINTS; j++) {
        fresh.dq[j] = isfinite(dq[j]) ? clamp(dq[j], -2 * model_velocity[j], 2 * model_velocity[j]) : 0;
        along += fresh.dq[j] * c->joints.dq[j], whole += c->joints.dq[j] * c->joints.dq[j];
    }
    forget_plan(c);
    c->joints = fresh, c->v_s *= clamp(along / whole, 0, 1), c->reference.pace = greater(c->v_s, 0);
    c->elapsed = c->running = c->crowded_for = c->trends.count = 0;
    if (dq) return;
    reference_reset(&c->reference);
    c->escape = (escape){0};
    c->progress = (progress){0}, c->s = 0;
}

static void pass_period(rmpcc *c) {
    c->s = clamp(c->s + c->settings.period * c->v_s, 0, c->reference.path.length);
    c->elapsed += c->settings.period;
}

void rmpcc_coast(rmpcc *c, int periods) {
    for (int i = 0; i < periods; i++) joints_hold(&c->joints, &c->settings), pass_period(c);
    if (periods > 0) memset(c->joints.change, 0, sizeof c->joints.change);
}

static void report(const rmpcc *c, rmpcc_result *result) {
    const reference *r = &c->reference;
    result->s = c->s, result->v_s = c->v_s;
    result->contour_error = r->contour_error, result->lag_error = r->lag_error;
    result->orientation_error = r->errors[ORIENTATION_ERROR];
    result->outside_tolerance = r->opened && r->joined &&
                                (r->contour_error > r->tolerance[POSITION_ERROR] ||
                                 result->orientation_error > r->tolerance[ORIENTATION_ERROR]);
}

/* Every joint slows in proportion, so the tool stays on its line. */
static void send_braking(rmpcc *c, rmpcc_result *result) {
    double left = joints_braking(&c->joints, &c->settings);
    for (int j = 0; j < JOINTS; j++) result->dq[j] = left * c->joints.dq[j];
    joints_send(&c->joints, result->dq, &c->settings);
    result->a_s = (left - 1) * c->v_s / c->settings.period;
    c->v_s *= left, c->reference.pace = lesser(c->reference.pace, greater(c->v_s, 0));
    for (int i = 0; i < 2; i++) c->reference.offset.rate[i] = mul(c->reference.offset.rate[i], left);
    pass_period(c);
    memset(&c->solution, 0, sizeof c->solution);
}

static void stop(rmpcc *c, rmpcc_cause cause, int detail, rmpcc_result *result) {
    send_braking(c, result);
    forget_plan(c);
    c->elapsed = 0;
    result->status = RMPCC_STOPPING, result->cause = cause, result->detail[0] = detail;
    report(c, result);
}

void rmpcc_brake(rmpcc *c, const double *q, rmpcc_result *result) {
    *result = (rmpcc_result){0};
    if (q && joints_implausible(q) < 0) joints_measure(&c->joints, q, &c->settings);
    stop(c, RMPCC_BRAKE, 0, result);
}

/* The last solution's inputs, moved on by the time since, from the state as it is now. As in ocp/dynamics.py. */
static void shift_plan(rmpcc *c) {
    for (int k = 0; k < STAGES; k++) {
        double dt = c->parameters[k].of.dt, share = lesser(c->elapsed / dt, 1);
        const input *here = &c->solution.u[k], *next = here + (k + 1 < STAGES);
        input *u = &c->plan.u[k];
        state *x = &c->plan.x[k];
        for (int j = 0; j < JOINTS; j++) {
            u->ddq[j] = here->ddq[j] + share * (next->ddq[j] - here->ddq[j]);
            x[1].q[j] = x->q[j] + dt * x->dq[j] + dt * (dt + c->settings.period) / 2 * u->ddq[j];
            x[1].dq[j] = x->dq[j] + dt * u->ddq[j];
        }
        u->a_s = here->a_s + share * (next->a_s - here->a_s);
        x[1].s = x->s + dt * x->v_s + dt * dt / 2 * u->a_s, x[1].v_s = x->v_s + dt * u->a_s;
    }
}

/* Solve until no barrier without a row is broken. Leaves by how much one still is. */
static int solve(rmpcc *c, double *left_out) {
    barriers *b = &c->barriers;
    double moving = c->settings.weights_moving_obstacle * (c->escape.active ? ESCAPING : 1);
    barriers_choose(b, &c->plan, c->parameters);
    for (int solves = 1;; solves++) {
        double factors[SLOTS];
        for (int slot = 0; slot < SLOTS; slot++) {
            factors[slot] = barriers_moving(b, slot) ? moving : 1;
            for (int k = 0; k < STAGES && b->slots[slot].fresh; k++)
                c->rti.problem.active[k][FIRST_SLOT_ROW + slot] = 0;
        }
        rti_weigh(&c->rti, factors);
        if (!rti_solve(&c->rti, &c->plan, &c->solution)) return 0;
        *left_out = barriers_check(b, &c->plan, &c->solution);
        if (*left_out <= LEFT_OUT || solves == MOST_SOLVES || !barriers_reassign(b, c->parameters)) return 1;
    }
}

/* The barrier that pushes hardest, over the whole horizon. */
static void name_barrier(rmpcc *c, rmpcc_result *result) {
    double hardest = BINDING;
    c->dodging = 0;
    for (int row = 0; row < ROWS; row++) {
        int slot = row - FIRST_SLOT_ROW, is_slot = slot >= 0 && slot < SLOTS;
        double force = 0;
        for (const qp_stage *s = c->rti.problem.stages; s < c->rti.problem.stages + STAGES; s++)
            force -= s->weight[row] * lesser(s->row[row], 0);
        if (is_slot && force > BINDING) c->dodging |= barriers_moving(&c->barriers, slot);
        if (force <= hardest || !(is_slot ? c->barriers.slots[slot].subject >= 0 : model_row_has_cause[row])) continue;
        hardest = force;
        result->cause = RMPCC_BARRIER, result->detail[0] = row, result->detail[1] = 0;
        if (!is_slot) continue;
        int obstacle = c->barriers.slots[slot].obstacle, subject = c->barriers.slots[slot].subject;
        result->cause = obstacle < 0 ? RMPCC_SELF_COLLISION : RMPCC_OBSTACLE;
        result->detail[0] = obstacle < 0 ? model_pairs[subject].a : obstacle;
        result->detail[1] = obstacle < 0 ? model_pairs[subject].b : subject;
    }
}

/* With barriers left out, braking may be the lesser breach. */
static int braking_is_safer(const rmpcc *c) {
    double braked[JOINTS], left = joints_braking(&c->joints, &c->settings);
    for (int j = 0; j < JOINTS; j++) braked[j] = left * c->joints.dq[j];
    return c->barriers.overflowed ||
           barriers_breach(&c->barriers, braked) + LEFT_OUT < barriers_breach(&c->barriers, c->solution.x[1].dq);
}

void rmpcc_step(rmpcc *c, const double *q, const rmpcc_obstacle *obstacles, int count, rmpcc_result *result) {
    const rmpcc_settings *set = &c->settings;
    *result = (rmpcc_result){0};
    int bad = joints_implausible(q);
    if (bad >= 0) return stop(c, RMPCC_BAD_JOINT, bad, result);
    joints_measure(&c->joints, q, set);
    if (count < 0 || count > RMPCC_MAX_OBSTACLES) return stop(c, RMPCC_BAD_OBSTACLE, -1, result);
    if ((bad = barriers_see(&c->barriers, obstacles, count)) >= 0) return stop(c, RMPCC_BAD_OBSTACLE, bad, result);

    double began = seconds(), left_out = 0;
    state *x = c->plan.x;
    memcpy(x->q, c->joints.q, sizeof x->q), memcpy(x->dq, c->joints.dq, sizeof x->dq);
    x->s = c->s, x->v_s = c->v_s;
    if (!c->reference.opened) {
        reference_open(&c->reference, x, set);
        memset(&c->solution, 0, sizeof c->solution);
        c->s = x->s, c->v_s = x->v_s;
    }
    shift_plan(c);
    trends_update(&c->trends, c->barriers.shapes, count, greater(c->elapsed, set->period));
    situation now = {greater(c->elapsed, set->period), c->progress.waiting, c->held_back, c->dodging,
                     c->crowded_for > 0};
    reference_update(&c->reference, &c->plan, now, c->parameters);
    escape_update(&c->escape, &c->reference, &c->plan, &c->barriers, c->parameters);
    c->running += set->period;
    c->barriers.recovery = set->barriers_recovery_speed * lesser(1, c->running / RECOVERY_RAMP);
    for (int k = 0; k <= STAGES; k++) c->parameters[k].of.recovery = c->barriers.recovery;

    c->rti.capped = c->rti.iterations = 0, c->rti.time_qp = 0;
    int solved = solve(c, &left_out);
    result->qp_iterations = c->rti.iterations, result->qp_capped = c->rti.capped;
    result->time_self = c->barriers.time_self, result->time_obstacle = c->barriers.time_obstacle;
    result->time_qp = c->rti.time_qp;
    result->time_linearisation = seconds() - began - result->time_self - result->time_obstacle - result->time_qp;
    if (!solved) return stop(c, RMPCC_SOLVER, 0, result);

    name_barrier(c, result);
    c->held_back = now.held_back = result->cause != RMPCC_NO_CAUSE;
    result->crowded = left_out > LEFT_OUT;
    c->crowded_for = result->crowded ? CROWDED_HOLD : c->crowded_for - set->period;
    c->elapsed = 0;
    if (result->crowded && braking_is_safer(c)) {
        send_braking(c, result);
    } else {
        memcpy(result->dq, c->solution.x[1].dq, sizeof result->dq);
        joints_ease(&c->joints, result->dq, set);
        joints_send(&c->joints, result->dq, set);
        c->s = clamp(c->solution.x[1].s, 0, c->reference.path.length), c->v_s = c->solution.x[1].v_s;
        result->a_s = c->solution.u[0].a_s, c->elapsed = set->period;
    }

    state next = {.s = c->s};
    memcpy(next.dq, result->dq, sizeof next.dq);
    result->status = status_update(&c->progress, &c->reference, &next, now);
    if (c->crowded_for > 0)
        result->cause = RMPCC_CROWDED;
    else if (c->escape.active && result->cause != RMPCC_OBSTACLE)
        result->cause = RMPCC_ESCAPE;
    else if (c->reference.override == 0 && !result->cause)
        result->cause = RMPCC_PAUSED;
    else if (!result->cause && c->reference.joined && (c->reference.gate < 1 || result->status == RMPCC_BLOCKED))
        result->cause = RMPCC_TOLERANCE;
    report(c, result);
}

void rmpcc_estimate(rmpcc *c, const double *q, const rmpcc_obstacle *obstacles, int count, double distances[2]) {
    distances[0] = distances[1] = NAN;
    if (joints_implausible(q) >= 0 || count < 0 || count > RMPCC_MAX_OBSTACLES) return;
    int seen = barriers_see(&c->barriers, obstacles, count) < 0;
    barriers_estimate(&c->barriers, q, distances);
    if (!seen) distances[1] = NAN;
}

void rmpcc_inspect(const rmpcc *c, trajectory *plan, trajectory *solution, parameters *p, int slots[SLOTS][2]) {
    *plan = c->plan, *solution = c->solution;
    memcpy(p, c->parameters, sizeof c->parameters);
    for (int slot = 0; slot < SLOTS; slot++)
        slots[slot][0] = c->barriers.slots[slot].obstacle, slots[slot][1] = c->barriers.slots[slot].subject;
}
