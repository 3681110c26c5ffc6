/* The offset is the way from the path to the pose that is tracked. It starts at the tool, is dragged along when the
 * tool is pushed away, and glides to zero, so that the tool joins the path and never lunges at it. */
#pragma once

#include "base/path.h"
#include "tuning.h"

typedef struct {
    vec way[2], rate[2]; /* of position, and of orientation along the base's axes */
} offset;

static const offset NO_OFFSET;

/* The metres of path that a metre and a radian count for. */
static const double PATH_LENGTH_OF[2] = {1, TURN_LENGTH};

/* A point of the path with the offset added. With a free axis it is also spun to suit the tool. */
waypoint offset_applied(const offset *o, waypoint w, pose tool, bool free_axis);

void offset_drag(offset *o, int kind, vec way);
offset offset_glided(offset o, double speed, double acceleration, double dt);
