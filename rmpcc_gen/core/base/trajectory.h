/* The states, inputs and parameters of the horizon, laid out as in ocp/stage.py.
 *
 * The nominal trajectory is the last solution, moved on to start from the arm as it is now. A step linearises the
 * problem about it, and solves for the change that makes it the next solution. */
#pragma once

#include "base/clock.h"
#include "base/model.h"
#include "tuning.h"

#define EMPTY_ROW 10.0 /* the distance in a row that no barrier has; its gradient is zero */

typedef struct {
    double q[JOINTS], s, dq[JOINTS], v_s;
} state;

typedef struct {
    double ddq[JOINTS], a_s;
} input;

typedef struct {
    state x[STAGES + 1];
    input u[STAGES];
} trajectory;

typedef struct {
    stage_parameters of;
    rmpcc_settings settings;
} parameters;

/* Fill the nominal trajectory from its first state, with the solution's inputs as they are `elapsed` seconds on. */
void trajectory_shift(trajectory *nominal, const trajectory *solution, const parameters *p, double elapsed);

/* The tool's pose at each stage. */
void trajectory_tools(const robot_model *model, const trajectory *nominal, pose tools[STAGES + 1]);
