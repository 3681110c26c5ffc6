#include "stream/backlog.h"

#include <string.h>

#include "guard/workspace.h"
#include "stream/motion.h"

static double apart(pose one, pose other) {
    vec way[2];
    pose_errors(one, other, way);
    return stream_length(way);
}

static bool is_behind(const pose_polyline *old, backlog left, const pose_polyline *sent) {
    bool alike = old->has_gripper == sent->has_gripper && old->has_joints == sent->has_joints;
    return alike && left.next < old->count && old->poses[left.next].time < left.elapsed - LEAST_BACKLOG;
}

/* The old pose that the new chunk's first stands for, or `left.next` if there is none. It is no later than the old
 * schedule has the arm by then, and the gripper does not leave the new chunk's first value on the way to it. */
static int joining_pose(const pose_polyline *old, backlog left, const timed_pose *first) {
    int found = left.next;
    double least = INFINITY;
    double gripper = left.gripper;
    for (int i = left.next; i < old->count && i <= left.next + MOST_BACKLOG; i++) {
        const timed_pose *one = &old->poses[i];
        double distance = apart(one->at, first->at);
        double spacing = i ? apart(one[-1].at, one->at) : 0;
        if (distance < lesser(least, JOIN_LENGTH + spacing / 2)) {
            least = distance;
            found = i;
        }
        bool undoes = old->has_gripper && gripper == first->gripper && one->gripper != gripper;
        if (undoes || one->time > left.elapsed + first->time) {
            break;
        }
        gripper = one->gripper;
    }
    return found;
}

/* The envelope knows only the straight way to the new chunk. */
static bool is_well_inside(const timed_pose *poses, int count, const envelope *e, const rmpcc_settings *set) {
    bool inside = true;
    for (int i = 0; i < count && inside; i++) {
        deviation d = envelope_deviation(e, poses[i].at, (station){.leg = e->first_leg}, set);
        double room = workspace_least_room(&envelope_limits(e)->workspace, poses[i].at.position);
        inside = deviation_share(&d) < BACKLOG_ROOM && room > WORKSPACE_INSET / 2;
    }
    return inside;
}

void backlog_join(pose_polyline *followed, backlog left, const envelope *e, const rmpcc_settings *set) {
    const pose_polyline *sent = e->stream;
    timed_pose *poses = followed->poses;
    int kept = is_behind(followed, left, sent) ? joining_pose(followed, left, sent->poses) - left.next : 0;
    if (kept + sent->count > RMPCC_MAX_POSES || !is_well_inside(poses + left.next, kept, e, set)) {
        kept = 0;
    }
    for (int i = 0; i < kept; i++) {
        double before = poses[left.next + kept].time - poses[left.next + i].time;
        poses[i] = poses[left.next + i];
        poses[i].time = sent->poses->time - before;
    }
    memcpy(followed, sent, offsetof(pose_polyline, poses));
    memcpy(poses + kept, sent->poses, sent->count * sizeof *poses);
    followed->count += kept;
}
