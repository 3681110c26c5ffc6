/* Following, blocked or arrived. */
#pragma once

#include "reference.h"

typedef struct {
    double mark;    /* the progress when it last counted as some */
    double waiting; /* seconds since then */
    int arrived, started;
} progress;

rmpcc_status status_update(progress *p, const reference *r, const state *next, situation now);
