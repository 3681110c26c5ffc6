/* Every distance and gradient of the kernel, for each record on stdin: q, then an obstacle. Floats out. */
#include <stdio.h>

#include "barriers.h"

static barriers b;

static void print(const sample *one, int lane) {
    float row[2 + JOINTS] = {one->distance[lane], one->approach[lane]};
    for (int j = 0; j < JOINTS; j++) row[2 + j] = one->gradient[j][lane];
    fwrite(row, sizeof row, 1, stdout);
}

int main(void) {
    struct {
        double q[JOINTS];
        rmpcc_obstacle obstacle;
    } given;
    barriers_reset(&b, &model_settings);
    for (int lane = 0; fread(&given, sizeof given, 1, stdin); lane = (lane + 1) % WIDTH) {
        for (int j = 0; j < JOINTS; j++) b.arms->q[j][lane] = given.q[j];
        arm_place(b.arms);
        barriers_see(&b, &given.obstacle, 1);
        sample pair, parts[PARTS], *wanted[PARTS];
        for (int i = 0; i < PAIRS; i++) pair_sample(b.arms, model_pairs + i, &pair, &b.work), print(&pair, lane);
        for (int i = 0; i < PARTS; i++) wanted[i] = model_parts[i].network < 0 ? NULL : parts + i;
        shape_samples(b.arms, b.shapes, WIDTH, wanted, &b.work);
        for (int i = 0; i < PARTS; i++)
            if (wanted[i]) print(parts + i, lane);
    }
    return 0;
}
