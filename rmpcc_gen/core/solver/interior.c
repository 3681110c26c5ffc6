/* The interior point, for a QP whose active sets do not settle. */
#include "solver/qp.h"

#define GAP 1e-8   /* the mean of force * slack at which the interior point has converged */
#define START 10.0 /* and at which it starts */

/* Each row has a force and a slack, both positive, with slack = row + force / weight and force * slack going to zero.
 * Linearised, that makes force = pull * (aim - row). Returns the longest step that keeps them positive. */
static double newton_step(qp *problem, double centre, double correction) {
    EACH_ROW (k, r) {
        __auto_type at = &problem->interior[k];
        problem->work[k].aim[r] =
            at->slack[r] + (centre - correction * at->force_step[r] * at->slack_step[r]) / at->force[r];
    }
    riccati_solve(problem->stages, problem->work, STAGES);
    double steepest[ALL_ROWS] = {0};
    double worst = 1e-9;
    EACH_ROW (k, r) {
        const qp_stage *s = &problem->stages[k];
        const qp_work *w = &problem->work[k];
        __auto_type at = &problem->interior[k];
        double force = w->pull[r] * (w->aim[r] - s->row[r]);
        double present = s->weight[r] > 0;
        at->force_step[r] = present * (force - at->force[r]);
        at->slack_step[r] = present * (s->row[r] + force / (s->weight[r] + 1e-300) - at->slack[r]);
        steepest[r] =
            greater(steepest[r], greater(-at->force_step[r] / at->force[r], -at->slack_step[r] / at->slack[r]));
    }
    for (int r = 0; r < ALL_ROWS; r++) {
        worst = greater(worst, steepest[r]);
    }
    return 1 / worst;
}

static double mean_gap(const qp *problem, double step, int rows) {
    double sums[ALL_ROWS] = {0};
    double sum = 0;
    EACH_ROW (k, r) {
        __auto_type at = &problem->interior[k];
        double product = (at->force[r] + step * at->force_step[r]) * (at->slack[r] + step * at->slack_step[r]);
        sums[r] += problem->stages[k].weight[r] > 0 ? product : 0;
    }
    for (int r = 0; r < ALL_ROWS; r++) {
        sum += sums[r];
    }
    return sum / rows;
}

/* Mehrotra's predictor and corrector. */
bool qp_by_interior_point(qp *problem, int most_iterations) {
    int rows = 0;
    EACH_ROW (k, r) {
        const qp_stage *s = &problem->stages[k];
        __auto_type at = &problem->interior[k];
        bool of_acceleration = r >= GENERAL && r < GENERAL + 2 * SPAN; /* whose values are some ten times as large */
        at->slack[r] = greater(s->offset[r], 0) + (of_acceleration ? 3 : 0.3);
        at->force[r] = START / at->slack[r];
        at->force_step[r] = 0;
        at->slack_step[r] = 0;
        rows += s->weight[r] > 0;
    }
    for (double infeasible = 1, gap = START; problem->iterations < most_iterations;) {
        EACH_ROW (k, r) {
            __auto_type at = &problem->interior[k];
            double weight = problem->stages[k].weight[r];
            problem->work[k].pull[r] = weight * at->force[r] / (weight * at->slack[r] + at->force[r]);
        }
        problem->iterations++;
        if (!riccati_factorise(problem->stages, problem->work, STAGES)) {
            return false;
        }
        double predicted = lesser(1, newton_step(problem, 0, 0));
        double shrink = mean_gap(problem, predicted, rows) / gap;
        double centre = greater(gap * lesser(1, shrink * shrink * shrink), GAP / 10);
        double step = lesser(1, 0.995 * newton_step(problem, centre, predicted > 0.1 ? 1 : predicted));
        gap = mean_gap(problem, step, rows);
        infeasible *= 1 - step;
        EACH_ROW (k, r) {
            __auto_type at = &problem->interior[k];
            at->force[r] += step * at->force_step[r];
            at->slack[r] += step * at->slack_step[r];
        }
        if (!(gap >= 0)) {
            return false;
        }
        if (gap > GAP || infeasible > 1e-6 || step < 0.9) {
            continue;
        }
        EACH_ROW (k, r) {
            problem->active[k][r] = problem->interior[k].force[r] > problem->interior[k].slack[r];
        }
        return true;
    }
    return false;
}
