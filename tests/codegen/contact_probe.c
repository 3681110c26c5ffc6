/* A part of several hulls against a box that moves and changes its size, for test_contacts.py. */
#include <string.h>

#include "distance/convex.h"

#pragma GCC visibility push(default)

#define HULLS 3
#define VERTICES 32

/* `points` has the x, the y and the z of each hull's vertices, and `spheres` a centre and a radius round each. A box
 * is its centre, its axes and its half sides. `found` gets a distance, a normal and the work for each. */
void follow_box(const float *points, const double spheres[HULLS][4], const double boxes[][15], int count,
                double found[][5]) {
    _Alignas(lanes) float vertices[HULLS][3 * VERTICES];
    memcpy(vertices, points, sizeof vertices);
    hull hulls[HULLS];
    for (int i = 0; i < HULLS; i++) {
        hulls[i] = (hull){vertices[i], VERTICES, .radius = spheres[i][3]};
        vec_store(vec_at(spheres[i]), hulls[i].centre);
    }
    part whole = {.hull = hulls, .hulls = HULLS};
    warm_start last;
    warm_start_from(&last, (vec){0});
    for (int i = 0; i < count; i++) {
        const double *b = boxes[i];
        solid box = {vec_at(b), {vec_at(b + 3), vec_at(b + 6), vec_at(b + 9)}, {b[12], b[13], b[14]}};
        contact nearest = part_contact_from(&whole, &box, &last);
        found[i][0] = nearest.distance;
        vec_put(nearest.normal, found[i] + 1);
        found[i][4] = nearest.work;
    }
}
