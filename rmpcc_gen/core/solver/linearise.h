/* The QP about the nominal trajectory, from the problem's expressions compiled for several stages at once. */
#pragma once

#include "base/doubles.h"
#include "base/trajectory.h"
#include "solver/riccati.h"

#define OWN_PARAMETERS (int)(sizeof(stage_parameters) / sizeof(double))
#define SETTINGS (int)(sizeof(rmpcc_settings) / sizeof(double))

typedef struct {
    doubles variables[3 * AXES];
    doubles parameters[OWN_PARAMETERS + SETTINGS];
    doubles has_input;
} stage_arguments;

/* What the generated function gives for each stage. Variables are numbered as in acados: the input, then the state. */
typedef struct {
    doubles gradient[3 * AXES];
    doubles hessian[HESSIAN_ENTRIES]; /* Gauss-Newton */
    doubles rows[ROWS];
    doubles slopes[SLOPE_ENTRIES]; /* of the rows: those that are not always zero, row after row */
    doubles next[2 * AXES];        /* the next state */
    doubles coast[AXES], push[AXES], speed_up[AXES];
} stage_terms;

typedef struct {
    stage_arguments given;
    stage_terms terms;
} linearise_work;

/* Generated. The last stage has no input: `has_input` is 0 there, which drops the costs that depend on one. */
void model_terms(const doubles *variables, const doubles *parameters, const doubles *has_input, doubles *terms);
extern const unsigned char model_slope_places[SLOPE_ENTRIES];
extern const unsigned short model_first_slope[ROWS + 1];

/* Write the cost, the dynamics and the rows, but for the slopes of rows that have no weight. */
void linearise(const trajectory *nominal, const parameters *p, qp_stage *stages, linearise_work *work);

/* Bring the stack that it uses into the caches. */
void linearise_fetch(void);
