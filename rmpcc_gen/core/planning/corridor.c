#include "planning/corridor.h"

#define WIDENING 0.01f  /* m that a needed gap gains for each radian from an end */
#define WAY_OUT 0.3f    /* rad from an end that is inside a margin, by which the margin is to be kept again */
#define END_SLACK 3e-4f /* m by which it may be narrower than at that end */
#define MOST_CHECKS 1e5 /* of one line */

corridor corridor_between(planner *p, const posture *start, const posture *end) {
    corridor c = {.ends = {*start, *end}};
    lanes crowding;
    gaps_place(p, c.ends, 2);
    gaps found = gaps_least(p, first_lanes(2), &crowding);
    for (int kind = 0; kind < GAP_KINDS; kind++) {
        c.at_ends[0][kind] = found.of[kind][0];
        c.at_ends[1][kind] = found.of[kind][1];
    }
    for (int j = 0; j < JOINTS; j++) {
        c.lower[j] = lesser(p->lower[j], lesser(start->q[j], end->q[j]));
        c.upper[j] = greater(p->upper[j], greater(start->q[j], end->q[j]));
    }
    return c;
}

gaps corridor_needs(const planner *p, const corridor *c) {
    gaps needed;
    for (int kind = 0; kind < GAP_KINDS; kind++) {
        needed.of[kind] = splat(c->wanted[kind]);
    }
    for (int end = 0; end < 2; end++) {
        lanes square = {0};
        for (int j = 0; j < JOINTS; j++) {
            lanes away = p->arm.q[j] - (float)c->ends[end].q[j];
            square += away * away;
        }
        for (int kind = 0; kind < GAP_KINDS; kind++) {
            float gap = c->at_ends[end][kind];
            float rate = WIDENING + (kind != GAP_HEIGHT && gap < 0 ? -gap / WAY_OUT : 0);
            needed.of[kind] = lanes_min(needed.of[kind], gap - END_SLACK + rate * lanes_sqrt(square));
        }
    }
    return needed;
}

int corridor_checks(const planner *p, const corridor *c, const posture *from, const posture *to) {
    double travel = 0;
    for (int j = 0; j < JOINTS; j++) {
        travel += p->levers[j] * fabs(to->q[j] - from->q[j]);
    }
    return clamp(ceil(travel / c->spacing), 1, MOST_CHECKS);
}

int corridor_clear_postures(planner *p, const corridor *c, const posture *postures, int count) {
    gaps_place(p, postures, count);
    gaps needed = corridor_needs(p, c);
    return __builtin_popcount(gaps_clear(p, &needed, first_lanes(count), true));
}

double corridor_clear_share(planner *p, const corridor *c, const posture *from, const posture *to) {
    int checks = (corridor_checks(p, c, from, to) + WIDTH - 1) / WIDTH * WIDTH;
    for (int done = 0; done < checks; done += WIDTH) {
        posture postures[WIDTH];
        for (int lane = 0; lane < WIDTH; lane++) {
            postures[lane] = posture_between(from, to, (done + lane + 1.0) / checks);
        }
        int clear = corridor_clear_postures(p, c, postures, WIDTH);
        if (clear < WIDTH) {
            return (double)(done + clear) / checks;
        }
    }
    return 1;
}
