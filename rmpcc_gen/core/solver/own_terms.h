/* What the user's own costs and barriers need at run time: their variables, and the parameters of ocp/own/rows.py. */
#pragma once

#include "base/trajectory.h"

/* A variable is `count` numbers, from `first` among those of all variables. */
typedef struct {
    const char *name;
    int first, count;
} variable;

/* One of those numbers, and how it has been changing. */
typedef struct {
    double value;
    double used;     /* by the last step */
    double change;   /* the last one */
    double interval; /* seconds from the change before that one to it */
    double since;    /* seconds since it */
    double rate;
} variable_number;

typedef struct {
    variable_number numbers[VARIABLE_NUMBERS + 1];
} own_terms;

/* Generated. The last variable has no name. */
extern const variable model_variables[];
extern const double model_variable_defaults[];

/* Generated: a number for each term, which is finite if the term and its slopes are. */
void model_own_terms(const doubles *x, const doubles *u, const doubles *parameters, doubles *sums);

void own_terms_create(own_terms *own);

/* Take the variables to be at rest. They keep their values. */
void own_terms_reset(own_terms *own);

/* Once a period, before the solve. */
void own_terms_write(own_terms *own, const trajectory *nominal, parameters *p);

/* The first term that is not finite somewhere along the nominal trajectory, or -1. */
int own_terms_fault(const trajectory *nominal, const parameters *p);
