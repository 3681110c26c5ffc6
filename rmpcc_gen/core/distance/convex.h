/* Exact distances from a convex hull to another convex solid, all in the frame of the hull's joint. */
#pragma once

#include "base/model.h"
#include "distance/constants.h"

/* A box, which may be flat, a line or a point. It may instead be a half-space, a hull, a triangle or a tree, which
 * then has the box's pose. */
typedef struct {
    vec centre, axes[3];
    double half[3];
    bool plane;             /* the space below axes[2] */
    const hull *hull;       /* or NULL */
    bool triangle;          /* with corners at the centre, at (half[0], 0, 0) and at (half[1], half[2], 0) */
    const rmpcc_tree *tree; /* or NULL. The box is round it, and hull_contact does not take it */
} solid;

typedef struct {
    double distance; /* negative for an overlap: its depth along the best of the solid's axes */
    vec normal;      /* from the solid to the hull */
    vec point;       /* on the hull */
    int work;        /* that it took, as distance/constants.h counts it */
} contact;

/* A point of (hull - solid), and the point of each that gave it, in its own frame. */
typedef struct {
    vec gap, on_hull, on_solid;
} corner;

typedef struct {
    corner corners[4];
    double shares[4];
    int count;
} simplex;

/* `guess` is a normal to start from, or zero. Once the distance is sure to be `enough`, this gives only that bound, and
 * the normal that shows it. */
contact hull_contact(const hull *h, const solid *other, vec guess, double enough);

/* A plane between the two. A contact's normal will not do for one: across a wide face, its small error costs
 * millimetres of the gap. Where they overlap, it is the plane across which they overlap least. The solid must not be
 * a half-space. */
typedef struct {
    vec normal;
    double doubt; /* the most by which the distance exceeds the gap across the plane */
    int work;
} parting;

parting hull_parting(const hull *h, const solid *other, vec guess);

/* For a barrier, against a hull or a box. It starts from `last`, which is empty or is left by a call for the same two
 * in a pose near by. It is less precise, and once the distance is sure to be `enough` it gives only that bound. */
contact hull_contact_from(const hull *h, const solid *other, simplex *last, double enough);

/* Of the nearest of a part's hulls. */
contact part_contact(const part *p, const solid *other, vec guess);

/* Where a search between a part and a solid ended. One for the same two in a pose near by mostly ends there too. */
typedef struct {
    vec normal;
    int hull; /* of the part */
    simplex simplex;
} warm_start;

/* For the first search against a solid. `guess` is a normal, or zero. */
static inline void warm_start_from(warm_start *start, vec guess) {
    start->normal = guess;
    start->hull = 0;
    start->simplex.count = 0;
}

/* As part_contact. It starts from `last`, and leaves its own end there. */
contact part_contact_from(const part *p, const solid *other, warm_start *last);

/* The least height of a hull's vertices, along a direction in each lane. */
lanes hull_lowest(const hull *h, vectors along);

vec hull_lowest_vertex(const hull *h, vec along);

/* Signed, to any solid but a hull. Inside a box the normal is zero. */
contact point_contact(const solid *s, vec point);

static inline double solid_distance(const solid *s, vec point) {
    return point_contact(s, point).distance;
}

/* From a corner, and the edges to the other two. It may have no area. */
solid triangle_solid(vec corner, vec one, vec other);

/* A solid in the frame of another's pose. */
solid solid_into(const solid *pose, const solid *s);
