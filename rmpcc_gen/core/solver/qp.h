/* Solving the QP: by active sets, from the last step's, and if those do not settle soon, by an interior point. */
#pragma once

#include "solver/linearise.h"

typedef struct {
    qp_stage stages[STAGES + 1];
    union { /* one after the other, so that a step touches less memory */
        linearise_work linearising;
        qp_work work[STAGES + 1];
    };
    unsigned char active[STAGES + 1][ALL_ROWS]; /* kept from one solve to the next */
    int iterations;                             /* factorisations */
    struct {
        double force[ALL_ROWS], slack[ALL_ROWS], force_step[ALL_ROWS], slack_step[ALL_ROWS];
    } interior[STAGES + 1];
} qp;

#define EACH_ROW(k, r)                                                                                                 \
    for (int k = 0; k <= STAGES; k++)                                                                                  \
        for (int r = 0; r < ALL_ROWS; r++)

/* False if the iterations ran out or a pivot was lost. */
bool qp_solve(qp *problem, int most_iterations);
bool qp_by_interior_point(qp *problem, int most_iterations);

/* Take a solution from elsewhere, in `z`, as the next start. */
void qp_adopt(qp *problem);
