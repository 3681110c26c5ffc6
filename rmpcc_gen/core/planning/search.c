#include "planning/search.h"

#include <string.h>

#define STRIDE 1.0        /* rad by which a tree grows towards a random posture */
#define LEAST_STRIDE 0.03 /* rad below which a branch is not worth a node */
#define DETOUR 2.0        /* rad beyond both ends within which random postures are drawn, for a joint of many turns */
#define SHORTCUTS 12      /* that are tried on a way */
#define FAR 1e9f          /* rad that stand for a lane with no node */

static posture node_at(const search_tree *t, int node) {
    posture found;
    for (int j = 0; j < JOINTS; j++) {
        found.q[j] = t->q[node / WIDTH][j][node % WIDTH];
    }
    return found;
}

static int add_node(search_tree *t, const posture *at, int parent) {
    int node = t->count++;
    for (int j = 0; j < JOINTS; j++) {
        if (node % WIDTH == 0) {
            t->q[node / WIDTH][j] = splat(FAR);
        }
        t->q[node / WIDTH][j][node % WIDTH] = at->q[j];
    }
    t->parents[node] = parent;
    return node;
}

static int nearest_node(const search_tree *t, const posture *to) {
    lanes best = splat(INFINITY);
    mask where = {0};
    for (int block = 0; block * WIDTH < t->count; block++) {
        lanes square = {0};
        for (int j = 0; j < JOINTS; j++) {
            lanes away = t->q[block][j] - (float)to->q[j];
            square += away * away;
        }
        mask nearer = square < best;
        best = lanes_min(square, best);
        where = (nearer & block) | (~nearer & where);
    }
    int lane = __builtin_ctz(lanes_bits(best == least(best)));
    return where[lane] * WIDTH + lane;
}

static posture random_posture(planner *p, const corridor *c) {
    posture found;
    for (int j = 0; j < JOINTS; j++) {
        double detour = c->upper[j] - c->lower[j] > 2 * M_PI ? DETOUR : INFINITY;
        double low = greater(c->lower[j], lesser(c->ends[0].q[j], c->ends[1].q[j]) - detour);
        double high = lesser(c->upper[j], greater(c->ends[0].q[j], c->ends[1].q[j]) + detour);
        found.q[j] = low + (high - low) * planner_random(p);
    }
    return found;
}

typedef enum { TRAPPED, ADVANCED, REACHED } growth;

/* From the nearest node towards `aim`, for as far as that is clear. The new node is the tree's last. */
static growth grow(planner *p, const corridor *c, search_tree *t, const posture *aim, double stride) {
    int parent = nearest_node(t, aim);
    posture from = node_at(t, parent);
    double distance = posture_distance(&from, aim);
    posture to = posture_between(&from, aim, distance > stride ? stride / distance : 1);
    double share = corridor_clear_share(p, c, &from, &to);
    if (share < 1 && share * lesser(distance, stride) < LEAST_STRIDE) {
        return TRAPPED;
    }
    to = posture_between(&from, &to, share);
    add_node(t, &to, parent);
    return share == 1 && distance <= stride ? REACHED : ADVANCED;
}

static int depth_of_last(const search_tree *t) {
    int depth = 0;
    for (int node = t->count - 1; node; node = t->parents[node]) {
        depth++;
    }
    return depth;
}

/* The trees' last nodes are the same posture. Half the corners are left for the shortcuts. */
static bool trace(const corridor *c, const search_tree trees[2], polyline *way) {
    int meeting = depth_of_last(&trees[0]);
    way->count = meeting + depth_of_last(&trees[1]) + 1;
    if (way->count > MOST_CORNERS / 2) {
        return false;
    }
    for (int side = 0; side < 2; side++) {
        int corner = meeting;
        for (int node = trees[side].count - 1; node; node = trees[side].parents[node]) {
            way->at[corner] = node_at(&trees[side], node);
            corner += side ? 1 : -1;
        }
        way->at[corner] = c->ends[side];
    }
    return true;
}

/* The smaller tree grows more often, since it is the one that is hemmed in. */
static bool connect_trees(planner *p, const corridor *c, int tries, search_tree trees[2]) {
    for (int side = 0; side < 2; side++) {
        trees[side].count = 0;
        add_node(&trees[side], &c->ends[side], 0);
    }
    for (int done = 0; done < tries && trees[0].count < MOST_NODES && trees[1].count < MOST_NODES; done++) {
        if (seconds() > p->deadline) {
            return false;
        }
        int smaller = trees[1].count <= trees[0].count;
        int in_turn = done / 4 % 2;
        int side = done % 4 ? smaller : in_turn;
        posture aim = random_posture(p, c);
        if (grow(p, c, &trees[side], &aim, STRIDE) == TRAPPED) {
            continue;
        }
        aim = node_at(&trees[side], trees[side].count - 1);
        if (grow(p, c, &trees[1 - side], &aim, INFINITY) == REACHED) {
            return true;
        }
    }
    return false;
}

double polyline_time(const planner *p, const polyline *way) {
    double time = 0;
    for (int i = 1; i < way->count; i++) {
        time += posture_time(p, &way->at[i - 1], &way->at[i]);
    }
    return time;
}

/* The posture at a time along a way, and the corner before it. */
static posture polyline_at(const planner *p, const polyline *way, double time, int *corner) {
    for (*corner = 0;; ++*corner) {
        const posture *from = &way->at[*corner];
        double whole = posture_time(p, from, from + 1);
        if (time <= whole || *corner == way->count - 2) {
            return posture_between(from, from + 1, whole > 0 ? lesser(time / whole, 1) : 0);
        }
        time -= whole;
    }
}

void polyline_resample(const planner *p, const polyline *way, int count, polyline *found) {
    double whole = polyline_time(p, way);
    found->count = count;
    for (int i = 0, corner; i < count - 1; i++) {
        found->at[i] = polyline_at(p, way, whole * i / (count - 1), &corner);
    }
    found->at[count - 1] = way->at[way->count - 1];
}

/* From each corner straight to the furthest that can be reached so. */
static void skip_corners(planner *p, const corridor *c, polyline *way) {
    int kept = 0;
    for (int next = 0; next < way->count - 1;) {
        int least_next = next + 1;
        next = way->count - 1;
        while (next > least_next && corridor_clear_share(p, c, &way->at[next], &way->at[kept]) < 1) {
            next--;
        }
        way->at[++kept] = way->at[next];
    }
    way->count = kept + 1;
}

/* Between two random places on the way. */
static void try_shortcut(planner *p, const corridor *c, polyline *way) {
    double whole = polyline_time(p, way);
    double one = whole * planner_random(p);
    double other = whole * planner_random(p);
    int first, last;
    posture from = polyline_at(p, way, lesser(one, other), &first);
    posture to = polyline_at(p, way, greater(one, other), &last);
    if (posture_time(p, &from, &to) > fabs(other - one) - 0.01 * whole || corridor_clear_share(p, c, &to, &from) < 1) {
        return;
    }
    int after = way->count - last - 1;
    memmove(&way->at[first + 3], &way->at[last + 1], after * sizeof(posture));
    way->at[first + 1] = from;
    way->at[first + 2] = to;
    way->count = first + 3 + after;
}

bool search_way(planner *p, const corridor *c, int tries, search_tree trees[2], polyline *way) {
    if (corridor_clear_share(p, c, &c->ends[1], &c->ends[0]) == 1) {
        way->count = 2;
        way->at[0] = c->ends[0];
        way->at[1] = c->ends[1];
        return true;
    }
    if (!connect_trees(p, c, tries, trees) || !trace(c, trees, way)) {
        return false;
    }
    skip_corners(p, c, way);
    for (int i = 0; i < SHORTCUTS; i++) {
        try_shortcut(p, c, way);
    }
    return true;
}
