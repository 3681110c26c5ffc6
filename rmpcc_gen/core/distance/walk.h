/* A walk through a tree, which meets every element that may be near a convex body, the nearer ones first.
 *
 * The body is known by a box round it, and by cuts: planes that have it on one side. Each element that is measured
 * gives a cut, which rules out most of the surface that the element lies on. All is in the tree's frame. */
#pragma once

#include "base/model.h"
#include "distance/constants.h"
#include "distance/tree.h"

#define MOST_CUTS 8
#define MOST_PENDING 256

typedef struct {
    float centre[3], axes[3][3], half[3];
} region;

typedef struct {
    float normal[3];
    float height; /* along that, below which the body has no point */
} cut;

typedef struct {
    float bound;
    int first, count; /* as in a node */
} branch;

typedef struct {
    const rmpcc_tree *tree;
    region box;
    float extent[3]; /* of the box, along the tree's axes */
    cut cuts[MOST_CUTS];
    int cuts_made;     /* the latest are kept */
    const cut *hidden; /* what is wholly below one of these is left out */
    int hidden_count;
    branch leaf;
    unsigned met; /* a bit for each of its elements */
    int work;     /* done so far, as distance/constants.h counts it */
    bool gave_up; /* it took more than WALK_WORK, and has not met all that it should */
    int pending;
    branch stack[MOST_PENDING];
} walk;

void walk_begin(walk *w, const rmpcc_tree *t, region box);
void walk_cut(walk *w, vec normal, float height);

/* The next element that may be nearer than `range`, or -1. `range` must not grow from one call to the next. */
int walk_next(walk *w, float range);

/* No element that is yet to be met is nearer. */
float walk_bound(const walk *w);
