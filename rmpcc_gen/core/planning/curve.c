#include "planning/curve.h"

/* Beyond each end stands the mirror image of the next control point, so the curve is straight there. */
basis curve_basis(int controls, double u) {
    double spans = controls - 1;
    int span = clamp(floor(u * spans), 0, spans - 1);
    double x = u * spans - span;
    double y = 1 - x;
    const double plain[ORDERS][4] = {
        {y * y * y / 6, (4 - 3 * x * x * (2 - x)) / 6, (4 - 3 * y * y * (2 - y)) / 6, x * x * x / 6},
        {-y * y / 2, x * (1.5 * x - 2), y * (2 - 1.5 * y), x * x / 2},
        {y, 3 * x - 2, 3 * y - 2, x},
    };
    basis b = {.first = clamp(span - 1, 0, controls - 4)};
    double scale = 1;
    for (int order = 0; order < ORDERS; order++, scale *= spans) {
        for (int k = 0; k < 4; k++) {
            int control = span - 1 + k;
            int inside = clamp(control, 0, controls - 1);
            double weight = scale * plain[order][k];
            b.weights[order][inside - b.first] += 2 * weight;
            b.weights[order][2 * inside - control - b.first] -= weight;
        }
    }
    return b;
}

posture curve_at(const polyline *curve, const basis *b, int order) {
    posture found = {0};
    for (int k = 0; k < 4; k++) {
        for (int j = 0; j < JOINTS; j++) {
            found.q[j] += b->weights[order][k] * curve->at[b->first + k].q[j];
        }
    }
    return found;
}

/* The curve is nowhere faster than the fastest line between two control points. */
bool curve_is_clear(planner *p, const corridor *c, const polyline *curve) {
    int most = 0;
    for (int i = 1; i < curve->count; i++) {
        most = greater(most, corridor_checks(p, c, &curve->at[i - 1], &curve->at[i]));
    }
    int batches = (most * (curve->count - 1) + WIDTH - 1) / WIDTH;
    for (int batch = batches - 1; batch >= 0; batch--) {
        posture postures[WIDTH];
        for (int lane = 0; lane < WIDTH; lane++) {
            basis b = curve_basis(curve->count, (batch * WIDTH + lane + 0.5) / (batches * WIDTH));
            postures[lane] = curve_at(curve, &b, VALUE);
        }
        if (corridor_clear_postures(p, c, postures, WIDTH) < WIDTH) {
            return false;
        }
    }
    return true;
}
