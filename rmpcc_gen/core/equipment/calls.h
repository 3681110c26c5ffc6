/* The calls that Python has beyond those of rmpcc.h. */
#pragma once

#include "rmpcc.h"

#pragma GCC visibility push(default)
/* As model_set_tool. */
void rmpcc_set_tool(rmpcc *c, const double *table);

/* As rmpcc_attach, with the hull of `count` points in place of the obstacle's box. They are in the obstacle's own
 * frame, as rows of x, y and z. `growth` is added to its radius. */
int rmpcc_attach_hull(rmpcc *c, const rmpcc_obstacle *obstacle, const double *q, double mass, const double *points,
                      int count, double growth);
#pragma GCC visibility pop
