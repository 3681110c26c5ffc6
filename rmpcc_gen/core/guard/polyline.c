#include "guard/polyline.h"

#include <string.h>

#include "guard/workspace.h"

#define NEAR_ENOUGH 2e-4 /* metres by which a nearer pose may be passed over */

void polyline_take(pose_polyline *p, const pose_polyline *sent, const robot_model *model) {
    int late = 0;
    while (late < sent->count - 1 && sent->poses[late].time < 0) {
        late++;
    }
    memcpy(p, sent, offsetof(pose_polyline, poses));
    p->count -= late;
    for (int i = 0; i < p->count; i++) {
        timed_pose *one = &p->poses[i];
        *one = sent->poses[late + i];
        if (p->has_joints) {
            one->at = tool_at(model, one->q);
        }
        vec inside = workspace_confine(&p->pace.envelope.workspace, one->at.position);
        p->confined |= norm(sub(inside, one->at.position)) > 0;
        one->at.position = inside;
    }
}

/* The difference of two poses, as seven lengths. A quaternion changes by half the angle. */
static pose difference(const pose_polyline *p, pose from, pose to) {
    quat turn = quat_beside(to.turn, from.turn);
    quat change = {sub(turn.v, from.turn.v), turn.w - from.turn.w};
    return (pose){sub(to.position, from.position), scaled(change, 2 * p->turn_length)};
}

static double pose_dot(pose a, pose b) {
    return dot(a.position, b.position) + quat_dot(a.turn, b.turn);
}

void polyline_place(pose_polyline *p, quat orientation, double turn_length) {
    p->turn_length = turn_length;
    for (int i = 0; i < p->count; i++) {
        timed_pose *one = &p->poses[i];
        const timed_pose *before = i ? one - 1 : one;
        one->at.turn = p->oriented ? quat_beside(one->at.turn, i ? before->at.turn : orientation) : orientation;
        pose line = difference(p, before->at, one->at);
        one->along = i ? before->along + sqrt(pose_dot(line, line)) : 0;
    }
}

typedef struct {
    int line;
    double share;      /* along it */
    double distance;   /* from there to the tool */
    double from_start; /* and from the line's first pose */
} projection;

static projection project(const pose_polyline *p, int line, pose tool) {
    const timed_pose *start = &p->poses[line];
    pose way = difference(p, start->at, start[1].at);
    pose error = difference(p, start->at, tool);
    double square = pose_dot(way, way);
    double along = pose_dot(error, way);
    double share = clamp(along / (square + 1e-24), 0, 1);
    double whole = pose_dot(error, error);
    return (projection){line, share, sqrt(greater(whole - share * (2 * along - share * square), 0)), sqrt(whole)};
}

/* The lines cannot come nearer the tool by more than their own length, so most are passed over. */
pose polyline_nearest(const pose_polyline *p, pose tool, long long *line) {
    int lines = p->count - 1;
    if (lines == 0) {
        return p->poses->at;
    }
    projection best = project(p, *line >= 0 && *line < lines ? *line : 0, tool);
    double too_far_until = -1;
    for (int i = 0; i < lines && best.distance > NEAR_ENOUGH; i++) {
        if (p->poses[i + 1].along < too_far_until) {
            continue;
        }
        projection tried = project(p, i, tool);
        best = tried.distance < best.distance ? tried : best;
        too_far_until = p->poses[i].along + tried.from_start - best.distance + NEAR_ENOUGH;
    }
    *line = best.line;
    pose start = p->poses[best.line].at;
    pose end = p->poses[best.line + 1].at;
    double rest = 1 - best.share;
    quat turn = {add(mul(start.turn.v, rest), mul(end.turn.v, best.share)),
                 rest * start.turn.w + best.share * end.turn.w};
    return (pose){add(mul(start.position, rest), mul(end.position, best.share)), scaled(turn, 1 / quat_norm(turn))};
}
