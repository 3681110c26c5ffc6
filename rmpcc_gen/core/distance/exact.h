/* Distances along the horizon for the parts and pairs that have no network, on their hulls. */
#pragma once

#include "distance/distances.h"

void exact_pair_sample(const arm *a, const pair *p, sample *out);

/* To the centre of the sphere `s`, in the first `used` lanes at least. Returns the work that it took. */
int exact_sphere_sample(const arm *a, int part, const shape *s, int used, sample *out);
