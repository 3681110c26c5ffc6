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
 * schedule has the arm by then, and the gripper does not leave the new chunk's first value on the way to it,
 * except where the sender had passed that change before. */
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
        bool undoes = old->has_gripper && one->time > 0 && gripper == first->gripper && one->gripper != gripper;
        if (undoes || one->time > left.elapsed + first->time) {
            break;
        }
        gripper = one->gripper;
    }
    return found;
}

/* The envelope knows only the straight way to the new chunk, so a pose that is too far from that is moved nearer. */
static pose well_inside(pose at, const envelope *e, const rmpcc_settings *set) {
    deviation d = envelope_deviation(e, at, (station){.leg = e->first_leg}, set);
    for (int i = 0; i < 2; i++) {
        d.errors[i] = at_most(d.errors[i], BACKLOG_ROOM * d.limit[i]);
    }
    pose inside = pose_moved(d.nearest, d.errors);
    inside.position = workspace_confine(&envelope_limits(e)->workspace, inside.position);
    return inside;
}

void backlog_join(pose_polyline *followed, backlog left, const envelope *e, const rmpcc_settings *set) {
    const pose_polyline *sent = e->stream;
    timed_pose *poses = followed->poses;
    int kept = is_behind(followed, left, sent) ? joining_pose(followed, left, sent->poses) - left.next : 0;
    if (kept + sent->count > RMPCC_MAX_POSES) {
        kept = 0;
    }
    for (int i = 0; i < kept; i++) {
        double before = poses[left.next + kept].time - poses[left.next + i].time;
        poses[i] = poses[left.next + i];
        poses[i].at = well_inside(poses[i].at, e, set);
        poses[i].time = sent->poses->time - before;
    }
    memcpy(followed, sent, offsetof(pose_polyline, poses));
    memcpy(poses + kept, sent->poses, sent->count * sizeof *poses);
    followed->count += kept;
}
