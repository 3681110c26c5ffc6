/* The arm in several postures at once, and quick lower bounds on its distances from the boxes round its parts. */
#pragma once

#include "distance/scene.h"
#include "distance/walk.h"

/* A posture in each lane. */
typedef struct {
    lanes q[JOINTS], time; /* seconds from now */
    frame frames[JOINTS + 1];
    vectors centres[ALL_PARTS];
    const robot_model *model;
} arm;

/* The velocity of each joint's frame: angular, and linear at the base's origin. */
typedef struct {
    vectors angular[JOINTS + 1], linear[JOINTS + 1];
} twists;

/* From a point at `offset` from a box's centre; zero inside. */
INLINE lanes to_box(vectors offset, const float axes[3][3], const float half[3]) {
    lanes square = {0};
    for (int i = 0; i < 3; i++) {
        lanes beyond = lanes_max(lanes_abs(inner(offset, splat_vector(axes[i]))) - half[i], splat(0));
        square += beyond * beyond;
    }
    return lanes_sqrt(square);
}

void arm_place(arm *a, const robot_model *model); /* from a->q */

/* The same posture in every lane. */
void arm_stand(arm *a, const robot_model *model, const double *q, double time);

lanes arm_manipulability(const arm *a);
vectors arm_tool(const arm *a);
void arm_twists(const arm *a, const lanes dq[JOINTS], twists *found);
vectors arm_tool_velocity(const arm *a, const twists *t);

/* No point of the part is faster. */
lanes arm_part_speed(const arm *a, const twists *t, int part);
lanes arm_fastest_speed(const arm *a, const twists *t);

/* The gradient in q of a distance that grows with a wrench on joint `last`, as seen from joint `fixed`. */
void arm_gradient(const arm *a, int fixed, int last, vectors force, vectors moment, lanes gradient[JOINTS]);

lanes parts_sphere_bound(const arm *a, int one, int other); /* quicker and looser than the next */
lanes parts_bound(const arm *a, int one, int other);

/* To a sphere's centre, or to any other shape: the radius is not taken off. */
lanes shape_bound(const arm *a, int part, const shape *s);

/* A box that holds a part in every lane of `count` arms, as seen by something that moves at `velocity`. */
region arm_region(const arm *arms, int count, int part, const float velocity[3]);

/* The pose of a frame in one lane, as a solid with no size. */
solid frame_solid(const frame *f, int lane);

/* A shape in the frame of a part's joint, and a contact of that frame in the base's. */
solid arm_facing(const arm *a, int lane, int part, const shape *s);
contact contact_in_base(const arm *a, int lane, int part, contact local);

/* A part against a shape in one lane, in the base's frame. The radius is not taken off. */
contact arm_contact(const arm *a, int lane, int part, const shape *s, vec guess);

/* The same in the first lane. A tree is searched no further than `range`, which is then given as its distance. */
contact arm_contact_within(const arm *a, int part, const shape *s, float range);
