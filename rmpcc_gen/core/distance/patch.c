#include "distance/patch.h"

static solid tilted(solid s, vec about, quat turn) {
    s.centre = add(about, rotated(turn, sub(s.centre, about)));
    for (int i = 0; i < 3; i++) {
        s.axes[i] = rotated(turn, s.axes[i]);
    }
    return s;
}

/* The corners are the nearest points as the shape is tilted a little each way. */
patch patch_between(const arm *a, int index, const shape *s, const contact *known) {
    const part *p = &a->model->parts[index];
    solid local = arm_facing(a, 0, index, s);
    contact nearest = known ? *known : part_contact(p, &local, (vec){0});
    vec touched = sub(nearest.point, mul(nearest.normal, nearest.distance));
    vec across = oblique_perpendicular(nearest.normal);
    patch found = {.work = known ? 0 : nearest.work};
    int count = 0;
    for (int i = 0; i < PATCH_CORNERS && nearest.distance + s->radius > 0; i++) {
        quat turn = quat_exp(mul(across, PATCH_TILT));
        solid leaning = tilted(local, touched, turn);
        leaning.centre = sub(leaning.centre, mul(nearest.normal, PATCH_TILT * p->radius)); /* so that they stay apart */
        contact leant = part_contact(p, &leaning, s->tree ? rotated(turn, nearest.normal) : nearest.normal);
        found.work += leant.work;
        found.corners[i] = leant.point;
        found.found[i] = true;
        for (int before = 0; before < i; before++) {
            found.found[i] &= !found.found[before] || norm(sub(found.corners[i], found.corners[before])) > PATCH_SIZE;
        }
        count += found.found[i];
        across = cross(nearest.normal, across);
    }
    return count > 1 ? found : (patch){.work = found.work};
}

int patch_sample(const arm *a, int index, vec corner, const shape *s, int used, sample *out) {
    const frame *f = &a->frames[a->model->parts[index].joint];
    vectors point = plus(f->origin, out_of(f->axes, vectors_of(corner)));
    contact found[WIDTH];
    int work = 0;
    used = clamp(used, 1, WIDTH);
    for (int lane = 0; lane < used; lane++) {
        solid other = shape_solid(s, a->time[lane]);
        found[lane] = point_contact(&other, lane_of(point, lane));
        work += found[lane].work;
    }
    contact_samples(a, index, s, found, used, out);
    return work;
}
