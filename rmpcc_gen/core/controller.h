/* A controller is a guard and a policy. */
#pragma once

#include "mailbox.h"
#include "policy.h"

struct rmpcc {
    rmpcc_settings settings;
    policy *policy;
    double *job_table; /* of rmpcc_load_job */
    double stepped;    /* when the last step ended, by the clock */
    guard guard;
    mailbox mailbox;
};

rmpcc *controller_create(void);

/* Take up the last call of rmpcc_track or rmpcc_stream, if there has been one since this was last called. */
void controller_receive(rmpcc *c);
