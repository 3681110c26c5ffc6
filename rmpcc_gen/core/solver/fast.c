/* The iteration with our own linearisation and QP solver, which work in acados' private structures. If they fail,
 * acados takes the step itself, with HPIPM. */
#include "solver/iteration.h"

#if !PLAIN_ACADOS
#include <math.h>
#include <string.h>

#include "acados/ocp_nlp/ocp_nlp_common.h"
#include "acados/ocp_nlp/ocp_nlp_sqp_rti.h"
#include "acados_c/ocp_nlp_interface.h"
#include "acados_solver_ocp.h"
#include "base/fetch.h"
#include "blasfeo/include/blasfeo_common.h"

#define ACCELERATION_WEIGHT 1e7 /* of a bound: it then holds to about 1e-5 */
#define VELOCITY_WEIGHT 1e9

static _Thread_local rti *solving; /* acados hands its QP solver no pointer of ours */

/* One column of a BLASFEO matrix with 3 * AXES rows. */
static inline void read_column(const struct blasfeo_dmat *from, int column, double *to) {
#pragma GCC unroll 48
    for (int i = 0; i < 3 * AXES; i++) {
        to[place(i)] = BLASFEO_DMATEL(from, i, column);
    }
}

static void read_cost(const ocp_qp_in *in, int k, qp_stage *s) {
    int first = k < STAGES ? 0 : AXES; /* the last stage has no input */
    for (int j = first; j < 3 * AXES; j++) {
        s->gradient[place(j)] = in->rqz[k].pa[j - first];
    }
    for (int entry = 0; entry < HESSIAN_ENTRIES; entry++) {
        int i = model_hessian_variables[entry][0] - first;
        int j = model_hessian_variables[entry][1] - first;
        s->hessian[entry] = j < 0 ? 0 : BLASFEO_DMATEL(in->RSQrq + k, i, j);
    }
}

static void read_dynamics(const ocp_qp_in *in, int k, qp_stage *s) {
    for (int i = 0; i < AXES; i++) {
        s->push[i] = BLASFEO_DMATEL(in->BAbt + k, i, i);
        s->speed_up[i] = BLASFEO_DMATEL(in->BAbt + k, i, AXES + i);
        s->coast[i] = BLASFEO_DMATEL(in->BAbt + k, 2 * AXES + i, i);
        s->gap[i] = in->b[k].pa[i];
        s->gap[SPAN + i] = in->b[k].pa[AXES + i];
    }
}

static void read_rows(const ocp_qp_in *in, int k, qp_stage *s) {
    for (int r = 0; r < ROWS; r++) {
        s->offset[r] = -in->d[k].pa[in->dim->nb[k] + r];
        if (s->weight[r] > 0) {
            read_column(in->DCt + k, r, s->rows[r]);
        }
    }
}

/* The lower bounds' rows, and after them the upper ones'. */
static void write_bounds(const double *most, const double *nominal, double *offsets) {
    for (int j = 0; j < JOINTS; j++) {
        offsets[j] = nominal[j] + most[j];
        offsets[SPAN + j] = most[j] - nominal[j];
    }
}

/* The bounds about the nominal trajectory, and the weights of the collision rows that are in use. The first state is
 * fixed, and has no bounds. */
static void write_limits(rti *r, const trajectory *nominal, int k) {
    qp_stage *s = &r->problem.stages[k];
    if (k) {
        write_bounds(r->velocities, nominal->x[k].dq, s->offset + GENERAL + 2 * SPAN);
    }
    if (k == STAGES) {
        return;
    }
    write_bounds(r->accelerations, nominal->u[k].ddq, s->offset + GENERAL);
    for (int slot = 0; slot < SLOTS; slot++) {
        bool empty = r->parameters[k].of.distance[slot] == EMPTY_ROW;
        s->weight[FIRST_SLOT_ROW + slot] = empty ? 0 : rti_row_weight(r, k, FIRST_SLOT_ROW + slot);
    }
}

static bool finite_problem(const qp *problem) {
    double sum = 0;
    for (const qp_stage *s = problem->stages; s <= problem->stages + STAGES; s++) {
        for (int i = 0; i < SIZE; i++) {
            sum += s->gradient[i];
        }
        for (int entry = 0; entry < HESSIAN_ENTRIES; entry++) {
            sum += s->hessian[entry];
        }
        for (int r = 0; r < ALL_ROWS; r++) {
            sum += s->offset[r];
        }
        for (int r = 0; r < ROWS; r++) {
            for (int i = 0; i < SIZE && s->weight[r] > 0; i++) {
                sum += s->rows[r][i];
            }
        }
    }
    return isfinite(sum);
}

/* By qp.c, with the step left where acados expects it. */
static bool solve_quickly(rti *r, ocp_qp_out *out) {
    double began = seconds();
    bool solved = qp_solve(&r->problem, r->ration ? r->ration : r->most_iterations);
    for (int k = 0; solved && k <= STAGES; k++) {
        int first = k < STAGES ? 0 : AXES;
        for (int i = first; i < 3 * AXES; i++) {
            out->ux[k].pa[i - first] = r->problem.stages[k].z[place(i)];
        }
    }
    r->tally.iterations += r->problem.iterations;
    r->tally.seconds += seconds() - began;
    return solved;
}

static void adopt(qp *problem, const ocp_qp_out *out) {
    for (int k = 0; k <= STAGES; k++) {
        int first = k < STAGES ? 0 : AXES;
        for (int i = first; i < 3 * AXES; i++) {
            problem->stages[k].z[place(i)] = out->ux[k].pa[i - first];
        }
    }
    qp_adopt(problem);
}

/* acados calls this in place of its own QP solver, which this wraps. A failure is noted here, since acados would print
 * it. With libtorch only acados can linearise the problem, so qp.c has not yet had its turn. */
static int solve_qp(void *config, ocp_qp_xcond_solver_dims *dims, ocp_qp_in *in, ocp_qp_out *out, void *options,
                    void *memory, void *work) {
    rti *r = solving;
    for (int k = 0; LIBTORCH && k <= STAGES; k++) {
        read_cost(in, k, &r->problem.stages[k]);
        if (k < STAGES) {
            read_rows(in, k, &r->problem.stages[k]);
            read_dynamics(in, k, &r->problem.stages[k]);
        }
    }
    if (LIBTORCH && solve_quickly(r, out)) {
        return ACADOS_SUCCESS;
    }
    double began = seconds();
    r->tally.capped = true;
    r->hpipm_is_clear = false;
    r->failed =
        !finite_problem(&r->problem) || r->hpipm(config, dims, in, out, options, memory, work) != ACADOS_SUCCESS;
    adopt(&r->problem, out);
    r->tally.seconds += seconds() - began;
    return ACADOS_SUCCESS;
}

/* Have one of acados' functions read its parameters in place. */
static void share(external_function_param_casadi *f, parameters *p) {
    f->args[f->in_num - 1] = (double *)p;
}

static void connect_stage(ocp_solver_capsule *c, int k, parameters *p) {
    if (k == STAGES) {
        share(&c->cost_y_e_fun_jac_ut_xt, p);
        return;
    }
    share(k ? &c->cost_y_fun_jac_ut_xt[k - 1] : &c->cost_y_0_fun_jac_ut_xt, p);
    share(&c->discr_dyn_phi_fun_jac_ut_xt[k], p);
    share(&c->nl_constr_h_fun_jac[k], p);
}

void iteration_create(rti *r, parameters *p) {
    ocp_solver_capsule *c = r->capsule;
    r->hpipm = c->nlp_config->qp_solver->evaluate;
    c->nlp_config->qp_solver->evaluate = solve_qp;
    for (int k = 0; k <= STAGES; k++) {
        connect_stage(c, k, p + k);
        qp_stage *s = &r->problem.stages[k];
        for (int row = 0; row < ALL_ROWS; row++) {
            s->offset[row] = 1;
        }
        for (int j = 0; j < JOINTS; j++) {
            double *weight = s->weight + GENERAL + j;
            weight[0] = k < STAGES ? ACCELERATION_WEIGHT : 0;
            weight[SPAN] = weight[0];
            weight[2 * SPAN] = k ? VELOCITY_WEIGHT : 0;
            weight[3 * SPAN] = weight[2 * SPAN];
        }
    }
}

void iteration_configure(rti *r) {
    for (int k = 0; k < STAGES; k++) {
        for (int row = 0; row < ROWS; row++) {
            r->problem.stages[k].weight[row] = rti_row_weight(r, k, row);
        }
    }
}

static void clear(struct blasfeo_dvec *vector) {
    memset(vector->pa, 0, vector->m * sizeof(double));
}

/* As acados' own reset, which allocates. */
void iteration_reset(rti *r) {
    ocp_solver_capsule *c = r->capsule;
    ocp_qp_out *out;
    ocp_nlp_get(c->nlp_config, c->nlp_solver, "qp_out", &out);
    for (int k = 0; k <= STAGES; k++) {
        memset(r->problem.active[k], 0, ALL_ROWS);
        clear(c->nlp_out->lam + k);
        clear(c->nlp_out->t + k);
        clear(out->ux + k);
        clear(out->lam + k);
        clear(out->t + k);
        if (k < STAGES) {
            clear(c->nlp_out->pi + k);
            clear(out->pi + k);
        }
    }
    if (!r->hpipm_is_clear) { /* it takes as long as a usual step */
        ocp_nlp_solver_reset_qp_memory(c->nlp_solver, c->nlp_in, c->nlp_out);
        r->hpipm_is_clear = true;
    }
}

/* acados' RTI step, with linearise.c and qp.c in place of its linearisation and its QP solver. */
static bool iterate_quickly(rti *r, const trajectory *nominal) {
    ocp_solver_capsule *c = r->capsule;
    ocp_nlp_opts *options = ((ocp_nlp_sqp_rti_opts *)c->nlp_opts)->nlp_opts;
    ocp_nlp_memory *memory = ((ocp_nlp_sqp_rti_memory *)c->nlp_solver->mem)->nlp_mem;
    linearise(nominal, r->parameters, r->problem.stages, &r->problem.linearising);
    if (!solve_quickly(r, memory->qp_out)) {
        return false;
    }
    static const int none[STAGES + 1];
    ocp_nlp_dims sizes = *c->nlp_dims;
    sizes.ni = (int *)none; /* qp.c leaves no multipliers to update, of the rows or of the dynamics */
    sizes.nx = (int *)none;
    ocp_nlp_update_variables_sqp(c->nlp_config, &sizes, c->nlp_in, c->nlp_out, options, memory, NULL, 1);
    return true;
}

/* The same step as acados takes it alone. */
static bool iterate_plainly(rti *r, const trajectory *nominal) {
    solving = r;
    r->failed = false;
    return acados_iterate(r, nominal->x) && !r->failed;
}

bool iteration_solve(rti *r, const trajectory *nominal, trajectory *solution) {
    ocp_solver_capsule *c = r->capsule;
    for (int k = 0; k <= STAGES; k++) {
        double *ux = c->nlp_out->ux[k].pa;
        clear(c->nlp_out->ux + k); /* the slacks too */
        if (k < STAGES) {
            memcpy(ux, &nominal->u[k], sizeof(input));
        }
        memcpy(ux + (k < STAGES) * AXES, &nominal->x[k], sizeof(state));
        write_limits(r, nominal, k);
    }
    bool solved = !LIBTORCH && iterate_quickly(r, nominal);
    r->ran_out = !LIBTORCH && r->ration && r->problem.iterations >= r->ration;
    if (!solved && !r->ran_out) {
        solved = iterate_plainly(r, nominal);
    }
    for (int k = 0; k <= STAGES; k++) {
        const double *ux = c->nlp_out->ux[k].pa;
        if (k < STAGES) {
            memcpy(&solution->u[k], ux, sizeof(input));
        }
        memcpy(&solution->x[k], ux + (k < STAGES) * AXES, sizeof(state));
    }
    return solved;
}

void rti_fetch(const rti *r) {
    const ocp_solver_capsule *c = r->capsule;
    const ocp_qp_out *step = ((ocp_nlp_sqp_rti_memory *)c->nlp_solver->mem)->nlp_mem->qp_out;
    for (const qp_stage *s = r->problem.stages; s <= r->problem.stages + STAGES; s++) {
        for (int row = 0; row < ROWS; row++) {
            fetch(s->rows[row], s->weight[row] > 0 ? sizeof s->rows[row] : 0);
        }
        fetch_between(s->gradient, s + 1);
    }
    fetch_between(&r->parameters, r + 1);
    fetch_between(&r->problem.linearising, r->problem.interior);
    fetch_between(c->nlp_out->ux->pa, c->nlp_out->ux[STAGES].pa);
    fetch_between(step->ux->pa, step->ux[STAGES].pa);
}

void rti_release_row(rti *r, int row) {
    for (int k = 0; k < STAGES; k++) {
        r->problem.active[k][row] = 0;
    }
}

double rti_force(const rti *r, int row) {
    double force = 0;
    for (const qp_stage *s = r->problem.stages; s < r->problem.stages + STAGES; s++) {
        force -= s->weight[row] * lesser(s->row[row], 0);
    }
    return force;
}
#endif
