/* What a robot takes at run time: its tool, the width of its fingers, and the parts that it holds.
 *
 * The tool's solids and the held parts take the spare places among the model's parts, so the barriers, the planner and
 * the guard treat them as they do any link. */
#pragma once

#include "base/model.h"

/* With the tool that the solver was generated for. */
void model_create(robot_model *m);

/* A model points into itself, so it cannot be assigned. */
void model_copy(robot_model *to, const robot_model *from);

/* From a table as codegen/tool.py writes it, which must fit this solver. It lets go of all that is held. */
void model_set_tool(robot_model *m, const double *table);

void model_set_finger_width(robot_model *m, double width);

/* A held part is the hull of `count` points, grown by `radius`. It is given in the last joint's frame. */
typedef struct {
    const vec *points;
    int count; /* HELD_VERTICES at most */
    double radius;
    vec axes[3]; /* of a box round it. Its mass is taken to fill that box */
    double mass;
} held_part;

/* Returns its index among the parts, or -1 if there is no place for it. */
int model_hold(robot_model *m, const held_part *held);

/* False if that part is not a held one. */
bool model_release(robot_model *m, int index);
