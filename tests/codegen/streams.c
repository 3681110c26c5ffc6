/* Two threads send targets and chunks while the loop steps. Prints where the tool ends, and the gripper's value. */
#include <math.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>

#include "rmpcc.h"

#define POSES 200

static rmpcc *c;
static atomic_int sending = 1, calls;
static double goal[3];
static const rmpcc_pace pace = {.speed = 0.5};

static void *send_targets(void *unused) {
    for (; sending; calls++) {
        rmpcc_track(c, goal, NULL, 0, &pace);
    }
    return NULL;
}

static const char *send_chunk(double gripper_value) {
    double times[POSES], positions[POSES][3], gripper[POSES];
    for (int i = 0; i < POSES; i++) {
        times[i] = 0.001 * (i + 1);
        gripper[i] = gripper_value;
        for (int axis = 0; axis < 3; axis++) {
            positions[i][axis] = goal[axis];
        }
    }
    return rmpcc_stream(c, &(rmpcc_chunk){POSES, times, positions[0], .gripper = gripper}, &pace);
}

static void *send_chunks(void *unused) {
    for (; sending; calls++) {
        send_chunk(1);
    }
    return NULL;
}

static int run(double *q, int steps, rmpcc_result *result) {
    int stops = 0;
    for (int step = 0; step < steps; step++) {
        rmpcc_step(c, q, NULL, 0, result);
        stops += result->status == RMPCC_STOPPING;
        for (int j = 0; j < RMPCC_JOINTS; j++) {
            q[j] += 0.01 * result->dq[j];
        }
    }
    return stops;
}

int main(void) {
    double q[] = {0, 0, 0, -1.57, 0, 1.57, 0.785}, position[3], orientation[4];
    c = rmpcc_create();
    rmpcc_tool_pose(c, q, goal, orientation);
    goal[1] += 0.1;
    pthread_t threads[2];
    pthread_create(&threads[0], NULL, send_targets, NULL);
    pthread_create(&threads[1], NULL, send_chunks, NULL);
    while (calls < 10) {
        continue;
    }
    rmpcc_result result;
    int stops = run(q, 1000, &result);
    sending = 0;
    pthread_join(threads[0], NULL);
    pthread_join(threads[1], NULL);
    send_chunk(2);
    puts(send_chunk(NAN));
    stops += run(q, 200, &result);
    rmpcc_tool_pose(c, q, position, orientation);
    printf("%d %d %g %g\n", stops, result.status == RMPCC_ARRIVED, result.gripper, position[1]);
    return 0;
}
