/* The elements are sorted along Morton's curve, and a node's run of them is split where the curve's cells part. */
#include "distance/tree.h"

#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#define CELL_BITS 10 /* along each axis */
#define CELLS (1 << CELL_BITS)
#define SHORT_RUN 256    /* elements, below which sorting by digits does not pay */
#define ROUNDING 1.0001f /* by which a box is grown */

typedef struct {
    float low[3], high[3];
} bounds;

typedef struct {
    uint32_t code, element;
} entry;

typedef struct {
    int first, count;
} run;

typedef struct {
    rmpcc_tree *tree;
    const float *given;
    entry *entries, *spare;
    int nodes, capacity;
} builder;

static const bounds EMPTY = {{INFINITY, INFINITY, INFINITY}, {-INFINITY, -INFINITY, -INFINITY}};

static void include(bounds *b, const float point[3]) {
    for (int i = 0; i < 3; i++) {
        b->low[i] = point[i] < b->low[i] ? point[i] : b->low[i];
        b->high[i] = point[i] > b->high[i] ? point[i] : b->high[i];
    }
}

static const float *corners_of(const builder *b, int place) {
    return b->given + 3L * b->tree->corners * b->entries[place].element;
}

static void middle_of(const builder *b, int place, float middle[3]) {
    const float *c = corners_of(b, place);
    for (int i = 0; i < 3; i++) {
        middle[i] = b->tree->corners == 1 ? c[i] : (c[i] + c[3 + i] + c[6 + i]) / 3;
    }
}

/* Two zeros after each of ten bits. */
static uint32_t spaced(uint32_t bits) {
    bits = (bits | bits << 16) & 0x030000ff;
    bits = (bits | bits << 8) & 0x0300f00f;
    bits = (bits | bits << 4) & 0x030c30c3;
    return (bits | bits << 2) & 0x09249249;
}

static void sort_by_insertion(entry *entries, int count) {
    for (int i = 1; i < count; i++) {
        entry moved = entries[i];
        int place = i;
        for (; place && entries[place - 1].code > moved.code; place--) {
            entries[place] = entries[place - 1];
        }
        entries[place] = moved;
    }
}

static void sort_by_digit(const entry *from, entry *to, int count, int shift) {
    int starts[CELLS + 1] = {0};
    for (int i = 0; i < count; i++) {
        starts[(from[i].code >> shift) % CELLS + 1]++;
    }
    for (int digit = 0; digit < CELLS; digit++) {
        starts[digit + 1] += starts[digit];
    }
    for (int i = 0; i < count; i++) {
        to[starts[(from[i].code >> shift) % CELLS]++] = from[i];
    }
}

/* Along the curve through the cube round this run. */
static void sort_run(builder *b, run r) {
    bounds box = EMPTY;
    float middle[3];
    for (int place = r.first; place < r.first + r.count; place++) {
        middle_of(b, place, middle);
        include(&box, middle);
    }
    float side = fmaxf(fmaxf(box.high[0] - box.low[0], box.high[1] - box.low[1]), box.high[2] - box.low[2]);
    float scale = (CELLS - 1) / fmaxf(side, 1e-6f);
    for (int place = r.first; place < r.first + r.count; place++) {
        middle_of(b, place, middle);
        uint32_t code = 0;
        for (int i = 0; i < 3; i++) {
            code |= spaced((int)((middle[i] - box.low[i]) * scale)) << i;
        }
        b->entries[place].code = code;
    }
    entry *entries = b->entries + r.first;
    if (r.count < SHORT_RUN) {
        sort_by_insertion(entries, r.count);
        return;
    }
    sort_by_digit(entries, b->spare, r.count, 0);
    sort_by_digit(b->spare, entries, r.count, CELL_BITS);
    sort_by_digit(entries, b->spare, r.count, 2 * CELL_BITS);
    memcpy(entries, b->spare, r.count * sizeof *entries);
}

/* How many of a run's elements go into its first half. A run that fills one cell gets finer cells of its own. */
static int split(builder *b, run r) {
    entry *entries = b->entries + r.first;
    if (entries[0].code == entries[r.count - 1].code) {
        sort_run(b, r);
    }
    uint32_t differing = entries[0].code ^ entries[r.count - 1].code;
    if (!differing) { /* they are all in one place, so any order will do */
        for (int i = 0; i < r.count; i++) {
            entries[i].code = i;
        }
        return r.count / 2;
    }
    uint32_t bit = 1u << (31 - __builtin_clz(differing));
    int below = 0;
    int above = r.count - 1;
    while (above - below > 1) {
        int middle = (below + above) / 2;
        if (entries[middle].code & bit) {
            above = middle;
        } else {
            below = middle;
        }
    }
    return above;
}

/* Split the longest run again and again. Returns how many there are. */
static int divide(builder *b, run whole, run runs[BRANCHES]) {
    int count = whole.count > 0;
    runs[0] = whole;
    while (count < BRANCHES) {
        run *longest = runs;
        for (int i = 1; i < count; i++) {
            longest = runs[i].count > longest->count ? runs + i : longest;
        }
        if (longest->count <= LEAF_SIZE) {
            break;
        }
        int kept = split(b, *longest);
        runs[count++] = (run){longest->first + kept, longest->count - kept};
        longest->count = kept;
    }
    return count;
}

static bounds fill_leaf(const builder *b, run r) {
    const rmpcc_tree *t = b->tree;
    bounds box = EMPTY;
    for (int place = r.first; place < r.first + r.count; place++) {
        for (int corner = 0; corner < t->corners; corner++) {
            float point[3];
            for (int i = 0; i < 3; i++) {
                point[i] = corners_of(b, place)[3 * corner + i] - t->centre[i];
                tree_row(t, corner, i)[place] = point[i];
            }
            include(&box, point);
        }
    }
    return box;
}

/* Returns its index, or -1 if memory ran out. `box` is grown to hold it. */
static int add_node(builder *b, run whole, bounds *box) {
    if (b->nodes == b->capacity) {
        b->capacity = 2 * b->capacity + whole.count / (4 * LEAF_SIZE) + 1;
        tree_node *more = realloc(b->tree->nodes, b->capacity * sizeof *more);
        if (!more) {
            return -1;
        }
        b->tree->nodes = more;
    }
    int index = b->nodes++;
    run runs[BRANCHES];
    tree_node node = {.branches = divide(b, whole, runs)};
    for (int branch = 0; branch < node.branches; branch++) {
        bounds inner = EMPTY;
        if (runs[branch].count <= LEAF_SIZE) {
            inner = fill_leaf(b, runs[branch]);
            node.first[branch] = runs[branch].first;
            node.count[branch] = runs[branch].count;
        } else {
            node.first[branch] = add_node(b, runs[branch], &inner);
        }
        if (node.first[branch] < 0) {
            return -1;
        }
        for (int i = 0; i < 3; i++) {
            node.centre[i][branch] = (inner.high[i] + inner.low[i]) / 2;
            node.half[i][branch] = (inner.high[i] - inner.low[i]) / 2 * ROUNDING;
        }
        include(box, inner.low);
        include(box, inner.high);
    }
    b->tree->nodes[index] = node;
    return index;
}

/* False if a coordinate is not finite, or is absurdly large. */
static bool find_box(rmpcc_tree *t, const float *given) {
    bounds box = t->count ? EMPTY : (bounds){0};
    bool sane = true;
    for (const float *point = given; point < given + 3L * t->corners * t->count; point += 3) {
        include(&box, point);
        for (int i = 0; i < 3; i++) {
            sane &= fabsf(point[i]) <= FURTHEST_ELEMENT;
        }
    }
    for (int i = 0; i < 3; i++) {
        t->centre[i] = (box.high[i] + box.low[i]) / 2;
        t->half[i] = (box.high[i] - box.low[i]) / 2 * ROUNDING;
    }
    return sane;
}

static bool fill(rmpcc_tree *t, const float *given) {
    t->coordinates = calloc(3L * t->corners * t->stride, sizeof *t->coordinates);
    entry *entries = malloc((2L * t->count + 1) * sizeof *entries);
    bool filled = t->coordinates && entries && find_box(t, given);
    if (filled) {
        builder b = {t, given, entries, entries + t->count, 0, 0};
        for (int i = 0; i < t->count; i++) {
            entries[i] = (entry){0, i};
        }
        bounds box = EMPTY;
        filled = add_node(&b, (run){0, t->count}, &box) == 0;
    }
    free(entries);
    return filled;
}

static rmpcc_tree *tree_of(const float *given, int count, int corners) {
    if (count < 0 || count > MOST_ELEMENTS || (count && !given)) {
        return NULL;
    }
    rmpcc_tree *t = malloc(sizeof *t);
    if (!t) {
        return NULL;
    }
    *t = (rmpcc_tree){.count = count, .corners = corners, .stride = count + LEAF_SIZE};
    if (!fill(t, given)) {
        rmpcc_tree_destroy(t);
        return NULL;
    }
    return t;
}

rmpcc_tree *rmpcc_tree_of_points(const float *points, int count) {
    return tree_of(points, count, 1);
}

rmpcc_tree *rmpcc_tree_of_triangles(const float *corners, int count) {
    return tree_of(corners, count, 3);
}

void rmpcc_tree_destroy(rmpcc_tree *t) {
    if (t) {
        free(t->coordinates);
        free(t->nodes);
        free(t);
    }
}
