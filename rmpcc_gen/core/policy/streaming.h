/* The policy's part in a stream. It takes the place of the queue's points, the speed plan and the progress. All else is
 * as on a path: the offset, the weights, the barriers and the solver. */
#pragma once

#include "policy.h"
#include "reference/posture.h"
#include "stream/backlog.h"
#include "stream/filter.h"
#include "stream/gripper.h"
#include "stream/pursuit.h"
#include "stream/schedule.h"

typedef struct {
    bool fresh; /* the guard has a call that is not taken up yet */
    target_filter filter;
    pursuit pursuit;
    moving_pose goal; /* of the pursuit */
    waypoint heading; /* the way that the reference is to go, for a metre of the speed plan */
    double speed;     /* at which it is to go there */
    double travelled; /* by the reference, since the stream began */
    pose mark;        /* where the tool was when it last made progress */
    int next_pose;    /* of `chunk`, towards whose joints the spare ones are drawn */
    gripper gripper;
    schedule schedule;
    pose_polyline chunk; /* the last that was sent, behind any backlog */
} streaming;

/* A path takes the stream's place, or the controller is reset. The gripper holds. */
void streaming_end(policy *c);

/* Take up a new call, if there is one. Call this before the nominal trajectory is made. */
void streaming_open(policy *c);

/* In place of target_locate, speed_write and progress_update. `share` is of the speed that the tolerance leaves. */
void streaming_locate(policy *c);
void streaming_write_speed(policy *c, double share);
void streaming_conclude(policy *c, bool held, rmpcc_result *result);

/* The arm was braked to the share `left` of its speed. */
void streaming_slow(streaming *st, double left);

/* The spare joints go home only while the tool moves, or else follow a chunk of joint positions. */
void streaming_attract(policy *c, attraction *to);

/* Put the stream's own figures in place of those of a path. */
void streaming_report(const policy *c, rmpcc_result *result);
