#include "distance/arm.h"

#include "distance/elements.h"

void arm_place(arm *a, const robot_model *model) {
    a->model = model;
    model_frames(a->q, (lanes *)a->frames);
    for (int i = 0; i < ALL_PARTS; i++) {
        const frame *f = &a->frames[a->model->parts[i].joint];
        a->centres[i] = plus(f->origin, out_of(f->axes, splat_vector(a->model->parts[i].centre)));
    }
}

void arm_stand(arm *a, const robot_model *model, const double *q, double time) {
    for (int j = 0; j < JOINTS; j++) {
        a->q[j] = splat(q[j]);
    }
    a->time = splat(time);
    arm_place(a, model);
}

lanes arm_manipulability(const arm *a) {
    lanes value;
    model_manipulability(a->q, &value);
    return value;
}

vectors arm_tool(const arm *a) {
    const frame *last = &a->frames[JOINTS];
    return plus(last->origin, out_of(last->axes, splat_vector(a->model->tool.point)));
}

void arm_twists(const arm *a, const lanes dq[JOINTS], twists *found) {
    found->angular[0] = (vectors){0};
    found->linear[0] = (vectors){0};
    for (int j = 0; j < JOINTS; j++) {
        const frame *f = &a->frames[j + 1];
        found->angular[j + 1] = plus(found->angular[j], times(f->angular, dq[j]));
        found->linear[j + 1] = plus(found->linear[j], times(f->linear, dq[j]));
    }
}

vectors arm_tool_velocity(const arm *a, const twists *t) {
    return plus(t->linear[JOINTS], crossed(t->angular[JOINTS], arm_tool(a)));
}

/* Speed is convex in position, so it is greatest at a corner of the part's box. */
lanes arm_part_speed(const arm *a, const twists *t, int index) {
    const part *p = &a->model->parts[index];
    vectors spin = t->angular[p->joint];
    vectors middle = plus(t->linear[p->joint], crossed(spin, a->centres[index]));
    vectors sides[3];
    for (int i = 0; i < 3; i++) {
        vectors axis = out_of(a->frames[p->joint].axes, splat_vector(p->axes[i]));
        sides[i] = times(crossed(spin, axis), splat(p->half[i] + p->padding));
    }
    lanes square = {0};
    for (int corner = 0; corner < 8; corner++) {
        vectors velocity = middle;
        for (int i = 0; i < 3; i++) {
            velocity = corner >> i & 1 ? plus(velocity, sides[i]) : minus(velocity, sides[i]);
        }
        square = lanes_max(square, inner(velocity, velocity));
    }
    return lanes_sqrt(square);
}

lanes arm_fastest_speed(const arm *a, const twists *t) {
    lanes fastest = lengths(arm_tool_velocity(a, t));
    for (int i = 0; i < PARTS; i++) {
        if (a->model->parts[i].joint) {
            fastest = lanes_max(fastest, arm_part_speed(a, t, i));
        }
    }
    return fastest;
}

void arm_gradient(const arm *a, int fixed, int last, vectors force, vectors moment, lanes gradient[JOINTS]) {
    for (int joint = 1; joint <= JOINTS; joint++) {
        const frame *f = &a->frames[joint];
        bool between = joint > fixed && joint <= last;
        gradient[joint - 1] = between ? inner(f->linear, force) + inner(f->angular, moment) : splat(0);
    }
}

INLINE lanes to_part(const arm *a, int index, vectors point) {
    const part *p = &a->model->parts[index];
    return to_box(into(a->frames[p->joint].axes, minus(point, a->centres[index])), p->axes, p->half);
}

/* The gap between two parts' boxes along one of the first box's axes. */
static lanes box_gap(const arm *a, int one, int other) {
    const part *p = &a->model->parts[one];
    const part *o = &a->model->parts[other];
    vectors theirs[3];
    vectors offset = minus(a->centres[other], a->centres[one]);
    for (int i = 0; i < 3; i++) {
        theirs[i] = out_of(a->frames[o->joint].axes, splat_vector(o->axes[i]));
    }
    lanes square = {0};
    for (int i = 0; i < 3; i++) {
        vectors axis = out_of(a->frames[p->joint].axes, splat_vector(p->axes[i]));
        lanes gap = lanes_abs(inner(offset, axis)) - p->half[i];
        for (int j = 0; j < 3; j++) {
            gap -= o->half[j] * lanes_abs(inner(theirs[j], axis));
        }
        gap = lanes_max(gap, splat(0));
        square += gap * gap;
    }
    return lanes_sqrt(square);
}

lanes parts_sphere_bound(const arm *a, int one, int other) {
    return lanes_max(to_part(a, one, a->centres[other]) - a->model->parts[other].radius,
                     to_part(a, other, a->centres[one]) - a->model->parts[one].radius);
}

lanes parts_bound(const arm *a, int one, int other) {
    return lanes_max(parts_sphere_bound(a, one, other), lanes_max(box_gap(a, one, other), box_gap(a, other, one)));
}

lanes shape_bound(const arm *a, int index, const shape *s) {
    if (!shape_repels(s, index)) {
        return splat(OUT_OF_RANGE);
    }
    vectors centre = shape_centre(s, a->time);
    vectors offset = minus(a->centres[index], centre);
    if (s->kind == RMPCC_SPHERE) {
        return to_part(a, index, centre);
    }
    const part *p = &a->model->parts[index];
    lanes square = {0};
    for (int i = s->kind == RMPCC_PLANE ? 2 : 0; i < 3; i++) {
        vectors axis = splat_vector(s->axes[i]);
        vectors local = into(a->frames[p->joint].axes, axis);
        lanes gap = s->kind == RMPCC_PLANE ? inner(offset, axis) : lanes_abs(inner(offset, axis)) - s->half[i];
        for (int j = 0; j < 3; j++) {
            gap -= p->half[j] * lanes_abs(inner(local, splat_vector(p->axes[j])));
        }
        if (s->kind == RMPCC_PLANE) {
            return gap;
        }
        gap = lanes_max(gap, splat(0));
        square += gap * gap;
    }
    lanes bound = lanes_max(lanes_sqrt(square), to_box(offset, s->axes, s->half) - p->radius);
    return bound - s->swing_speed * lanes_abs(a->time);
}

region arm_region(const arm *arms, int count, int index, const float velocity[3]) {
    const part *p = &arms->model->parts[index];
    solid first = frame_solid(&arms->frames[p->joint], 0);
    region found = {0};
    for (int i = 0; i < 3; i++) {
        vec_store(vec_out_of(first.axes, vec_of(p->axes[i])), found.axes[i]);
        vectors axis = splat_vector(found.axes[i]);
        lanes low = splat(INFINITY);
        lanes high = splat(-INFINITY);
        for (const arm *a = arms; a < arms + count; a++) {
            lanes middle = inner(minus(a->centres[index], times(splat_vector(velocity), a->time)), axis);
            vectors local = into(a->frames[p->joint].axes, axis);
            lanes extent = {0};
            for (int j = 0; j < 3; j++) {
                extent += p->half[j] * lanes_abs(inner(local, splat_vector(p->axes[j])));
            }
            low = lanes_min(low, middle - extent);
            high = lanes_max(high, middle + extent);
        }
        float lowest = least(low);
        found.half[i] = (greatest(high) - lowest) / 2;
        vec_store(add(vec_of(found.centre), mul(vec_of(found.axes[i]), lowest + found.half[i])), found.centre);
    }
    return found;
}

solid frame_solid(const frame *f, int lane) {
    return (solid){lane_of(f->origin, lane),
                   {lane_of(f->axes[0], lane), lane_of(f->axes[1], lane), lane_of(f->axes[2], lane)},
                   .hull = NULL};
}

solid arm_facing(const arm *a, int lane, int index, const shape *s) {
    solid pose = frame_solid(&a->frames[a->model->parts[index].joint], lane);
    solid other = shape_solid(s, a->time[lane]);
    return solid_into(&pose, &other);
}

contact contact_in_base(const arm *a, int lane, int index, contact local) {
    solid pose = frame_solid(&a->frames[a->model->parts[index].joint], lane);
    local.normal = vec_out_of(pose.axes, local.normal);
    local.point = add(pose.centre, vec_out_of(pose.axes, local.point));
    return local;
}

contact arm_contact(const arm *a, int lane, int index, const shape *s, vec guess) {
    const part *p = &a->model->parts[index];
    solid pose = frame_solid(&a->frames[p->joint], lane);
    solid local = arm_facing(a, lane, index, s);
    return contact_in_base(a, lane, index, part_contact(p, &local, vec_into(pose.axes, guess)));
}

contact arm_contact_within(const arm *a, int index, const shape *s, float range) {
    if (!s->tree) {
        return arm_contact(a, 0, index, s, (vec){0});
    }
    solid tree = arm_facing(a, 0, index, s);
    nearest_element found = element_near_part(&a->model->parts[index], &tree, (element_search){.range = range});
    return contact_in_base(a, 0, index, found.contact);
}
