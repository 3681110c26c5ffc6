#include "stream/smoothing.h"

#include <string.h>

#define RIDGE 1e-9       /* on the parabola's curvature, for a knot with only one neighbour */
#define WINDOW_SHARE 1.5 /* of the longer span beside a knot, that its window has at least */
#define MONOTONE_SLOPE 3 /* times a chord's, up to which a cubic does not overshoot its ends */

/* The coordinates of the position and of the orientation, and the metres that one of them counts for. */
static const struct {
    int first, end;
    double length;
} KINDS[2] = {{0, 3, 1}, {3, COORDINATES, 2 * STREAM_TURN_LENGTH}};

static double apart(const double *a, const double *b, int kind) {
    double square = 0;
    for (int i = KINDS[kind].first; i < KINDS[kind].end; i++) {
        square += (a[i] - b[i]) * (a[i] - b[i]);
    }
    return KINDS[kind].length * sqrt(square);
}

/* Weighted least squares with the tricube kernel. `x` is the time from the knot, in windows. */
static void regress(knot *k, const knot *first, const knot *last) {
    double before = k > first ? k->time - k[-1].time : 0;
    double after = k < last ? k[1].time - k->time : 0;
    double window = greater(SMOOTHING_WINDOW, WINDOW_SHARE * greater(before, after));
    const knot *other = k;
    while (other > first && k->time - other[-1].time < window) {
        other--;
    }
    double moments[5] = {0};
    vec sums[COORDINATES] = {0};
    for (; other <= last && other->time - k->time < window; other++) {
        double x = (other->time - k->time) / window;
        double rest = 1 - fabs(x * x * x);
        double term = rest * rest * rest;
        for (int i = 0; i < COORDINATES; i++) {
            sums[i] = add(sums[i], mul((vec){1, x, x * x}, term * (other->given[i] - k->given[i])));
        }
        for (int power = 0; power < 5; power++) {
            moments[power] += term;
            term *= x;
        }
    }
    moments[4] += RIDGE;
    vec rows[3] = {vec_at(moments), vec_at(moments + 1), vec_at(moments + 2)};
    double determinant = dot(rows[0], cross(rows[1], rows[2]));
    for (int i = 0; i < COORDINATES; i++) {
        k->value[i] = k->given[i] + dot(cross(rows[1], rows[2]), sums[i]) / determinant;
        k->slope[i] = dot(cross(rows[2], rows[0]), sums[i]) / (determinant * window);
    }
}

/* The last pose is kept exactly, and so is one that is repeated. */
static void keep_near(knot *k, const knot *first, const knot *last, int kind) {
    bool exact = k == last || apart(k->given, k[1].given, kind) == 0;
    exact |= k > first && apart(k->given, k[-1].given, kind) == 0;
    double share = exact ? 0 : lesser(1, MOST_SMOOTHING / (apart(k->value, k->given, kind) + 1e-12));
    for (int i = KINDS[kind].first; i < KINDS[kind].end; i++) {
        k->value[i] = k->given[i] + share * (k->value[i] - k->given[i]);
    }
}

/* How far a slope would take the curve from the line to a neighbour, if the neighbour's were as far off. */
static double bulge_of(const knot *k, const knot *neighbour, int kind) {
    double square = 0;
    double along = 0;
    double chord = 1e-24;
    for (int i = KINDS[kind].first; i < KINDS[kind].end; i++) {
        double way = neighbour->value[i] - k->value[i];
        square += k->slope[i] * k->slope[i];
        along += k->slope[i] * way;
        chord += way * way;
    }
    double across = KINDS[kind].length * sqrt(greater(square - along * along / chord, 0));
    return across * fabs(neighbour->time - k->time) / 4;
}

static void limit_slope(knot *k, const knot *neighbour, int kind) {
    static const double none[COORDINATES];
    double chord = apart(k->value, neighbour->value, kind) / fabs(neighbour->time - k->time);
    double share = lesser(1, MONOTONE_SLOPE * chord / (apart(k->slope, none, kind) + 1e-12));
    share = lesser(share, MOST_BULGE / (bulge_of(k, neighbour, kind) + 1e-12));
    for (int i = KINDS[kind].first; i < KINDS[kind].end; i++) {
        k->slope[i] *= share;
    }
}

void smoothing_fit(knot *knots, int count) {
    const knot *last = knots + count - 1;
    for (knot *k = knots; k <= last; k++) {
        if (k->straight) {
            memcpy(k->value, k->given, sizeof k->value);
            continue;
        }
        regress(k, knots, last);
        keep_near(k, knots, last, POSITION);
        keep_near(k, knots, last, ORIENTATION);
    }
    smoothing_limit_slopes(knots, count);
}

void smoothing_limit_slopes(knot *knots, int count) {
    for (knot *k = knots; k < knots + count - 1; k++) {
        for (int kind = 0; kind < 2; kind++) {
            limit_slope(k, k + 1, kind);
            limit_slope(k + 1, k, kind);
        }
    }
}
