/* Counts the allocations of steps of every kind: plain, dodging, solved by HPIPM, and after a fault. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "rmpcc.h"

static int allocations;
void *__libc_malloc(size_t), *__libc_calloc(size_t, size_t), *__libc_realloc(void *, size_t);
void *__libc_memalign(size_t, size_t);
void *malloc(size_t size) {
    return allocations++, __libc_malloc(size);
}
void *calloc(size_t count, size_t size) {
    return allocations++, __libc_calloc(count, size);
}
void *realloc(void *old, size_t size) {
    return allocations++, __libc_realloc(old, size);
}
int posix_memalign(void **to, size_t unit, size_t size) {
    return allocations++;
    return !(*to = __libc_memalign(unit, size));
}

int main(int argc, char **argv) {
    rmpcc *c = rmpcc_create();
    if (rmpcc_load_job(c, argv[1])) {
        return 1;
    }
    const float points[][3] = {{0.5, -0.15, 0.5}, {0.55, -0.15, 0.5}, {0.55, -0.15, 0.55}};
    rmpcc_tree *cloud = rmpcc_tree_of_points(points[0], 3);
    int at_start = allocations;
    int capped = 0;
    int stopped = 0;
    int escaping = 0;
    double q[] = {0, 0, 0, -1.57, 0, 1.57, 0.785};
    rmpcc_settings settings = *rmpcc_get_settings(c);
    settings.escape_distance = 0.01; /* so that the job's default envelope is wide enough for an escape */
    settings.escape_speed = 0.01;
    rmpcc_configure(c, &settings);
    for (int i = 0; i < 300; i++) {
        rmpcc_obstacle seen[] = {
            {RMPCC_SPHERE, {0.4, 0.6 - 0.002 * i, 0.6}, {0, -0.2, 0}, .radius = i == 250 ? NAN : 0.15},
            {RMPCC_BOX, {0.5, 0, 0}, .quaternion = {0, 0, 0, 1}, .half = {0.2, 0.2, 0.2}},
            {RMPCC_TREE, .quaternion = {0, 0, 0, 1}, .tree = cloud},
        };
        rmpcc_result result;
        if (i == 280) {
            settings.qp_iterations = 0;
            rmpcc_configure(c, &settings);
        }
        rmpcc_step(c, q, seen, i < 100 ? 3 : 2, &result);
        for (int j = 0; j < 7; j++) {
            q[j] += 0.01 * result.dq[j];
        }
        capped += result.qp_capped;
        stopped += result.status == RMPCC_STOPPING;
        escaping += result.mode == RMPCC_ESCAPING;
    }
    int in_steps = allocations - at_start;
    printf("%d %d %d %d %d\n", at_start, in_steps, capped, stopped, escaping);
    return 0;
}
