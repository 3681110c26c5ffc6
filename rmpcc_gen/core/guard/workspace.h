/* The envelope's workspace: a box that the tool stays inside. */
#pragma once

#include "guard/objection.h"
#include "guard/stop.h"

#define WALLS 6

static inline bool workspace_given(const rmpcc_workspace *w) {
    return w->half[0] > 0;
}

/* The unit vector that points out through a wall. */
vec workspace_outward(const rmpcc_workspace *w, int wall);

/* How far a point is inside a wall. It is below zero outside. */
double workspace_room(const rmpcc_workspace *w, int wall, vec point);

/* The least of that over the walls, or infinity with no workspace. */
double workspace_least_room(const rmpcc_workspace *w, vec point);

/* The nearest point that is WORKSPACE_INSET inside every wall. */
vec workspace_confine(const rmpcc_workspace *w, vec point);

/* `tool` is where the stop begins. */
objection workspace_check(const rmpcc_workspace *w, const stop *s, vec tool);
