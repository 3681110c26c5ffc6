/* The joints' torques along a stop, for an arm that carries a load. */
#pragma once

#include "guard/stop.h"

typedef struct {
    double braking; /* the least seconds in which the joints can stop the command */
    int joint;      /* that needs the most of them */
} torque_limit;

/* Whether the joints can hold the arm and its load still at `q`. */
bool torques_can_hold(const robot_model *model, const double *q);

/* The braking is infinite for a stretch that takes a joint further past what it can hold. */
torque_limit torques_along(const stop *s, const stretch *samples);

/* Make less of the change from the last command to `dq`, if a joint has not the torque for it. */
void torques_soften(const robot_model *model, const joints *j, double period, double *dq);
