/* The guard's plane between two convex hulls, for test_parting.py. */
#include "distance/convex.h"

#pragma GCC visibility push(default)

#define VERTICES 32

/* `points` has the x, then the y, then the z of one hull's vertices, and after them the same of the other's. */
void parting_normal(const float *points, double *normal) {
    _Alignas(lanes) float vertices[2][3 * VERTICES];
    for (int i = 0; i < 3 * VERTICES; i++) {
        vertices[0][i] = points[i];
        vertices[1][i] = points[3 * VERTICES + i];
    }
    hull one = {vertices[0], VERTICES};
    hull other = {vertices[1], VERTICES};
    solid placed = {.axes = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}, .hull = &other};
    vec found = hull_parting(&one, &placed, (vec){0}).normal;
    normal[0] = found.x;
    normal[1] = found.y;
    normal[2] = found.z;
}
