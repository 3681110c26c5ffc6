/* One real-time iteration of the solver that acados generated. Every call to acados is in this folder. */
#pragma once

#include "base/trajectory.h"
#include "solver/qp.h"

typedef struct {
    int iterations;
    bool capped;
    double seconds;
} rti_tally;

typedef struct {
#if PLAIN_ACADOS
    double forces[ROWS];
#else
    qp problem;
#endif
    const parameters *parameters;
    double factors[SLOTS];
    double accelerations[JOINTS], velocities[JOINTS]; /* the bounds */
    bool limits_given;                                /* acados has the bounds and the weights as they are now */
    bool has_solution;                                /* the last solve gave one, and there was no reset since */
    void *capsule;
    int (*hpipm)();      /* acados' own QP solver */
    bool hpipm_is_clear; /* it has not run since its memory was reset */
    int most_iterations;
    bool failed;     /* HPIPM did, in the last solve */
    int ration;      /* unless it is 0: the most iterations of a solve, after which HPIPM is not tried */
    bool ran_out;    /* the last solve used all of its ration */
    rti_tally tally; /* of the QP, until the caller clears it */
} rti;

/* The solver reads the STAGES + 1 sets of parameters in place. False if it cannot be made. */
bool rti_create(rti *r, parameters *p);
void rti_destroy(rti *r);
void rti_configure(rti *r, const parameters *p);
void rti_bound_accelerations(rti *r, const double most[JOINTS]);

/* Factors on the weights of the collision rows. */
void rti_weigh(rti *r, const double factors[SLOTS]);
void rti_reset(rti *r);

/* Linearise about `nominal`, whose first state is fixed, and solve. False if there is no solution to be trusted. */
bool rti_solve(rti *r, const trajectory *nominal, trajectory *solution);

/* Bring what a solve uses into the caches. */
void rti_fetch(const rti *r);

/* Start the next solve with this row inactive, since it now stands for another barrier. */
void rti_release_row(rti *r, int row);

/* How hard a row pushed in the last solution, over the whole horizon. */
double rti_force(const rti *r, int row);

/* What a negative row costs, for each half of its square. */
static inline double rti_row_weight(const rti *r, int k, int row) {
    double weight = r->parameters->settings.weights_barrier * r->parameters[k].of.dt / UNIT_STEP;
    int slot = row - FIRST_SLOT_ROW;
    return slot >= 0 && slot < SLOTS ? weight * r->factors[slot] : weight;
}

/* Each stage's row weights, and the bounds on the joints' accelerations and velocities. */
void rti_limits(const rti *r, double weights[STAGES][ROWS], double accelerations[JOINTS], double velocities[JOINTS]);
