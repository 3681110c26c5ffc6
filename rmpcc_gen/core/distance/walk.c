#include "distance/walk.h"

#include <string.h>

_Static_assert(BRANCHES % WIDTH == 0 && LEAF_SIZE % WIDTH == 0 && LEAF_SIZE <= 32, "a walk reads whole lanes");

INLINE lanes load(const float *values) {
    lanes found;
    memcpy(&found, values, sizeof found);
    return found;
}

INLINE lanes extent_along(vectors half, const float along[3]) {
    return half.x * fabsf(along[0]) + half.y * fabsf(along[1]) + half.z * fabsf(along[2]);
}

INLINE int cuts_kept(const walk *w) {
    return w->cuts_made < MOST_CUTS ? w->cuts_made : MOST_CUTS;
}

static lanes branch_bounds(const walk *w, const tree_node *n, int first) {
    vectors centre = {load(n->centre[0] + first), load(n->centre[1] + first), load(n->centre[2] + first)};
    vectors half = {load(n->half[0] + first), load(n->half[1] + first), load(n->half[2] + first)};
    vectors offset = minus(centre, splat_vector(w->box.centre));
    lanes in_tree[3] = {lanes_abs(offset.x) - half.x - w->extent[0], lanes_abs(offset.y) - half.y - w->extent[1],
                        lanes_abs(offset.z) - half.z - w->extent[2]};
    lanes in_box[3];
    for (int i = 0; i < 3; i++) {
        const float *axis = w->box.axes[i];
        in_box[i] = lanes_abs(inner(offset, splat_vector(axis))) - extent_along(half, axis) - w->box.half[i];
    }
    lanes bound = lanes_max(across_gaps(in_tree), across_gaps(in_box));
    for (const cut *c = w->cuts; c < w->cuts + cuts_kept(w); c++) {
        bound = lanes_max(bound, c->height - inner(centre, splat_vector(c->normal)) - extent_along(half, c->normal));
    }
    for (const cut *c = w->hidden; c < w->hidden + w->hidden_count; c++) {
        lanes highest = inner(centre, splat_vector(c->normal)) + extent_along(half, c->normal);
        bound = pick(highest < c->height, splat(INFINITY), bound);
    }
    return bound;
}

INLINE lanes highest_corner(const vectors *points, int corners, vectors along) {
    lanes highest = inner(points[0], along);
    for (int corner = 1; corner < corners; corner++) {
        highest = lanes_max(highest, inner(points[corner], along));
    }
    return highest;
}

INLINE lanes element_bounds(const walk *w, int first, int corners) {
    vectors points[3];
    for (int corner = 0; corner < corners; corner++) {
        points[corner] =
            (vectors){load(tree_row(w->tree, corner, 0) + first), load(tree_row(w->tree, corner, 1) + first),
                      load(tree_row(w->tree, corner, 2) + first)};
    }
    lanes gaps[3];
    for (int i = 0; i < 3; i++) {
        lanes low = splat(INFINITY);
        lanes high = splat(-INFINITY);
        for (int corner = 0; corner < corners; corner++) {
            lanes height = inner(minus(points[corner], splat_vector(w->box.centre)), splat_vector(w->box.axes[i]));
            low = lanes_min(low, height);
            high = lanes_max(high, height);
        }
        gaps[i] = lanes_max(low, -high) - w->box.half[i];
    }
    lanes bound = across_gaps(gaps);
    for (const cut *c = w->cuts; c < w->cuts + cuts_kept(w); c++) {
        bound = lanes_max(bound, c->height - highest_corner(points, corners, splat_vector(c->normal)));
    }
    for (const cut *c = w->hidden; c < w->hidden + w->hidden_count; c++) {
        bound = pick(highest_corner(points, corners, splat_vector(c->normal)) < c->height, splat(INFINITY), bound);
    }
    return bound;
}

/* The element of the present leaf that has the least bound, if that is under `range`. */
static int next_in_leaf(walk *w, float range) {
    int found = -1;
    for (int first = 0; first < w->leaf.count; first += WIDTH) {
        int element = w->leaf.first + first;
        lanes bounds = w->tree->corners == 1 ? element_bounds(w, element, 1) : element_bounds(w, element, 3);
        for (unsigned near = lanes_bits(bounds < range) & ~(w->met >> first); near; near &= near - 1) {
            int lane = __builtin_ctz(near);
            if (first + lane < w->leaf.count && bounds[lane] < range) {
                range = bounds[lane];
                found = first + lane;
            }
        }
    }
    w->work += w->tree->corners;
    if (found < 0) {
        w->leaf.count = 0;
        return -1;
    }
    w->met |= 1u << found;
    return w->leaf.first + found;
}

/* The nearest branch goes on top. */
static void open_node(walk *w, const tree_node *n, float range) {
    int bottom = w->pending;
    for (int first = 0; first < n->branches; first += WIDTH) {
        lanes bounds = branch_bounds(w, n, first);
        for (unsigned near = lanes_bits(bounds < range); near; near &= near - 1) {
            int lane = __builtin_ctz(near);
            if (first + lane >= n->branches) {
                break;
            }
            int place = w->pending++;
            for (; place > bottom && w->stack[place - 1].bound < bounds[lane]; place--) {
                w->stack[place] = w->stack[place - 1];
            }
            w->stack[place] = (branch){bounds[lane], n->first[first + lane], n->count[first + lane]};
        }
    }
    w->work += 2;
}

void walk_begin(walk *w, const rmpcc_tree *t, region box) {
    memset(w, 0, offsetof(walk, stack));
    w->tree = t;
    w->box = box;
    w->hidden = w->cuts;
    for (int i = 0; i < 3; i++) {
        for (int axis = 0; axis < 3; axis++) {
            w->extent[i] += box.half[axis] * fabsf(box.axes[axis][i]);
        }
    }
    w->stack[w->pending++] = (branch){-INFINITY, 0, 0};
}

void walk_cut(walk *w, vec normal, float height) {
    w->cuts[w->cuts_made++ % MOST_CUTS] = (cut){{normal.x, normal.y, normal.z}, height};
}

int walk_next(walk *w, float range) {
    while (w->leaf.count || w->pending) {
        if (w->work > WALK_WORK || w->pending + BRANCHES > MOST_PENDING) {
            w->gave_up = true;
            return -1;
        }
        if (w->leaf.count) {
            int element = next_in_leaf(w, range);
            if (element >= 0) {
                return element;
            }
            continue;
        }
        branch next = w->stack[--w->pending];
        if (next.bound >= range) {
            continue;
        }
        if (next.count) {
            w->leaf = next;
            w->met = 0;
        } else {
            open_node(w, &w->tree->nodes[next.first], range);
        }
    }
    return -1;
}

float walk_bound(const walk *w) {
    float bound = w->leaf.count ? w->leaf.bound : INFINITY;
    for (int i = 0; i < w->pending; i++) {
        bound = lesser(bound, w->stack[i].bound);
    }
    return bound;
}
