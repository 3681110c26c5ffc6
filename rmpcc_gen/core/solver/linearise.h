/* The QP about the nominal trajectory, from the problem's expressions compiled for several stages at once. */
#pragma once

#include <stddef.h>

#include "base/doubles.h"
#include "base/trajectory.h"
#include "solver/riccati.h"

#define OWN_PARAMETERS (int)(sizeof(stage_parameters) / sizeof(double))
#define SETTINGS (int)(sizeof(rmpcc_settings) / sizeof(double))

/* The collision rows' parameters lie together among a stage's own. All others are shared by the terms. */
#define BEFORE_SLOTS (int)(offsetof(stage_parameters, distance) / sizeof(double))
#define AFTER_SLOTS (int)(offsetof(stage_parameters, approach) / sizeof(double) + SLOTS)
#define SHARED_PARAMETERS (BEFORE_SLOTS + OWN_PARAMETERS - AFTER_SLOTS)

typedef struct {
    doubles variables[3 * AXES];
    doubles parameters[SHARED_PARAMETERS + SETTINGS];
    doubles has_input;
} stage_arguments;

typedef struct {
    doubles distance, gradient[JOINTS], clearance, approach;
} slot_arguments;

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
    doubles row;
    doubles slopes[SLOT_ENTRIES];
} slot_terms;

typedef struct {
    stage_arguments given;
    stage_terms terms;
    slot_arguments slot_given;
    slot_terms slot;
} linearise_work;

/* Generated. The last stage has no input: `has_input` is 0 there, which drops the costs that depend on one. */
void model_terms(const doubles *variables, const doubles *parameters, const doubles *has_input, doubles *terms);
extern const unsigned char model_slope_places[SLOPE_ENTRIES];
extern const unsigned short model_first_slope[ROWS + 1];

/* Generated. The collision rows have one form, and few are in use in most steps. So `model_terms` gives each the value
 * 1 and no slopes, and this is called for each that has a weight. */
void model_slot_terms(const doubles *variables, const doubles *parameters, const doubles *slot, doubles *terms);
extern const unsigned char model_slot_places[SLOT_ENTRIES];

/* Write the cost, the dynamics and the rows, but for the slopes of rows that have no weight. */
void linearise(const trajectory *nominal, const parameters *p, qp_stage *stages, linearise_work *work);
