#include "equipment/fit.h"

#include <string.h>

#define ROUNDING 1e-6 /* metres */

static vec vertex_of(const hull *h, int index) {
    const float *x = h->vertices + index;
    return add((vec){x[0], x[h->count], x[2 * h->count]}, vec_of(h->shift));
}

int fit_hull(hull *h, float *storage, const vec *points, int count) {
    *h = (hull){.vertices = storage, .count = (count + 15) / 16 * 16};
    for (int i = 0; i < h->count; i++) {
        vec point = points[i < count ? i : count - 1];
        storage[i] = point.x;
        storage[h->count + i] = point.y;
        storage[2 * h->count + i] = point.z;
    }
    return 3 * h->count;
}

/* A ball that holds the point, whatever the joints beyond one do, is carried from joint to joint. */
void fit_levers(float levers[JOINTS], int joint, vec point) {
    double radius = 0;
    for (int j = joint - 1; j >= 0; j--) {
        if (model_slides[j]) {
            radius += greater(-model_lower[j], model_upper[j]);
        } else {
            vec on_axis = mul(model_joints[j].axis, dot(point, model_joints[j].axis));
            radius += norm(sub(point, on_axis));
            point = on_axis;
        }
        levers[j] = greater(levers[j], model_slides[j] ? 1 : radius + ROUNDING);
        point = placed_by(model_joints[j].placement, point);
    }
}

/* The box with these axes round some hulls, and the radius of a sphere about its centre. */
static float fit_box(const hull *hulls, int count, const float axes[3][3], float centre[3], float half[3]) {
    vec middle = {0};
    for (int side = 0; side < 3; side++) {
        double low = INFINITY;
        double high = -INFINITY;
        for (const hull *h = hulls; h < hulls + count; h++) {
            for (int i = 0; i < h->count; i++) {
                double height = dot(vertex_of(h, i), vec_of(axes[side]));
                low = lesser(low, height);
                high = greater(high, height);
            }
        }
        middle = add(middle, mul(vec_of(axes[side]), (low + high) / 2));
        half[side] = (high - low) / 2 + ROUNDING;
    }
    vec_store(middle, centre);
    double radius = 0;
    for (const hull *h = hulls; h < hulls + count; h++) {
        for (int i = 0; i < h->count; i++) {
            radius = greater(radius, norm(sub(vertex_of(h, i), middle)));
        }
    }
    return radius + ROUNDING;
}

void fit_part(part *p, hull *hulls, int count) {
    p->hull = hulls;
    p->hulls = count;
    p->radius = fit_box(hulls, count, p->axes, p->centre, p->half);
    memset(p->levers, 0, sizeof p->levers);
    for (hull *h = hulls; h < hulls + count; h++) {
        float half[3];
        h->radius = fit_box(h, 1, p->axes, h->centre, half);
        for (int i = 0; i < h->count; i++) {
            fit_levers(p->levers, p->joint, vertex_of(h, i));
        }
    }
}

void fit_balls(part *p, ball balls[SPARE_BALLS]) {
    int longest = 0;
    for (int side = 1; side < 3; side++) {
        longest = p->half[side] > p->half[longest] ? side : longest;
    }
    double radius = greater(p->half[(longest + 1) % 3], p->half[(longest + 2) % 3]);
    double reach = p->half[longest] - radius;
    p->ball = balls;
    p->balls = clamp(1 + ceil(reach / (radius + p->padding)), 1, SPARE_BALLS);
    for (int i = 0; i < p->balls; i++) {
        double along = p->balls > 1 ? reach * (2.0 * i / (p->balls - 1) - 1) : 0;
        vec_store(add(vec_of(p->centre), mul(vec_of(p->axes[longest]), along)), balls[i].centre);
        balls[i].radius = radius;
    }
}
