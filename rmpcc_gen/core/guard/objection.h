#pragma once

#include "rmpcc.h"

/* Why a command was refused or the arm must stop, as in a result. A cause of 0 is no objection. */
typedef struct {
    rmpcc_cause cause;
    int detail[2];
} objection;

static inline void objection_report(objection found, rmpcc_result *result) {
    result->cause = found.cause;
    result->detail[0] = found.detail[0];
    result->detail[1] = found.detail[1];
}
