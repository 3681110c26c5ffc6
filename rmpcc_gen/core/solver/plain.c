/* `solver: acados`: the iteration as acados takes it, with its own linearisation and HPIPM. This uses acados' public
 * interface alone. */
#include "solver/iteration.h"

#if PLAIN_ACADOS
#include <string.h>

#include "acados_c/ocp_nlp_interface.h"
#include "acados_solver_ocp.h"

#define RESET_QP_MEMORY 1

static void set_iterate(ocp_solver_capsule *c, int k, const char *name, const void *values) {
    ocp_nlp_out_set(ocp_acados_get_nlp_config(c), ocp_acados_get_nlp_dims(c), ocp_acados_get_nlp_out(c), k, name,
                    (void *)values);
}

static void get_iterate(ocp_solver_capsule *c, int k, const char *name, void *values) {
    ocp_nlp_out_get(ocp_acados_get_nlp_config(c), ocp_acados_get_nlp_dims(c), ocp_acados_get_nlp_out(c), k, name,
                    values);
}

static void get_statistic(ocp_solver_capsule *c, const char *name, void *value) {
    ocp_nlp_get(ocp_acados_get_nlp_config(c), ocp_acados_get_nlp_solver(c), name, value);
}

void iteration_create(rti *r, parameters *p) {
}

void iteration_configure(rti *r) {
}

void iteration_reset(rti *r) {
    memset(r->forces, 0, sizeof r->forces);
    ocp_acados_reset(r->capsule, RESET_QP_MEMORY);
}

static void write_nominal(const rti *r, const trajectory *nominal) {
    static const double no_slacks[ROWS];
    for (int k = 0; k <= STAGES; k++) {
        ocp_acados_update_params(r->capsule, k, (double *)&r->parameters[k], sizeof(parameters) / sizeof(double));
        set_iterate(r->capsule, k, "x", &nominal->x[k]);
        if (k < STAGES) {
            set_iterate(r->capsule, k, "u", &nominal->u[k]);
            set_iterate(r->capsule, k, "sl", no_slacks);
            set_iterate(r->capsule, k, "su", no_slacks);
        }
    }
}

/* A row's force is its multiplier. Its slack would not do, as an interior point leaves a little in every row.
 *
 * acados lists the multipliers of the lower bounds and of the rows, then the upper ones of both, and then those of
 * the rows' lower and upper slacks. */
static void add_forces(rti *r, int k) {
    ocp_solver_capsule *c = r->capsule;
    double multipliers[2 * (sizeof(state) + sizeof(input)) / sizeof(double) + 4 * ROWS];
    int count = ocp_nlp_dims_get_from_attr(ocp_acados_get_nlp_config(c), ocp_acados_get_nlp_dims(c),
                                           ocp_acados_get_nlp_out(c), k, "lam");
    int bounds = count / 2 - 2 * ROWS;
    get_iterate(c, k, "lam", multipliers);
    for (int row = 0; row < ROWS; row++) {
        r->forces[row] += multipliers[bounds + row];
    }
}

static void read_solution(rti *r, trajectory *solution) {
    memset(r->forces, 0, sizeof r->forces);
    get_iterate(r->capsule, STAGES, "x", &solution->x[STAGES]);
    for (int k = 0; k < STAGES; k++) {
        get_iterate(r->capsule, k, "x", &solution->x[k]);
        get_iterate(r->capsule, k, "u", &solution->u[k]);
        add_forces(r, k);
    }
}

/* acados calls a step a success when HPIPM has only run out of iterations, so the QP's own status is asked for. */
bool iteration_solve(rti *r, const trajectory *nominal, trajectory *solution) {
    write_nominal(r, nominal);
    bool stepped = acados_iterate(r, nominal->x);
    read_solution(r, solution);
    int status, iterations;
    double time;
    get_statistic(r->capsule, "qp_status", &status);
    get_statistic(r->capsule, "qp_iter", &iterations);
    get_statistic(r->capsule, "time_qp", &time);
    r->tally.iterations += iterations;
    r->tally.seconds += time;
    return stepped && status == ACADOS_SUCCESS;
}

void rti_fetch(const rti *r) {
}

/* HPIPM starts each solve afresh. */
void rti_release_row(rti *r, int row) {
}

double rti_force(const rti *r, int row) {
    return r->forces[row];
}
#endif
