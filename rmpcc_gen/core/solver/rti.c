/* What both ways of taking the iteration share. This uses acados' public interface alone. */
#include <math.h>
#include <string.h>

#include "acados_c/ocp_nlp_interface.h"
#include "acados_solver_ocp.h"
#include "solver/iteration.h"

#define SLIP 0.1 /* a solution whose first acceleration breaks its bound by more is refused */

bool rti_create(rti *r, parameters *p) {
    r->capsule = ocp_acados_create_capsule();
    if (!r->capsule || ocp_acados_create(r->capsule)) {
        return false;
    }
    r->parameters = p;
    iteration_create(r, p);
    return true;
}

void rti_destroy(rti *r) {
    ocp_acados_free(r->capsule);
    ocp_acados_free_capsule(r->capsule);
}

void rti_configure(rti *r, const parameters *p) {
    r->most_iterations = p->settings.qp_iterations;
    for (int j = 0; j < JOINTS; j++) {
        r->velocities[j] = p->settings.limits_velocity * model_velocity[j];
    }
    r->limits_given = false;
    iteration_configure(r);
}

void rti_bound_accelerations(rti *r, const double most[JOINTS]) {
    r->limits_given &= !memcmp(r->accelerations, most, sizeof r->accelerations);
    memcpy(r->accelerations, most, sizeof r->accelerations);
}

void rti_weigh(rti *r, const double factors[SLOTS]) {
    r->limits_given &= !memcmp(r->factors, factors, sizeof r->factors);
    memcpy(r->factors, factors, sizeof r->factors);
}

void rti_reset(rti *r) {
    r->has_solution = false;
    iteration_reset(r);
}

void rti_limits(const rti *r, double weights[STAGES][ROWS], double accelerations[JOINTS], double velocities[JOINTS]) {
    for (int k = 0; k < STAGES; k++) {
        for (int row = 0; row < ROWS; row++) {
            weights[k][row] = rti_row_weight(r, k, row);
        }
    }
    memcpy(accelerations, r->accelerations, sizeof r->accelerations);
    memcpy(velocities, r->velocities, sizeof r->velocities);
}

static void set_bound(ocp_solver_capsule *c, int k, const char *name, const void *values) {
    ocp_nlp_constraints_model_set(ocp_acados_get_nlp_config(c), ocp_acados_get_nlp_dims(c), ocp_acados_get_nlp_in(c), k,
                                  name, (void *)values);
}

static void give_limits(const rti *r) {
    ocp_solver_capsule *c = r->capsule;
    double least_accelerations[JOINTS], least_velocities[JOINTS];
    for (int j = 0; j < JOINTS; j++) {
        least_accelerations[j] = -r->accelerations[j];
        least_velocities[j] = -r->velocities[j];
    }
    for (int k = 0; k < STAGES; k++) {
        double weights[ROWS];
        for (int row = 0; row < ROWS; row++) {
            weights[row] = rti_row_weight(r, k, row);
        }
        ocp_nlp_cost_model_set(ocp_acados_get_nlp_config(c), ocp_acados_get_nlp_dims(c), ocp_acados_get_nlp_in(c), k,
                               "Z", weights);
        set_bound(c, k, "lbu", least_accelerations);
        set_bound(c, k, "ubu", r->accelerations);
        set_bound(c, k + 1, "lbx", least_velocities);
        set_bound(c, k + 1, "ubx", r->velocities);
    }
}

bool acados_iterate(rti *r, const state *first) {
    if (!r->limits_given) {
        give_limits(r);
        r->limits_given = true;
    }
    set_bound(r->capsule, 0, "lbx", first);
    set_bound(r->capsule, 0, "ubx", first);
    return ocp_acados_solve(r->capsule) == ACADOS_SUCCESS;
}

bool rti_solve(rti *r, const trajectory *nominal, trajectory *solution) {
    bool solved = iteration_solve(r, nominal, solution);
    double sum = 0;
    for (size_t i = 0; i < sizeof *solution / sizeof(double); i++) {
        sum += ((const double *)solution)[i];
    }
    for (int j = 0; j < JOINTS; j++) {
        solved &= fabs(solution->u->ddq[j]) < r->accelerations[j] + SLIP;
    }
    r->has_solution = solved && isfinite(sum);
    return r->has_solution;
}
