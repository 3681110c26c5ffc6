/* The solver's part of a period: give the most urgent barriers their rows, solve, and name what holds the arm back. */
#include <string.h>

#include "policy/state.h"

/* A row that cannot be met would push without bound, and throw the arm against its envelope. So a moving obstacle's
 * weight is less the more the nominal trajectory breaks its row, which bounds its force. */
static double moving_weight(const policy *c, int slot) {
    const barrier *one = &c->barriers.found[c->barriers.slots[slot].barrier];
    double weight = c->settings->weights_moving_obstacle * (c->modes.danger == ESCAPING ? ESCAPE_ROW_WEIGHT : 1);
    return lesser(weight, STRONGEST_PUSH / (c->settings->weights_barrier * greater(-one->urgency, 1e-9)));
}

static void weigh_rows(policy *c) {
    double factors[SLOTS];
    for (int slot = 0; slot < SLOTS; slot++) {
        factors[slot] = rows_moving(&c->barriers, slot) ? moving_weight(c, slot) : 1;
        if (c->barriers.slots[slot].fresh) {
            rti_release_row(&c->rti, FIRST_SLOT_ROW + slot);
        }
    }
    rti_weigh(&c->rti, factors);
}

typedef enum { SOLVED, FAILED, OVER_BUDGET } attempt;

static bool is_budgeted(const barriers *b) {
    return b->scene->count && b->settings->qp_screening;
}

/* The obstacles give more barriers than there are rows, or have taken most of the budget, as one dense cloud can. */
static bool in_crowd(const barriers *b) {
    return is_budgeted(b) && (b->count > SLOTS || b->budget < STEP_BUDGET / 2);
}

/* In a crowd, the QP has only the iterations that the obstacles have left it. */
static attempt solve_once(policy *c, trajectory *solution) {
    barriers *b = &c->barriers;
    int ration = b->budget / QP_ITERATION_WORK;
    bool rationed = in_crowd(b) && ration < c->settings->qp_iterations;
    if (b->overflowed || (rationed && ration < 1)) {
        return OVER_BUDGET;
    }
    weigh_rows(c);
    int before = c->rti.tally.iterations;
    c->rti.ration = rationed ? ration : 0;
    bool solved = rti_solve(&c->rti, &c->nominal, solution);
    int used = c->rti.tally.iterations - before;
    b->budget -= is_budgeted(b) ? QP_ITERATION_WORK * used : 0;
    if (solved) {
        return SOLVED;
    }
    return c->rti.ran_out ? OVER_BUDGET : FAILED;
}

/* With barriers left out the arm brakes, whatever the solution is. The next nominal trajectory has no input. */
static void give_up(policy *c) {
    policy_forget_solution(c);
    memcpy(c->solution.x, c->nominal.x, sizeof c->solution.x);
    c->barriers.overflowed = true;
}

static void name_row(const barriers *b, int row, rmpcc_result *result) {
    int slot = row - FIRST_SLOT_ROW;
    if (slot < 0 || slot >= SLOTS) {
        result->cause = RMPCC_BARRIER;
        result->detail[0] = row;
        result->detail[1] = 0;
    } else if (b->slots[slot].obstacle == OF_CAPSULES) {
        result->cause = RMPCC_CAPSULES;
        result->detail[0] = model_capsule_pairs[b->slots[slot].subject][0];
        result->detail[1] = model_capsule_pairs[b->slots[slot].subject][1];
    } else if (b->slots[slot].obstacle == OF_PARTS) {
        result->cause = RMPCC_SELF_COLLISION;
        result->detail[0] = b->model->pairs[b->slots[slot].subject].a;
        result->detail[1] = b->model->pairs[b->slots[slot].subject].b;
    } else {
        result->cause = RMPCC_OBSTACLE;
        result->detail[0] = b->slots[slot].obstacle;
        result->detail[1] = b->slots[slot].subject;
    }
}

/* Name the barrier that pushes hardest, over the whole horizon. */
static hindrance find_hindrance(const policy *c, rmpcc_result *result) {
    hindrance found = UNHINDERED;
    double hardest = BINDING_FORCE;
    objection_report((objection){0}, result);
    for (int row = 0; row < ROWS; row++) {
        int slot = row - FIRST_SLOT_ROW;
        bool is_slot = slot >= 0 && slot < SLOTS;
        bool has_cause = is_slot ? c->barriers.slots[slot].subject >= 0 : model_row_has_cause[row];
        double force = has_cause ? rti_force(&c->rti, row) : 0;
        if (force <= BINDING_FORCE) {
            continue;
        }
        if (found != MOVING_OBSTACLE) {
            found = is_slot && rows_moving(&c->barriers, slot) ? MOVING_OBSTACLE : FIXED_BARRIER;
        }
        bool envelope = row >= FIRST_ENVELOPE_ROW && row < FIRST_ENVELOPE_ROW + ENVELOPE_ROWS;
        if (envelope) { /* it only resists what pushes the arm */
            force = lesser(force, 2 * BINDING_FORCE);
        }
        if (force > hardest) {
            hardest = force;
            name_row(&c->barriers, row, result);
        }
    }
    return found;
}

/* With no path, or paused, the arm moves only for what comes at it. A singular start is no danger, so it is
 * left only as far as the tolerance allows, and then along the path. */
static recovery recovery_now(const policy *c) {
    double ramp = lesser(1, c->running / RECOVERY_RAMP);
    double most = ramp * c->settings->barriers_recovery_speed;
    double asked = policy_idle(c) ? 0 : ramp * policy_job(c)->speed * c->speed.override;
    double own = c->modes.hindrance == MOVING_OBSTACLE ? most : lesser(most, asked);
    const location *tool = &c->target.tool;
    double used = greater(tool->errors[POSITION] / tool->tolerance[POSITION],
                          tool->errors[ORIENTATION] / tool->tolerance[ORIENTATION]);
    own *= c->modes.singular_start ? clamp(1 - used / SINGULAR_TOLERANCE, 0, 1) : 1;
    double singular = policy_job(c)->joint_move ? -SINGULAR_CROSSING : own;
    return (recovery){own, singular, most, lesser(most, asked), c->running == 0};
}

/* In seconds. */
static double horizon_of(const policy *c) {
    double horizon = 0;
    for (int k = 0; k < STAGES; k++) {
        horizon += c->parameters[k].of.dt;
    }
    return horizon;
}

/* Of the envelope's rows and those of moving obstacles, for each UNIT_STEP of the horizon. */
static double force_of_rows(const policy *c) {
    double force = 0;
    for (int row = FIRST_ENVELOPE_ROW; row < FIRST_ENVELOPE_ROW + ENVELOPE_ROWS; row++) {
        force += rti_force(&c->rti, row);
    }
    for (int slot = 0; slot < SLOTS; slot++) {
        force += rows_moving(&c->barriers, slot) ? rti_force(&c->rti, FIRST_SLOT_ROW + slot) : 0;
    }
    return force * UNIT_STEP / horizon_of(c);
}

/* Solve until no barrier without a row is broken, or say that the step is crowded. If the budget runs out in a later
 * solve, the solution before it stands. */
static attempt solve_rows(policy *c, rmpcc_result *result) {
    barriers *b = &c->barriers;
    barriers_evaluate(b, &c->nominal, c->parameters);
    rows_assign(b, c->parameters);
    attempt made = solve_once(c, &c->solution);
    result->crowded = made == OVER_BUDGET;
    for (int solves = 1; made == SOLVED; solves++) {
        mode_solved(&c->modes, find_hindrance(c, result));
        c->force = force_of_rows(c);
        result->crowded = barriers_check(b, &c->nominal, &c->solution) > LEFT_OUT_BREACH;
        if (!result->crowded || solves == MOST_SOLVES || !rows_assign(b, c->parameters)) {
            break;
        }
        trajectory next;
        made = solve_once(c, &next);
        if (made == OVER_BUDGET) {
            made = SOLVED;
            break;
        }
        c->solution = next;
    }
    result->crowded &= made != FAILED;
    return made == SOLVED && b->overflowed ? OVER_BUDGET : made;
}

/* Where the envelope lets the tool retreat further than an obstacle is followed, a stop would only forgo the dodge. */
bool policy_keeps_clear(const policy *c) {
    bool has_room = policy_job(c)->envelope.distance > DODGING_WAY;
    return barriers_dodge(&c->barriers, horizon_of(c), has_room ? 0 : DODGING_WAY);
}

bool policy_braking_is_safer(const policy *c) {
    double braked[JOINTS];
    joints_brake(&c->guard->joints, braked, c->settings);
    double solved = barriers_breach(&c->barriers, c->solution.x[1].dq);
    return c->barriers.overflowed || barriers_breach(&c->barriers, braked) + LEFT_OUT_BREACH < solved;
}

/* The faster the arm, the further round it the search for barriers must look, and the more of them bind. So an arm that
 * has run out of budget goes on at half the speed, and speeds up again only while half the budget is left over. */
static void update_affordable_speed(policy *c, bool crowded) {
    const barriers *b = &c->barriers;
    if (c->crowded_for > 0) {
        return;
    }
    if (b->overflowed || (crowded && b->budget < QP_ITERATION_WORK)) {
        c->affordable = greater(c->affordable / 2, LEAST_AFFORDABLE);
    } else if (b->budget > barriers_granted(b) / 2) {
        c->affordable = lesser(c->affordable + c->settings->period / AFFORDING_TIME, 1);
    }
}

/* An obstacle may yet stop short, so the early dodge yields to the tolerance, until the tool has left that anyway. */
static double next_lead(const policy *c) {
    const location *tool = &c->target.tool;
    double used = 0;
    for (int k = 0; k <= STAGES && !tool->outside; k++) {
        for (int i = 0; i < 2; i++) {
            used = greater(used, norm(c->target.errors[k][i]) / tool->tolerance[i]);
        }
    }
    double wanted = DODGING_LEAD * c->lookahead.alarm * clamp(1 - used / LEADING_ERROR, 0, 1);
    return c->barriers.lead + (wanted - c->barriers.lead) * lesser(1, DAMPING_RATE * c->settings->period);
}

bool policy_solve(policy *c, rmpcc_result *result) {
    double accelerations[JOINTS];
    allowance_accelerations(c->guard, c->barriers.arms, accelerations);
    rti_bound_accelerations(&c->rti, accelerations);
    c->barriers.recovery = recovery_now(c);
    bool leads = c->lookahead.alarm > 0 && !policy_job(c)->process.rows; /* it would unsettle a bead */
    c->barriers.lead = leads ? next_lead(c) : 0;
    c->barriers.joint_move = policy_job(c)->joint_move;
    c->running += c->settings->period;
    c->rti.tally = (rti_tally){0};
    int before = c->barriers.budget;
    attempt made = solve_rows(c, result);
    c->barriers.needed = before - c->barriers.budget;
    result->qp_iterations = c->rti.tally.iterations;
    result->qp_capped = c->rti.tally.capped;
    result->time_qp = c->rti.tally.seconds;
    result->time_self = c->barriers.time_self;
    result->time_obstacle = c->barriers.time_obstacle;
    if (made == OVER_BUDGET) {
        give_up(c);
    }
    update_affordable_speed(c, result->crowded);
    if (made != FAILED) {
        c->crowded_for = result->crowded ? RESTART_WAIT : c->crowded_for - c->settings->period;
    }
    return made != FAILED;
}
