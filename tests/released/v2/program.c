/* A user's program, written against the second release. It must keep compiling and working as it stands. */
#include <math.h>
#include <stdio.h>

#include "rmpcc.h"

#define EXPECT(condition)                                                                                              \
    if (!(condition)) {                                                                                                \
        printf("line %d\n", __LINE__);                                                                                 \
        return 1;                                                                                                      \
    }

static double q[RMPCC_JOINTS] = {0, 0, 0, -1.5707963, 0, 1.5707963, 0.7853982};
static rmpcc_obstacle cell[] = {
    {RMPCC_BOX, {3, 0, 0.5}, {0, 0, 0}, {0, 0, 0, 1}, {0, 0, 0.5}, 0.05, 0.002, 0.05, 1.0, {0, 0, 0}, 0.03, 0, NULL},
    {.kind = RMPCC_PLANE, .centre = {0, 0, -0.05}, .quaternion = {0, 0, 0, 1}, .margin = 0.02, .may_touch = 1},
    {.kind = RMPCC_TREE, .centre = {0.5, 0.3, 0}, .quaternion = {0, 0, 0, 1}},
    {.kind = RMPCC_TREE, .centre = {-0.5, -0.4, 0.1}, .quaternion = {0, 0, 0, 1}, .radius = 0.01},
};
static double with_output; /* metres of path */
static int modes;          /* a bit for each that was seen */

static rmpcc_result go(rmpcc *c) {
    double period = rmpcc_get_settings(c)->period;
    rmpcc_result result;
    int periods = 2000;
    with_output = 0;
    modes = 0;
    do {
        rmpcc_step(c, q, cell, 4, &result);
        for (int j = 0; j < RMPCC_JOINTS; j++) {
            q[j] += period * result.dq[j];
        }
        with_output += result.output ? period * result.v_s : 0;
        modes |= 1 << result.mode;
    } while (result.status == RMPCC_FOLLOWING && --periods);
    return result;
}

int main(int argc, char **argv) {
    static const float corners[9] = {0, 0, 0, 0.1f, 0, 0, 0, 0.08f, 0};
    rmpcc_tree *triangle = rmpcc_tree_of_triangles(corners, 1);
    rmpcc_tree *points = rmpcc_tree_of_points(corners, 3);
    cell[2].tree = triangle;
    cell[3].tree = points;
    rmpcc *c = rmpcc_create();
    EXPECT(c && triangle && points && argc == 2);

    /* The stored job has a plan with an approach, an envelope and a process. */
    EXPECT(rmpcc_load_job(c, argv[1]) == NULL);
    rmpcc_settings settings = *rmpcc_get_settings(c);
    EXPECT(settings.lag == 0.01 && settings.guard_enabled == 1 && settings.shield_braking == 1.4);
    EXPECT(settings.shield_contact_speed == 0.01 && settings.shield_tracking_error == 0.006);
    settings.margins_obstacle = -1;
    EXPECT(rmpcc_configure(c, &settings) != NULL);
    rmpcc_result result = go(c);
    EXPECT(result.status == RMPCC_ARRIVED && result.mode == RMPCC_HOLDING && fabs(result.s - 0.07) < 0.002);
    EXPECT(fabs(with_output - 0.03) < 0.003);
    EXPECT(modes & 1 << RMPCC_JOINING && modes & 1 << RMPCC_TRACKING);
    EXPECT(!result.guarded && result.stop_time >= 0 && result.braking_time >= 0 && result.time_guard >= 0);

    /* 5 cm straight down from wherever the tool is, with the output on for the last 2 cm. */
    static const double table[2][RMPCC_PATH_COLUMNS] = {
        {[6] = -1, [16] = 1, [29] = 1000},
        {[0] = 0.05, [3] = -0.05, [6] = -1, [16] = 1, [29] = 1000},
    };
    static const double process[2][RMPCC_PROCESS_COLUMNS] = {{0, 0.1, 0, 0}, {0.03, 0.02, 3, 0}};
    rmpcc_envelope envelope = {0.3, 0.05, 0.1, 2, 1};
    rmpcc_table none = {NULL, 0};
    rmpcc_path path = {table[0], 2, 1, 1, 0, 0, 0.1, {0.002, 0.01}, envelope, 1.0, {process[0], 2}, none, none, none};
    EXPECT(rmpcc_follow(c, &path) == 0);
    result = go(c);
    EXPECT(result.status == RMPCC_ARRIVED && fabs(result.s - 0.05) < 0.001 && fabs(with_output - 0.02) < 0.003);

    EXPECT(RMPCC_PROCESS_COLUMNS == 4 && RMPCC_GUIDE_COLUMNS == 56 && RMPCC_PATH_COLUMNS == 32 && RMPCC_TREE == 3);
    EXPECT(RMPCC_ENVELOPE == 12 && RMPCC_REACH == 13 && RMPCC_TOO_FAST == 14 && RMPCC_CAPSULES == 15);
    EXPECT(RMPCC_ASTRAY == 16 && RMPCC_OFF_PLAN == 17 && RMPCC_ARM_SPEED == 4);
    EXPECT(RMPCC_YIELDING == 3 && RMPCC_EVADING == 4 && RMPCC_ESCAPING == 5 && RMPCC_RETURNING == 6);
    EXPECT(RMPCC_WAITING == 7 && RMPCC_BRAKING == 8);
    rmpcc_destroy(c);
    rmpcc_tree_destroy(triangle);
    rmpcc_tree_destroy(points);
    puts("done");
    return 0;
}
