#include "solver/qp.h"

#define ACTIVE_SETS 8    /* tried at most, since they may cycle */
#define BREACH 1e-6      /* an inactive row may be this far below zero */
#define WRONG_FORCE 1e-6 /* and an active one may pull this hard */

/* With the set of negative rows fixed the cost is quadratic. If its minimum has the same set, that minimum is the
 * exact answer. */
static bool by_active_sets(qp *problem, int most_iterations) {
    for (int changed = STAGES; problem->iterations < most_iterations;) {
        EACH_ROW (k, r) {
            problem->work[k].pull[r] = problem->active[k][r] * problem->stages[k].weight[r];
            problem->work[k].aim[r] = 0;
        }
        problem->iterations++;
        if (!riccati_factorise(problem->stages, problem->work, changed)) {
            return false;
        }
        riccati_solve(problem->stages, problem->work, changed);
        changed = -1;
        for (int k = 0; k <= STAGES; k++) {
            const qp_stage *s = &problem->stages[k];
            const qp_work *w = &problem->work[k];
            long long wrong = 0;
            for (int r = 0; r < ALL_ROWS; r++) {
                wrong |= (w->pull[r] * s->row[r] > WRONG_FORCE) | ((w->pull[r] < s->weight[r]) & (s->row[r] < -BREACH));
            }
            if (!wrong) {
                continue;
            }
            for (int r = 0; r < ALL_ROWS; r++) {
                problem->active[k][r] = s->row[r] < 0;
            }
            changed = k;
        }
        if (changed < 0) {
            return true;
        }
    }
    return false;
}

bool qp_solve(qp *problem, int most_iterations) {
    problem->iterations = 0;
    return by_active_sets(problem, lesser(most_iterations, ACTIVE_SETS)) ||
           qp_by_interior_point(problem, most_iterations);
}

void qp_adopt(qp *problem) {
    for (int k = 0; k <= STAGES; k++) {
        riccati_rows(&problem->stages[k]);
    }
    EACH_ROW (k, r) {
        problem->active[k][r] = problem->stages[k].row[r] < (r < GENERAL ? 0 : 1e-4);
    }
}
