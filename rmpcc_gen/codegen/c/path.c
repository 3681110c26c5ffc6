#include "path.h"

enum { POSITION = 1, QUATERNION = 13, ROOM = 29, TOLERANCE = 30 };

static const double *row_of(const path *p, long long row) { return p->given.table + row * RMPCC_PATH_COLUMNS; }

int path_is_sane(const rmpcc_path *given) {
    return given->table && given->rows >= 2 && given->laps >= 1 && given->speed > 0 && isfinite(given->speed) &&
           given->tolerance[0] >= 0 && given->tolerance[1] >= 0;
}

void path_open(path *p, const rmpcc_path *given, pose tool) {
    *p = (path){.given = *given, .twist = {.w = 1}};
    p->lap = row_of(p, given->rows - 1)[0], p->length = p->lap * given->laps;
    long long row = 0;
    pose start = path_at(p, 0, &row).at;
    if (given->relative) p->shift = sub(tool.position, start.position);
    if (given->relative || !given->oriented) p->twist = product(inverse(start.turn), tool.turn);
}

/* Doubling strides from the last row, then halving: the time depends on the way gone, not on the table's size. */
static long long search(const path *p, double s, long long from) {
    long long last = p->given.rows - 2, low = from < last ? from : last, high = low + 1;
    for (long long stride = 1; low > 0 && row_of(p, low)[0] > s; stride *= 2)
        high = low, low = low > stride ? low - stride : 0;
    for (long long stride = 1; high <= last && row_of(p, high)[0] <= s; stride *= 2)
        low = high, high = high + stride <= last ? high + stride : last + 1;
    while (high - low > 1) {
        long long middle = (low + high) / 2;
        *(row_of(p, middle)[0] <= s ? &low : &high) = middle;
    }
    return low;
}

waypoint path_at(const path *p, double s, long long *row) {
    s = clamp(s, 0, p->length);
    if (p->lap > 0) s -= p->lap * lesser(floor(s / p->lap), p->given.laps - 1);
    const double *r = row_of(p, *row = search(p, s, *row)), *next = r + RMPCC_PATH_COLUMNS;
    double x = s - r[0], share = next[0] > r[0] ? x / (next[0] - r[0]) : 0, value[7], slope[7], bend[7];
    for (int i = 0; i < 7; i++) {
        const double *c = i < 3 ? r + POSITION + i : r + QUATERNION + i - 3;
        int n = i < 3 ? 3 : 4;
        value[i] = c[0] + x * (c[n] + x * (c[2 * n] + x * c[3 * n]));
        slope[i] = c[n] + x * (2 * c[2 * n] + x * 3 * c[3 * n]);
        bend[i] = 2 * c[2 * n] + x * 6 * c[3 * n];
    }
    double shrink = 1 / quat_norm(quat_at(value + 3));
    quat turn = product(scaled(quat_at(value + 3), shrink), p->twist);
    waypoint found = {
        .at = {add(vec_at(value), p->shift), turn},
        .slope = vec_at(slope),
        .bend = vec_at(bend),
        .turn = mul(product(inverse(turn), product(quat_at(slope + 3), p->twist)).v, 2 * shrink),
        .room = r[ROOM] + share * (next[ROOM] - r[ROOM]),
    };
    for (int i = 0; i < 2; i++) {
        double own = r[TOLERANCE + i] + share * (next[TOLERANCE + i] - r[TOLERANCE + i]), job = p->given.tolerance[i];
        found.tolerance[i] = own > 0 && job > 0 ? lesser(own, job) : greater(own, job);
    }
    return found;
}
