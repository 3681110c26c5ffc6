/* A free move: a way is sought to the most promising goals, and the quickest is smoothed. */
#include <stdlib.h>

#include "planning/search.h"
#include "planning/smoothing.h"

#define FIRST_TRIES 150     /* of one search. Each further effort has three times as many */
#define SEARCHES 2          /* that are made after the first success, for a quicker way */
#define SEARCH_SPACING 0.1  /* m, as in a corridor. The bound is loose: points move about half as far */
#define CHECK_SPACING 0.015 /* likewise for the finished curve */
#define FEWEST_CONTROLS 12  /* of a curve. They are doubled until it is clear */
#define KNOT_SPACING 0.1    /* rad */
#define CAUTIOUS_EFFORTS 2  /* after which narrow gaps will do, and the arm may dip below its base */

/* Metres of each kind of gap, in the cautious efforts and in the later ones. The search asks for more than is needed,
 * so that its corners can be rounded. */
static const float SOUGHT[2][GAP_KINDS] = {{0.001f, 0.005f, 0.04f}, {0.0005f, 0.001f, -INFINITY}};
static const float WANTED[2][GAP_KINDS] = {{0.002f, 0.006f, 0.04f}, {0.002f, 0.004f, -INFINITY}};
static const float NEEDED[2][GAP_KINDS] = {{0, 0, 0.02f}, {0, 0, -INFINITY}};

typedef struct {
    search_tree trees[2];
    quadratic quadratics[2];
    polyline way, best, curve;
} workspace;

static corridor narrowed(corridor c, const float wanted[2][GAP_KINDS], int effort, double spacing) {
    for (int kind = 0; kind < GAP_KINDS; kind++) {
        c.wanted[kind] = wanted[effort >= CAUTIOUS_EFFORTS][kind];
    }
    c.spacing = spacing;
    return c;
}

/* The goals are tried in turn, but for those to which even a straight line would be slower than the best way so far. */
static bool find_way(planner *p, const posture *start, const goal *goals, int count, int effort, workspace *w) {
    int tries = FIRST_TRIES * pow(3, effort);
    double least_cost = INFINITY;
    int searches_left = count + SEARCHES;
    for (int turn = 0; turn < count * SEARCHES && searches_left; turn++) {
        const goal *g = &goals[turn % count];
        if (g->penalty * posture_time(p, start, &g->at) >= least_cost) {
            continue;
        }
        searches_left--;
        corridor c = narrowed(corridor_between(p, start, &g->at), SOUGHT, effort, SEARCH_SPACING);
        if (!search_way(p, &c, tries, w->trees, &w->way)) {
            continue;
        }
        searches_left = lesser(searches_left, SEARCHES);
        double cost = g->penalty * polyline_time(p, &w->way);
        if (cost < least_cost) {
            least_cost = cost;
            w->best = w->way;
        }
    }
    return least_cost < INFINITY;
}

static bool find_curve(planner *p, int effort, workspace *w) {
    corridor ends = corridor_between(p, &w->best.at[0], &w->best.at[w->best.count - 1]);
    corridor wanted = narrowed(ends, WANTED, effort, CHECK_SPACING);
    corridor needed = narrowed(ends, NEEDED, effort, CHECK_SPACING);
    for (int controls = FEWEST_CONTROLS; controls <= MOST_CONTROLS && seconds() < p->deadline; controls *= 2) {
        polyline_resample(p, &w->best, controls, &w->curve);
        if (smooth(p, &wanted, &needed, w->quadratics, &w->curve)) {
            return true;
        }
    }
    return false;
}

/* The `used` knots from number `first` on, of `count` in all. */
static void write_block(planner *p, const polyline *curve, int first, int used, int count, knot *knots) {
    posture postures[WIDTH] = {0};
    lanes slopes[JOINTS] = {0};
    lanes joint_time = {0};
    for (int lane = 0; lane < used; lane++) {
        basis b = curve_basis(curve->count, (first + lane) / (count - 1.0));
        postures[lane] = curve_at(curve, &b, VALUE);
        posture slope = curve_at(curve, &b, SLOPE);
        for (int j = 0; j < JOINTS; j++) {
            slopes[j][lane] = slope.q[j] / (count - 1);
            double time = fabs(slopes[j][lane]) / (p->settings.limits_velocity * model_velocity[j]);
            joint_time[lane] = greater(joint_time[lane], time);
        }
    }
    const arm *a = gaps_place(p, postures, used);
    twists t;
    arm_twists(a, slopes, &t);
    lanes travel = arm_fastest_speed(a, &t);
    lanes closing_time = gaps_closing_time(p, slopes, &t, joint_time, first_lanes(used));
    for (int lane = 0; lane < used; lane++) {
        knot *k = &knots[first + lane];
        *k = (knot){postures[lane], .arm_travel = travel[lane], .closing_time = closing_time[lane]};
        rmpcc_planner_tool(p, &k->at, k->tool);
    }
}

static int write_knots(planner *p, const polyline *curve, knot *knots, int most) {
    double length = 0;
    for (int i = 1; i < curve->count; i++) {
        length += posture_distance(&curve->at[i - 1], &curve->at[i]);
    }
    int count = clamp(ceil(length / KNOT_SPACING), 2 * curve->count, most);
    for (int first = 0; first < count; first += WIDTH) {
        write_block(p, curve, first, lesser(count - first, WIDTH), count, knots);
    }
    knots[0].at = curve->at[0];
    knots[count - 1].at = curve->at[curve->count - 1];
    return count;
}

int rmpcc_planner_move(planner *p, const posture *start, const goal *goals, int count, unsigned long long seed,
                       int effort, double time_limit, knot *knots, int most) {
    p->random = seed;
    p->deadline = seconds() + time_limit;
    gaps_prepare(p, false);
    workspace *w = aligned_alloc(_Alignof(workspace), sizeof *w);
    bool found = w && find_way(p, start, goals, count, effort, w) && find_curve(p, effort, w);
    /* A search that was cut short would give a move that depends on the clock, and not on the seed alone. */
    int written = found && seconds() < p->deadline ? write_knots(p, &w->curve, knots, most) : 0;
    free(w);
    return written;
}
