/* The operations of base/lanes.h and doubles.h that differ with the CPU, for test_lanes.py. */
#include <string.h>

#include "base/doubles.c"

int width(void) {
    return WIDTH;
}

/* `found` gets the lesser of each pair, the greater, the root of `first`, and then its least and its greatest. */
unsigned operate(const float *first, const float *second, float *found) {
    lanes a;
    lanes b;
    memcpy(&a, first, sizeof a);
    memcpy(&b, second, sizeof b);
    lanes results[] = {lanes_min(a, b), lanes_max(a, b), lanes_sqrt(a), splat(least(a)), splat(greatest(a))};
    memcpy(found, results, sizeof results);
    return lanes_bits(a < b);
}

/* `found` gets the sine of `first`, its cosine, its angle over `second`, the root of `second`, and the sum of that. */
void operate_on_doubles(const double *first, const double *second, double *found) {
    doubles a;
    doubles b;
    memcpy(&a, first, sizeof a);
    memcpy(&b, second, sizeof b);
    doubles results[5] = {[2] = doubles_atan2(a, b), doubles_sqrt(b), doubles_splat(doubles_sum(b))};
    sines_and_cosines(first, DOUBLES, (double *)&results[0], (double *)&results[1]);
    memcpy(found, results, sizeof results);
}

/* `rows` has `count` numbers for each lane. They are gathered to `columns`, and `used` of them are scattered back. */
void gather_and_scatter(const double *rows, int count, double *columns, double *back, int used) {
    const double *from[DOUBLES];
    double *to[DOUBLES];
    for (int lane = 0; lane < DOUBLES; lane++) {
        from[lane] = rows + lane * count;
        to[lane] = back + lane * count;
    }
    doubles gathered[count];
    doubles_gather(from, count, gathered);
    memcpy(columns, gathered, sizeof gathered);
    doubles_scatter(gathered, count, to, used);
}
