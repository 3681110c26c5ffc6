/* The QP of one RTI step, and its Riccati recursion.
 *
 * A soft row costs weight / 2 * min(row, 0)^2, and a bound is a row of a very high weight. The methods of qp.c and
 * interior.c put a plain quadratic, pull / 2 * (row - aim)^2, in each row's place, which leaves an LQR problem. The
 * dynamics are double integrators, so the blocks of A and B are diagonal. The first state's step is zero. */
#pragma once

#include "base/doubles.h"
#include "base/model.h"

#define PADDED(count) (((count) + DOUBLES - 1) / DOUBLES * DOUBLES) /* to whole vectors */
#define AXES (JOINTS + 1)                                           /* the joints and s */
#define SPAN PADDED(AXES)                                           /* the places that those take */
#define SIZE (3 * SPAN)               /* a stage's variables: accelerations, positions, velocities */
#define GENERAL PADDED(ROWS)          /* the rows that are no bounds */
#define ALL_ROWS (GENERAL + 4 * SPAN) /* then the accelerations' lower and upper bounds, and the velocities' */
#define WHOLE_LINES __attribute__((aligned(64)))

typedef struct {
    double rows[GENERAL][SIZE] WHOLE_LINES, gradient[SIZE];
    double offset[ALL_ROWS], weight[ALL_ROWS];      /* a row of no weight is absent */
    double coast[SPAN], push[SPAN], speed_up[SPAN]; /* position += coast v + push a; v += speed_up a */
    double gap[2 * SPAN];                           /* and then both += gap */
    double z[SIZE], row[ALL_ROWS];                  /* the solution, and its rows */
    double hessian[HESSIAN_ENTRIES];
} qp_stage;

/* What lasts only for one solve. */
typedef struct {
    double pull[ALL_ROWS] WHOLE_LINES, aim[ALL_ROWS];
    double factor[SPAN][SIZE], pivots[SPAN], reduced[SPAN];     /* the accelerations' rows and gradient, eliminated */
    double value[2 * SPAN][2 * SPAN], value_gradient[2 * SPAN]; /* the cost to go */
} qp_work;

/* Generated: the two variables of each entry of the Hessian's lower triangle that is not always zero. They are numbered
 * as in acados, and then by their places. */
extern const unsigned char model_hessian_variables[HESSIAN_ENTRIES][2], model_hessian_places[HESSIAN_ENTRIES][2];

/* Where acados' variable `i` of [u; x] is in a stage of the QP, which pads each third. */
#define PLACE(i) ((i) / AXES * SPAN + (i) % AXES)
static inline int place(int i) {
    return PLACE(i);
}

/* Of the stages up to `last`, when the later ones have not changed. False if a pivot was lost. */
bool riccati_factorise(qp_stage *stages, qp_work *work, int last);

/* For the pulls that were factorised, and aims that have changed up to `last`. */
void riccati_solve(qp_stage *stages, qp_work *work, int last);

void riccati_rows(qp_stage *s); /* `row`, from `z` */
