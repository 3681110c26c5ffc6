/* The reference that pursues a target. It takes up the target's velocity, and closes what is left at a gentle speed,
 * so it keeps up with a hand and does not lunge at a jump. */
#pragma once

#include "base/trajectory.h"
#include "stream/motion.h"

typedef struct {
    moving_pose reference;
    double recent_speed[2]; /* the target's greatest of late */
} pursuit;

/* The guard's envelope ends at the newest target. So the reference is never faster than can be stopped in time. */
typedef struct {
    double room[2]; /* beyond the target, in metres and radians */
    double time;    /* seconds until a stop begins */
} overrun;

/* Give the reference's pose at each stage, and then move it on by a period. */
void pursuit_advance(pursuit *p, moving_pose goal, stream_limits most, overrun allowed, const parameters *stages,
                     pose poses[STAGES + 1]);

/* The tool has been held back or pushed away, and has dragged the reference by `way`. */
void pursuit_drag(pursuit *p, const vec way[2]);
