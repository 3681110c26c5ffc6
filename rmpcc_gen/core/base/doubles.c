#include "base/doubles.h"

#include <string.h>

#define ROUNDER 0x1.8p52       /* adding it rounds to a whole number, which the sum's lowest bits then hold */
#define PI_HIGH 0x1.921fb544p1 /* pi to 33 bits, so that its product with a number of half turns is exact */
#define PI_LOW 0x1.0b4611a626331p-33
#define FRACTION_BITS 52

/* The sine of a + quarters * pi / 2, by Taylor's series about the nearest zero. */
INLINE doubles shifted_sine(doubles a, int quarters) {
    doubles rounded = a * M_1_PI + 0.5 * quarters + ROUNDER;
    doubles halves = rounded - ROUNDER - 0.5 * quarters;
    doubles rest = a - halves * PI_HIGH - halves * PI_LOW;
    doubles square = rest * rest;
    static const double terms[] = {1 / 51090942171709440000.,
                                   -1 / 121645100408832000.,
                                   1 / 355687428096000.,
                                   -1 / 1307674368000.,
                                   1 / 6227020800.,
                                   -1 / 39916800.,
                                   1 / 362880.,
                                   -1 / 5040.,
                                   1 / 120.,
                                   -1 / 6.};
    doubles sum = {0};
    UNROLLED_FOR (unsigned i = 0; i < sizeof terms / sizeof *terms; i++) {
        sum = sum * square + terms[i];
    }
    doubles sine = rest + rest * square * sum;
    return doubles_pick(((doubles_mask)rounded & 1) != 0, -sine, sine);
}

doubles doubles_sin(doubles a) {
    return shifted_sine(a, 0);
}

doubles doubles_cos(doubles a) {
    return shifted_sine(a, 1);
}

/* The angle to the nearer axis is found about 0 or pi / 4, whichever is nearer, and is halved for Taylor's series. */
doubles doubles_atan2(doubles y, doubles x) {
    doubles_mask steep = doubles_abs(y) > doubles_abs(x);
    doubles shorter = doubles_abs(doubles_pick(steep, x, y));
    doubles longer = doubles_abs(doubles_pick(steep, y, x));
    doubles tangent = shorter / doubles_pick(longer == 0, doubles_splat(1), longer);
    doubles_mask diagonal = tangent > M_SQRT2 - 1;
    tangent = doubles_pick(diagonal, (tangent - 1) / (tangent + 1), tangent);
    doubles half = tangent / (1 + doubles_sqrt(1 + tangent * tangent));
    doubles square = half * half;
    doubles sum = {0};
    UNROLLED_FOR (int odd = 21; odd > 0; odd -= 2) {
        sum = 2.0 / odd - sum * square;
    }
    doubles angle = half * sum + M_PI_4 * doubles_truth(diagonal);
    angle = doubles_pick(steep, M_PI_2 - angle, angle);
    angle = doubles_pick((doubles_mask)x < 0, M_PI - angle, angle);
    return doubles_pick((doubles_mask)y < 0, -angle, angle);
}

/* With 1 + a = 2^exponent * fraction, and the fraction near 1, whose logarithm is 2 atanh(ratio). */
doubles doubles_log1p(doubles a) {
    doubles whole = 1 + a;
    doubles_mask one = (doubles_mask)doubles_splat(1);
    doubles_mask power = (doubles_mask)(whole * M_SQRT2) & 0x7ff0000000000000;
    doubles fraction = (doubles)(((doubles_mask)whole & 0x7fffffffffffffff) - power + one);
    doubles exponent = (doubles)((power >> FRACTION_BITS) + (doubles_mask)doubles_splat(ROUNDER)) - (ROUNDER + 1023);
    doubles ratio = (fraction - 1) / (fraction + 1);
    doubles square = ratio * ratio;
    doubles sum = {0};
    UNROLLED_FOR (int odd = 19; odd > 0; odd -= 2) {
        sum = sum * square + 2.0 / odd;
    }
    return doubles_pick((whole > 0) & (whole < 1e308), exponent * M_LN2 + ratio * sum, doubles_splat(NAN));
}

doubles doubles_each(double function(double), doubles a) {
    for (int i = 0; i < DOUBLES; i++) {
        a[i] = function(a[i]);
    }
    return a;
}

doubles doubles_each_pair(double function(double, double), doubles a, doubles b) {
    for (int i = 0; i < DOUBLES; i++) {
        a[i] = function(a[i], b[i]);
    }
    return a;
}

void doubles_gather(const double *const from[DOUBLES], int count, doubles *restrict to) {
    int i = 0;
    for (; i + DOUBLES <= count; i += DOUBLES) {
        doubles rows[DOUBLES];
        UNROLLED_FOR (int lane = 0; lane < DOUBLES; lane++) {
            memcpy(&rows[lane], from[lane] + i, sizeof(doubles));
        }
        doubles_transpose(rows);
        UNROLLED_FOR (int k = 0; k < DOUBLES; k++) {
            to[i + k] = rows[k];
        }
    }
    for (; i < count; i++) {
        doubles gathered = {0};
        for (int lane = 0; lane < DOUBLES; lane++) {
            gathered[lane] = from[lane][i];
        }
        to[i] = gathered;
    }
}

void doubles_scatter(const doubles *from, int count, double *const to[DOUBLES], int used) {
    int i = 0;
    for (; i + DOUBLES <= count; i += DOUBLES) {
        doubles rows[DOUBLES];
        UNROLLED_FOR (int k = 0; k < DOUBLES; k++) {
            rows[k] = from[i + k];
        }
        doubles_transpose(rows);
        UNROLLED_FOR (int lane = 0; lane < DOUBLES; lane++) {
            if (lane < used) {
                memcpy(to[lane] + i, &rows[lane], sizeof(doubles));
            }
        }
    }
    for (; i < count; i++) {
        for (int lane = 0; lane < used; lane++) {
            to[lane][i] = from[i][lane];
        }
    }
}
