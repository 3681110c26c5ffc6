#include "planning/planner.h"

#include "base/memory.h"
#include "controller.h"
#include "equipment/equipment.h"
#include "planning/gaps.h"

planner *rmpcc_planner_create(const rmpcc *c, const double *base, const rmpcc_obstacle *obstacles, int count) {
    planner *p = count >= 0 && count <= RMPCC_MAX_OBSTACLES ? aligned_create(sizeof *p) : NULL;
    if (!p) {
        return NULL;
    }
    p->settings = c->settings;
    p->base = vec_at(base);
    p->up = vec_at(base + 3);
    model_copy(&p->model, &c->guard.model);
    if (scene_see(&p->scene, obstacles, count, 0, &p->settings) >= 0) {
        aligned_destroy(p);
        return NULL;
    }
    for (int j = 0; j < JOINTS; j++) {
        double margin = lesser(p->settings.margins_joint, (model_upper[j] - model_lower[j]) / 4);
        p->lower[j] = model_lower[j] + margin;
        p->upper[j] = model_upper[j] - margin;
    }
    return p;
}

void rmpcc_planner_destroy(planner *p) {
    aligned_destroy(p);
}

void rmpcc_planner_limits(const planner *p, posture limits[4]) {
    for (int j = 0; j < JOINTS; j++) {
        limits[0].q[j] = p->lower[j];
        limits[1].q[j] = p->upper[j];
        limits[2].q[j] = p->settings.limits_velocity * model_velocity[j];
        limits[3].q[j] = p->settings.limits_acceleration * model_acceleration[j];
    }
}

void rmpcc_planner_tool(const planner *p, const posture *at, double *tool) {
    pose found = tool_at(&p->model, at->q);
    vec_put(found.position, tool);
    vec_put(found.turn.v, tool + 3);
    tool[6] = found.turn.w;
}

typedef struct {
    finding *found;
    int count, most;
    int first; /* the posture in the first lane */
} findings;

static void note(void *context, int kind, const sample *at, unsigned near) {
    findings *f = context;
    for (; near; near &= near - 1) {
        int lane = __builtin_ctz(near);
        if (f->count++ >= f->most) {
            continue;
        }
        finding *one = &f->found[f->count - 1];
        *one = (finding){f->first + lane, .own = kind == GAP_SELF, .gap = at->distance[lane]};
        for (int j = 0; j < JOINTS; j++) {
            one->gradient[j] = at->gradient[j][lane];
        }
    }
}

int rmpcc_planner_gaps(planner *p, const posture *postures, int rows, int on_path, double range, finding *found,
                       int most) {
    const gaps within = {{splat(range), splat(range), splat(-INFINITY)}};
    findings f = {found, .most = most};
    gaps_prepare(p, on_path);
    for (; f.first < rows; f.first += WIDTH) {
        gaps_place(p, postures + f.first, rows - f.first);
        gaps_visit(p, &within, first_lanes(rows - f.first), note, &f);
    }
    return f.count;
}
