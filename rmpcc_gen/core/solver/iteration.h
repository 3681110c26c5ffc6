/* The two ways to take the iteration, of which a solver has one: fast.c, or with `solver: acados` plain.c. Each also
 * has the calls of rti.h that read its own state. */
#pragma once

#include "solver/rti.h"

void iteration_create(rti *r, parameters *p);
void iteration_configure(rti *r);
void iteration_reset(rti *r);
bool iteration_solve(rti *r, const trajectory *nominal, trajectory *solution);

/* In rti.c: give acados the bounds, the weights and the first state, and have it solve from the iterate that it has. */
bool acados_iterate(rti *r, const state *first);
