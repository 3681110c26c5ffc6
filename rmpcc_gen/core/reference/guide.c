#include "reference/guide.h"

#include "base/table.h"

/* The two speeds are squared. The second is that of the last lap, which ends at rest. */
enum { CRUISING = 1, ENDING = 2, RISE = 3, CUBICS = 4, CHANNELS = JOINTS + 6 };

void guide_at(const path *p, double s, bool ends, long long *row, guidance *found) {
    rmpcc_table t = p->given.guide;
    s = clamp(s, 0, p->length);
    double before = path_laps_before(p, s);
    double tabled = p->lap > 0 ? round(t.values[(t.rows - 1) * RMPCC_GUIDE_COLUMNS] / p->lap) : 1;
    s -= p->lap * greater(before - (tabled - 1), 0);
    *row = table_search(t.values, RMPCC_GUIDE_COLUMNS, t.rows - 2, s, *row);
    const double *r = t.values + *row * RMPCC_GUIDE_COLUMNS;
    const double *next = r + RMPCC_GUIDE_COLUMNS;
    double x = s - r[0];
    double bend;
    for (int j = 0; j < JOINTS; j++) {
        cubic_at(r + CUBICS + j, CHANNELS, x, found->q + j, found->slope + j, &bend);
    }
    double aside[6], slope[6];
    for (int i = 0; i < 6; i++) {
        cubic_at(r + CUBICS + JOINTS + i, CHANNELS, x, aside + i, slope + i, &bend);
    }
    for (int i = 0; i < 2; i++) {
        found->aside[i] = vec_at(aside + 3 * i);
        found->aside_slope[i] = vec_at(slope + 3 * i);
    }
    int column = ends && before == p->given.laps - 1 ? ENDING : CRUISING;
    double share = next[0] > r[0] ? x / (next[0] - r[0]) : 0;
    found->speed = sqrt(greater(r[column] + share * (next[column] - r[column]), 0));
    found->acceleration = r[RISE];
}

waypoint guide_applied(const guidance *g, waypoint w) {
    w.at.position = add(w.at.position, g->aside[POSITION]);
    w.at.turn = product(quat_exp(g->aside[ORIENTATION]), w.at.turn);
    w.slope = add(w.slope, g->aside_slope[POSITION]);
    w.turn = add(w.turn, rotated(inverse(w.at.turn), g->aside_slope[ORIENTATION]));
    return w;
}
