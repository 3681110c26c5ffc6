/* A sender may go on while the arm is held, so that its new chunk begins further along the last one than the arm has
 * come. A straight way there would cut the path short, and pass by the place where the gripper was to change. So the
 * poses between the two are kept, and the arm falls behind on them. */
#pragma once

#include "guard/envelope.h"
#include "stream/constants.h"

/* Where the arm is on the poses that it follows. */
typedef struct {
    int next;       /* the first that it has not come to */
    double elapsed; /* seconds from their call to the new one */
    double gripper; /* its value now */
} backlog;

/* Put the envelope's new chunk in place of `followed`, behind those of its poses that are to be kept. */
void backlog_join(pose_polyline *followed, backlog left, const envelope *e, const rmpcc_settings *set);
