#include "distance/nearby.h"

#define ROUNDING 1e-5f /* metres */

INLINE vectors first_lane(vectors a) {
    return (vectors){splat(a.x[0]), splat(a.y[0]), splat(a.z[0])};
}

/* How far a point of the part is from where it is in the first posture, at most. A turn by an angle moves a point at a
 * unit distance by its chord at most, and the squares of the three axes' moves sum to twice that chord's. */
static float furthest_move(const arm *arms, int count, int index) {
    const part *p = &arms->model->parts[index];
    lanes furthest = {0};
    for (const arm *a = arms; a < arms + count; a++) {
        lanes square = {0};
        for (int i = 0; i < 3; i++) {
            vectors turned = minus(a->frames[p->joint].axes[i], first_lane(arms->frames[p->joint].axes[i]));
            square += inner(turned, turned);
        }
        lanes shifted = lengths(minus(a->centres[index], first_lane(arms->centres[index])));
        furthest = lanes_max(furthest, shifted + p->radius * lanes_sqrt(square / 2));
    }
    return greatest(furthest);
}

void nearby_place(part_boxes boxes[PART_BLOCKS], const arm *arms, int count) {
    for (int block = 0; block < PART_BLOCKS; block++) {
        boxes[block] = (part_boxes){.growth = splat(-OUT_OF_RANGE)}; /* so that a lane with no part is far off */
    }
    for (int index = 0; index < PARTS; index++) {
        const part *p = &arms->model->parts[index];
        part_boxes *to = &boxes[index / WIDTH];
        int lane = index % WIDTH;
        if (!p->joint) {
            continue;
        }
        set_lane(&to->centre, lane, lane_of(arms->centres[index], 0));
        for (int i = 0; i < 3; i++) {
            set_lane(&to->axes[i], lane, lane_of(out_of(arms->frames[p->joint].axes, splat_vector(p->axes[i])), 0));
            to->half[i][lane] = p->half[i];
        }
        to->radius[lane] = p->radius;
        to->growth[lane] = furthest_move(arms, count, index) + p->padding + ROUNDING;
        to->moving |= 1u << lane;
    }
}
