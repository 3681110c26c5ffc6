#include "stream/gripper.h"

void gripper_close(gripper *g) {
    g->next = 0;
    g->count = 0;
    g->reached = 0;
}

/* Chunks overlap, and may not agree on just when a change is due. Returns how many of the new one's poses come before
 * a change that has been made already. */
static int poses_before_last_change(const gripper *g, const pose_polyline *chunk, const chunk_curve *curve) {
    int count = 0;
    while (count < chunk->count && chunk->poses[count].gripper == g->before) {
        count++;
    }
    bool repeats = count < chunk->count && chunk->poses[count].gripper == g->value;
    return repeats && g->since + curve->pose_times[count] <= SAME_CHANGE ? count : 0;
}

/* A new chunk may begin after a change that the arm has not come to yet. That change keeps its place on the way to the
 * first pose, or its time if that way is too short to tell. */
static gripper_change carried_over(gripper_change first, gripper_change pending, const chunk_curve *curve) {
    vec start = vec_at(curve->knots->given);
    vec way = sub(first.place, start);
    double time = pending.time;
    if (norm(way) > JOIN_LENGTH) {
        time = first.time * dot(sub(pending.place, start), way) / dot(way, way);
    }
    return (gripper_change){clamp(time, 0, first.time), first.value, pending.place};
}

void gripper_open(gripper *g, const pose_polyline *chunk, const chunk_curve *curve) {
    gripper_change pending = g->next < g->count ? g->changes[g->next] : (gripper_change){.time = INFINITY};
    pending.time -= g->reached;
    gripper_close(g);
    if (!chunk->has_gripper) {
        return;
    }
    if (!g->known) {
        g->known = true;
        g->value = chunk->poses->gripper;
        g->since = INFINITY;
    }
    double value = g->value;
    for (int i = poses_before_last_change(g, chunk, curve); i < chunk->count; i++) {
        if (chunk->poses[i].gripper == value) {
            continue;
        }
        value = chunk->poses[i].gripper;
        gripper_change change = {curve->pose_times[i], value, chunk->poses[i].at.position};
        g->changes[g->count++] = i == 0 && isfinite(pending.time) ? carried_over(change, pending, curve) : change;
    }
}

void gripper_advance(gripper *g, double time) {
    g->since += greater(time - g->reached, 0);
    g->reached = greater(g->reached, time);
    if (g->next < g->count && g->changes[g->next].time <= time) {
        g->before = g->value;
        g->value = g->changes[g->next++].value;
        g->since = 0;
    }
}
