/* The QP of one RTI step, by an active-set Newton method on a Riccati recursion.
 *
 * A soft row costs weight / 2 * min(row, 0)^2, so the QP is the minimum of a piecewise quadratic. With the set of
 * negative rows fixed it is an LQR problem, and the set is right when the solution reproduces it: then the answer is
 * exact. The bounds are rows of a very high weight. The dynamics are double integrators, so A and B are diagonals. */
#pragma once

#include "model.h"

#define AXES (JOINTS + 1)                   /* the joints and s */
#define SPAN ((AXES + 3) / 4 * 4)           /* padded to whole vectors */
#define SIZE (3 * SPAN)                     /* a stage's variables: accelerations, positions, velocities */
#define GENERAL ((ROWS + 3) / 4 * 4)
#define ALL_ROWS (GENERAL + 4 * SPAN)       /* then the accelerations' lower and upper bounds, and the velocities' */
#define ALIGNED __attribute__((aligned(64)))

typedef struct {
    double hessian[SIZE][SIZE] ALIGNED, gradient[SIZE];
    double rows[GENERAL][SIZE];
    double offset[ALL_ROWS], weight[ALL_ROWS];
    double coast[SPAN], push[SPAN], speed_up[SPAN]; /* position += coast v + push a; v += speed_up a */
    double gap[2 * SPAN];                           /* and then both += gap */

    double factor[SPAN][SIZE], reduced[SPAN], pivots[SPAN];
    double value[2 * SPAN][2 * SPAN], value_gradient[2 * SPAN];
    double z[SIZE], row[ALL_ROWS];           /* the solution, and its rows */
    double trial[SIZE], trial_row[ALL_ROWS]; /* the same for the present active set */
    unsigned char active[ALL_ROWS];          /* kept from one solve to the next */
} qp_stage;

typedef struct {
    qp_stage stages[STAGES + 1];
    int iterations;
} qp;

/* The first state's step is zero. False if the iterations ran out or a pivot was lost. */
int qp_solve(qp *problem, int most_iterations);

/* Take a solution from elsewhere, in `z`, as the next start. */
void qp_adopt(qp *problem);
