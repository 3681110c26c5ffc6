#include "planning/gaps.h"

#include <string.h>

#include "avoidance/closing.h"
#include "distance/elements.h"
#include "tuning.h"

#define FIRST_RAISED_JOINT 3 /* those before it stand where they were built */
#define NARROWEST_GAP 0.002f /* m below which a gap slows a move no further */
#define TREE_PRECISION 1e-4f /* m by which the distance to a tree may be too small */
#define TOOL_DIP 0.05f       /* m that the tool may be lower than the joints */

void gaps_prepare(planner *p, bool on_path) {
    p->model.on_path = on_path;
    memset(p->contacts, 0, p->scene.count * sizeof *p->contacts);
    for (int j = 0; j < JOINTS; j++) {
        p->levers[j] = p->model.tool.levers[j];
        for (int i = 0; i < PARTS; i++) {
            p->levers[j] = greater(p->levers[j], p->model.parts[i].levers[j]);
        }
    }
}

const arm *gaps_place(planner *p, const posture *postures, int count) {
    arm *a = &p->arm;
    for (int lane = 0; lane < WIDTH; lane++) {
        for (int j = 0; j < JOINTS; j++) {
            a->q[j][lane] = postures[lane < count ? lane : count - 1].q[j];
        }
    }
    arm_place(a, &p->model);
    return a;
}

/* Of the lowest joint, or of the tool. */
static void height_sample(const planner *p, sample *out) {
    const arm *a = &p->arm;
    const vectors up = vectors_of(p->up);
    const float level = dot(p->base, p->up);
    vectors tool = arm_tool(a);
    out->distance = inner(tool, up) - level + TOOL_DIP;
    arm_gradient(a, 0, JOINTS, up, crossed(tool, up), out->gradient);
    for (int joint = FIRST_RAISED_JOINT; joint <= JOINTS; joint++) {
        vectors origin = a->frames[joint].origin;
        lanes height = inner(origin, up) - level;
        mask lower = height < out->distance;
        if (!lanes_bits(lower)) {
            continue;
        }
        lanes gradient[JOINTS];
        arm_gradient(a, 0, joint, up, crossed(origin, up), gradient);
        out->distance = pick(lower, height, out->distance);
        for (int j = 0; j < JOINTS; j++) {
            out->gradient[j] = pick(lower, gradient[j], out->gradient[j]);
        }
    }
}

static bool is_kept_from(const planner *p, int part, const shape *s) {
    return p->model.parts[part].joint > 0 && shape_repels(s, part);
}

static bool uses_network(const planner *p, int part, const shape *s) {
    return s->kind == RMPCC_SPHERE && p->model.parts[part].network >= 0;
}

static lanes obstacle_clearance(const planner *p, int part, const shape *s) {
    return splat(part_clearance(&p->model, part, s, &p->settings) + s->doubt);
}

/* The lanes in which the boxes round a part and a shape leave it open whether they are `distance` apart. */
static unsigned lanes_near(const arm *a, int part, const shape *s, lanes distance, unsigned open) {
    if (s->kind == RMPCC_SPHERE) {
        distance += UNDER_ESTIMATE;
    } else if (s->kind != RMPCC_PLANE) {
        lanes from_centre = to_box(minus(a->centres[part], splat_vector(s->centre)), s->axes, s->half);
        open &= lanes_bits(from_centre - a->model->parts[part].radius < distance);
    }
    return open ? open & lanes_bits(shape_bound(a, part, s) < distance) : 0;
}

static unsigned pair_near(const arm *a, const pair *both, lanes distance, unsigned open) {
    distance += UNDER_ESTIMATE;
    if (both->a >= 0) {
        open &= lanes_bits(parts_sphere_bound(a, both->a, both->b) < distance);
    }
    return open ? open & lanes_bits(pair_bound(a, both) < distance) : 0;
}

/* In the base's frame. A distance beyond `range` is only a lower bound. */
static contact contact_within(const arm *a, int lane, int index, const shape *s, float range, warm_start *last) {
    const part *p = &a->model->parts[index];
    contact found;
    if (s->tree) {
        solid tree = arm_facing(a, lane, index, s);
        found = element_near_part(p, &tree, (element_search){.range = range + TREE_PRECISION}).contact;
        found = contact_in_base(a, lane, index, found);
    } else if (p->hulls == 1 && s->kind != RMPCC_PLANE && !a->model->on_path) {
        solid other = arm_facing(a, lane, index, s);
        found = contact_in_base(a, lane, index, hull_contact_from(p->hull, &other, &last->simplex, range));
    } else {
        found = arm_contact(a, lane, index, s, last->normal);
    }
    last->normal = found.normal;
    return found;
}

/* How far a part is beyond a convex shape along one direction, which is never more than their distance. */
static lanes separation_along(const arm *a, int index, const shape *s, vec normal) {
    const part *p = &a->model->parts[index];
    const frame *f = &a->frames[p->joint];
    vectors along = vectors_of(normal);
    vectors local = into(f->axes, along);
    lanes lowest = splat(INFINITY);
    for (int h = 0; h < p->hulls; h++) {
        lowest = lanes_min(lowest, hull_lowest(&p->hull[h], local));
    }
    return lowest + inner(f->origin, along) - shape_highest(s, along, a->time);
}

/* The plane that one exact distance gives mostly settles the other lanes too, and those of the next call. */
static unsigned solid_breaches(const arm *a, int part, const shape *s, lanes distance, unsigned near, bool leading,
                               warm_start *last) {
    unsigned breached = 0;
    while (near) {
        if (s->kind == RMPCC_BOX && dot(last->normal, last->normal) > 0) {
            near &= lanes_bits(separation_along(a, part, s, last->normal) < distance);
        }
        if (!near) {
            break;
        }
        int lane = __builtin_ctz(near);
        near &= near - 1;
        contact found = contact_within(a, lane, part, s, distance[lane], last);
        if (found.distance < distance[lane]) {
            breached |= 1u << lane;
            near = leading ? 0 : near;
        }
    }
    return breached;
}

static void sphere_sample(planner *p, int part, const shape *s, sample *out) {
    sample *wanted[PARTS] = {0};
    wanted[part] = out;
    shape_samples(&p->arm, s, WIDTH, wanted, &p->work);
}

/* The `open` lanes that are not breached. With `leading`, only those before the first that is. */
static unsigned without(unsigned open, unsigned breached, bool leading) {
    breached &= open;
    return open & (leading ? (breached & -breached) - 1 : ~breached);
}

static unsigned clear_of_obstacle(planner *p, int number, lanes needed, unsigned open, bool leading) {
    const arm *a = &p->arm;
    const shape *s = &p->scene.obstacles[number].expected;
    for (int part = PARTS - 1; part >= 0 && open; part--) {
        if (!is_kept_from(p, part, s)) {
            continue;
        }
        lanes distance = needed + obstacle_clearance(p, part, s);
        unsigned near = lanes_near(a, part, s, distance, open);
        if (near && uses_network(p, part, s)) {
            sample at;
            sphere_sample(p, part, s, &at);
            open = without(open, near & lanes_bits(at.distance < distance), leading);
        } else if (near) {
            warm_start *last = &p->contacts[number][part];
            open = without(open, solid_breaches(a, part, s, distance, near, leading, last), leading);
        }
    }
    return open;
}

static unsigned clear_of_itself(planner *p, lanes needed, unsigned open, bool leading) {
    capsules_place(&p->capsules, &p->arm);
    for (int i = 0; i < CAPSULE_PAIRS && p->settings.guard_enabled; i++) {
        lanes distance = needed + splat(p->settings.margins_reserve);
        open = without(open, lanes_bits(capsules_gap(&p->capsules, i) < distance), leading);
    }
    for (int i = 0; i < p->model.pair_count && open; i++) {
        lanes distance = needed + splat(pair_clearance(&p->model, &p->model.pairs[i], &p->settings));
        unsigned near = pair_near(&p->arm, &p->model.pairs[i], distance, open);
        if (near) {
            near &= lanes_bits(pair_distance(&p->arm, &p->model.pairs[i], &p->work) < distance);
            open = without(open, near, leading);
        }
    }
    return open;
}

unsigned gaps_clear(planner *p, const gaps *needed, unsigned open, bool leading) {
    sample height;
    height_sample(p, &height);
    open = without(open, lanes_bits(height.distance < needed->of[GAP_HEIGHT]), leading);
    for (int number = 0; number < p->scene.count && open; number++) {
        open = clear_of_obstacle(p, number, needed->of[GAP_OBSTACLE], open, leading);
    }
    return open ? clear_of_itself(p, needed->of[GAP_SELF], open, leading) : 0;
}

typedef struct {
    const gaps *range;
    unsigned open;
    gap_visitor *visit;
    void *context;
} visitation;

/* `at` has a distance, which becomes a gap. */
static void report(const visitation *v, int kind, sample *at, lanes clearance, unsigned near) {
    at->distance -= clearance;
    near &= lanes_bits(at->distance < v->range->of[kind]);
    if (near) {
        v->visit(v->context, kind, at, near);
    }
}

static void visit_itself(planner *p, const visitation *v) {
    sample at;
    for (int i = 0; i < p->model.pair_count; i++) {
        lanes clearance = splat(pair_clearance(&p->model, &p->model.pairs[i], &p->settings));
        unsigned near = pair_near(&p->arm, &p->model.pairs[i], clearance + v->range->of[GAP_SELF], v->open);
        if (near) {
            pair_sample(&p->arm, &p->model.pairs[i], &at, &p->work);
            report(v, GAP_SELF, &at, clearance, near);
        }
    }
    capsules_place(&p->capsules, &p->arm);
    for (int i = 0; i < CAPSULE_PAIRS && p->settings.guard_enabled; i++) {
        lanes clearance = splat(p->settings.margins_reserve);
        if (v->open & lanes_bits(capsules_gap(&p->capsules, i) - clearance < v->range->of[GAP_SELF])) {
            capsules_sample(&p->capsules, &p->arm, i, &at);
            report(v, GAP_SELF, &at, clearance, v->open);
        }
    }
}

static void solid_sample(const arm *a, int part, const shape *s, lanes range, unsigned near, warm_start *last,
                         sample *out) {
    contact found[WIDTH];
    for (int lane = 0; lane < WIDTH; lane++) {
        found[lane] = (contact){.distance = OUT_OF_RANGE};
        if (near >> lane & 1) {
            found[lane] = contact_within(a, lane, part, s, range[lane], last);
        }
    }
    contact_samples(a, part, s, found, WIDTH, out);
}

static void visit_part(planner *p, int number, int part, const visitation *v) {
    const arm *a = &p->arm;
    const shape *s = &p->scene.obstacles[number].expected;
    if (!is_kept_from(p, part, s)) {
        return;
    }
    lanes clearance = obstacle_clearance(p, part, s);
    lanes range = clearance + v->range->of[GAP_OBSTACLE];
    unsigned near = lanes_near(a, part, s, range, v->open);
    if (!near) {
        return;
    }
    sample at;
    if (uses_network(p, part, s)) {
        sphere_sample(p, part, s, &at);
    } else {
        solid_sample(a, part, s, range, near, &p->contacts[number][part], &at);
    }
    report(v, GAP_OBSTACLE, &at, clearance, near);
}

void gaps_visit(planner *p, const gaps *range, unsigned open, gap_visitor *visit, void *context) {
    const visitation v = {range, open, visit, context};
    sample height;
    height_sample(p, &height);
    report(&v, GAP_HEIGHT, &height, splat(0), open);
    visit_itself(p, &v);
    for (int number = 0; number < p->scene.count; number++) {
        for (int part = 0; part < PARTS; part++) {
            visit_part(p, number, part, &v);
        }
    }
}

typedef struct {
    const lanes *slopes;
    float gain;
    lanes time;
} closing;

static void note_closing(void *context, int kind, const sample *at, unsigned near) {
    closing *c = context;
    lanes gap = lanes_max(at->distance, splat(NARROWEST_GAP));
    lanes lost = {0};
    for (int j = 0; j < JOINTS; j++) {
        lost -= at->gradient[j] * c->slopes[j];
    }
    c->time = lanes_max(c->time, lost / (c->gain * closing_speed(gap)));
}

/* A part cannot close a gap faster than it moves, so the longer the time so far, the fewer gaps are measured. */
lanes gaps_closing_time(planner *p, const lanes slopes[JOINTS], const twists *t, lanes least_time, unsigned open) {
    const arm *a = &p->arm;
    closing found = {slopes, CLOSING_SHARE * p->settings.barriers_gain, lanes_max(least_time, splat(1e-9f))};
    gaps range = {0};
    const visitation v = {&range, open, note_closing, &found};
    for (int part = PARTS - 1; part >= 0; part--) {
        lanes travel = arm_part_speed(a, t, part);
        for (int number = 0; number < p->scene.count; number++) {
            range.of[GAP_OBSTACLE] = closing_gap(travel / (found.gain * found.time));
            visit_part(p, number, part, &v);
        }
    }
    range.of[GAP_SELF] = closing_gap(arm_fastest_speed(a, t) / (found.gain * found.time));
    visit_itself(p, &v);
    return found.time;
}

typedef struct {
    gaps least;
    lanes crowding;
} summary;

static void summarise(void *context, int kind, const sample *at, unsigned near) {
    summary *s = context;
    for (; near; near &= near - 1) {
        int lane = __builtin_ctz(near);
        float lack = 1 - at->distance[lane] / AMPLE_GAP[kind];
        s->least.of[kind][lane] = lesser(s->least.of[kind][lane], at->distance[lane]);
        s->crowding[lane] += lack * lack;
    }
}

gaps gaps_least(planner *p, unsigned open, lanes *crowding) {
    gaps ample;
    for (int kind = 0; kind < GAP_KINDS; kind++) {
        ample.of[kind] = splat(AMPLE_GAP[kind]);
    }
    summary found = {ample, splat(0)};
    gaps_visit(p, &ample, open, summarise, &found);
    *crowding = found.crowding;
    return found.least;
}
