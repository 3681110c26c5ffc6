/* Every distance and gradient of the kernel, for each record on stdin: q, then an obstacle. Floats out. */
#include <stdio.h>

#include "distance/distances.h"

static arm placed;
static obstacle seen;
static network_work work;

static void print(const sample *one, int lane) {
    float row[2 + JOINTS] = {one->distance[lane], one->approach[lane]};
    for (int j = 0; j < JOINTS; j++) {
        row[2 + j] = one->gradient[j][lane];
    }
    fwrite(row, sizeof row, 1, stdout);
}

int main(void) {
    struct {
        double q[JOINTS];
        rmpcc_obstacle obstacle;
    } given;
    for (int lane = 0; fread(&given, sizeof given, 1, stdin); lane = (lane + 1) % WIDTH) {
        for (int j = 0; j < JOINTS; j++) {
            placed.q[j][lane] = given.q[j];
        }
        arm_place(&placed, &model_as_built);
        obstacle_see(&seen, &given.obstacle, &model_settings);
        sample pair, parts[PARTS], *wanted[PARTS];
        for (int i = 0; i < NETWORK_PAIRS; i++) {
            pair_sample(&placed, model_as_built.pairs + i, &pair, &work);
            print(&pair, lane);
        }
        for (int i = 0; i < PARTS; i++) {
            const part *one = model_as_built.parts + i; /* an empty spare place has no joint */
            wanted[i] = one->joint && one->network >= 0 ? parts + i : NULL;
        }
        shape_samples(&placed, &seen.expected, WIDTH, wanted, &work);
        for (int i = 0; i < PARTS; i++) {
            if (wanted[i]) {
                print(parts + i, lane);
            }
        }
    }
    return 0;
}
