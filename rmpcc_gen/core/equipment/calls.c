#include "equipment/calls.h"

#include <string.h>

#include "controller.h"
#include "equipment/equipment.h"
#include "guard/torques.h"

#define MOST_MASS 5000 /* kg */

void rmpcc_set_tool(rmpcc *c, const double *table) {
    model_set_tool(&c->guard.model, table);
    policy_equip(c->policy);
}

int rmpcc_set_finger_width(rmpcc *c, double width) {
    robot_model *m = &c->guard.model;
    if (!(width >= 0 && width <= m->equipment.most_width)) {
        return -1;
    }
    if (width != m->equipment.width) {
        model_set_finger_width(m, width);
        policy_equip(c->policy);
    }
    return 0;
}

/* The points are in the frame of `frame`, which is given in the base's. */
static int attach(rmpcc *c, const double *q, solid frame, vec *points, held_part held) {
    if (joints_implausible(q) >= 0 || !(held.mass >= 0 && held.mass <= MOST_MASS)) {
        return RMPCC_NOT_ATTACHABLE;
    }
    robot_model *m = &c->guard.model;
    pose flange = flange_at(q);
    quat back = inverse(flange.turn);
    for (int i = 0; i < held.count; i++) {
        points[i] = rotated(back, sub(add(frame.centre, vec_out_of(frame.axes, points[i])), flange.position));
    }
    for (int i = 0; i < 3; i++) {
        held.axes[i] = rotated(back, frame.axes[i]);
    }
    held.points = points;
    int index = model_hold(m, &held);
    if (index < 0) {
        return RMPCC_NO_SPARE_PART;
    }
    if (held.mass > 0 && !torques_can_hold(m, q)) {
        model_release(m, index);
        return RMPCC_TOO_HEAVY;
    }
    policy_equip(c->policy);
    return index;
}

static bool see_bounded(const rmpcc *c, const rmpcc_obstacle *given, shape *found) {
    obstacle o;
    if (!obstacle_see(&o, given, &c->settings)) {
        return false;
    }
    *found = o.seen;
    return found->kind != RMPCC_PLANE;
}

int rmpcc_attach(rmpcc *c, const rmpcc_obstacle *given, const double *q, double mass) {
    shape s;
    if (!see_bounded(c, given, &s)) {
        return RMPCC_NOT_ATTACHABLE;
    }
    vec corners[8];
    for (int i = 0; i < 8; i++) {
        corners[i] =
            (vec){i & 1 ? s.half[0] : -s.half[0], i & 2 ? s.half[1] : -s.half[1], i & 4 ? s.half[2] : -s.half[2]};
    }
    return attach(c, q, shape_solid(&s, 0), corners,
                  (held_part){.count = 8, .radius = s.radius + s.doubt, .mass = mass});
}

int rmpcc_attach_hull(rmpcc *c, const rmpcc_obstacle *given, const double *q, double mass, const double *points,
                      int count, double growth) {
    shape s;
    if (!see_bounded(c, given, &s) || count < 1 || count > HELD_VERTICES) {
        return RMPCC_NOT_ATTACHABLE;
    }
    vec copied[HELD_VERTICES];
    memcpy(copied, points, count * sizeof *copied);
    solid frame = shape_solid(&s, 0);
    memcpy(&frame.centre, (const char *)given + offsetof(rmpcc_obstacle, centre), sizeof frame.centre);
    return attach(c, q, frame, copied,
                  (held_part){.count = count, .radius = s.radius + s.doubt + growth, .mass = mass});
}

int rmpcc_detach(rmpcc *c, int part) {
    if (!model_release(&c->guard.model, part)) {
        return -1;
    }
    policy_equip(c->policy);
    return 0;
}
