/* The poses of the last call of rmpcc_track or rmpcc_stream, and the straight lines between them. */
#pragma once

#include "base/path.h"

typedef enum { NO_STREAM, TARGETS, CHUNKS } stream_kind;

typedef struct {
    pose at;
    double time; /* seconds from the call. That of a target is its age, with a minus sign */
    double gripper;
    double q[JOINTS];
    double along; /* the length of the lines before it, once it is placed */
} timed_pose;

typedef struct {
    stream_kind kind;
    rmpcc_pace pace;
    bool oriented, has_gripper, has_joints;
    bool confined;      /* a pose was moved into the workspace */
    double given_at;    /* by the envelope's clock */
    double turn_length; /* the metres that a radian counts for, in the search for the nearest pose */
    int count;
    timed_pose poses[RMPCC_MAX_POSES];
} pose_polyline;

/* Copy what was sent, without the poses that are late. The last one stays in any case. */
void polyline_take(pose_polyline *p, const pose_polyline *sent, const robot_model *model);

/* Poses with no orientation take this one. */
void polyline_place(pose_polyline *p, quat orientation, double turn_length);

/* The pose on the lines that is nearest the tool's. The search starts at `line`, and leaves that at the one found. */
pose polyline_nearest(const pose_polyline *p, pose tool, long long *line);
