/* A plan's guide: the joints along the path, and the speed that their limits allow.
 * planning/guide.py writes its table. */
#pragma once

#include "base/path.h"

typedef struct {
    double q[JOINTS], slope[JOINTS]; /* with its derivative in s */
    vec aside[2], aside_slope[2];    /* from the path's pose to the plan's, where that uses the tolerance */
    double speed, acceleration;      /* along the path, at most; the second from rest */
} guidance;

static inline bool guide_given(const path *p) {
    return p->given.guide.rows > 0;
}

/* Beyond the table's end, its last lap repeats. The speed comes to rest at the path's end if it `ends` there. `row` is
 * as for path_at. */
void guide_at(const path *p, double s, bool ends, long long *row, guidance *found);

/* The path's point, moved to where the plan has the tool. */
waypoint guide_applied(const guidance *g, waypoint w);
