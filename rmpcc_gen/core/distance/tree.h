/* Points or triangles in a tree of boxes. Building one needs nothing of a robot, so Python compiles tree.c as a
 * library of its own. */
#pragma once

#define BRANCHES 16  /* of a node, at most */
#define LEAF_SIZE 32 /* elements, at most */
#define MOST_ELEMENTS 4000000
#define FURTHEST_ELEMENT 1000.f /* metres */

typedef struct {
    float centre[3][BRANCHES], half[3][BRANCHES];
    int first[BRANCHES];           /* a leaf's first element, or else a node */
    unsigned char count[BRANCHES]; /* of a leaf's elements, or 0 */
    int branches;
} tree_node;

/* All coordinates are measured from `centre`. Node 0 is the root. */
typedef struct rmpcc_tree {
    float centre[3], half[3]; /* of the box round it all */
    int count;                /* of elements */
    int corners;              /* of each: 1 or 3 */
    int stride;               /* from one row of `coordinates` to the next. A whole leaf can be read at any element */
    float *coordinates;       /* a row for x, y and z of each corner */
    tree_node *nodes;
} rmpcc_tree;

static inline float *tree_row(const rmpcc_tree *t, int corner, int axis) {
    return t->coordinates + (long)(3 * corner + axis) * t->stride;
}

/* As in rmpcc.h. */
#pragma GCC visibility push(default)
rmpcc_tree *rmpcc_tree_of_points(const float *points, int count);
rmpcc_tree *rmpcc_tree_of_triangles(const float *corners, int count);
void rmpcc_tree_destroy(rmpcc_tree *t);
#pragma GCC visibility pop
