/* The states, inputs and parameters of the horizon, laid out as in ocp/stage.py. */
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

/* Fill the plan from its first state, with the solution's inputs as they are `elapsed` seconds on. */
void plan_shift(trajectory *plan, const trajectory *solution, const parameters *p, double elapsed);

/* The tool's pose at each stage. */
void plan_tools(const robot_model *model, const trajectory *plan, pose tools[STAGES + 1]);
