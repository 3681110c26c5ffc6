/* What a part meets of a mesh or a cloud, along the horizon.
 *
 * In a hollow the nearest element jumps from one side to the other, and a barrier on it alone makes the arm rock. So
 * a part has several walls: the nearest element, and then the nearest that stands out in front of those before. They
 * are looked for at a few stages, and each serves until the next. */
#pragma once

#include "distance/distances.h"

#define MOST_WALLS 3
#define SEARCHED_STAGES 3

/* A wall at one searched stage. */
typedef struct {
    int element; /* or -1 */
    bool flat;
    vec point, normal; /* of its plane, if it is flat: in the tree's frame */
} facet;

typedef struct {
    int count;
    facet facets[MOST_WALLS][SEARCHED_STAGES];
    contact nearest; /* at the first stage and in the part's frame, if an element is in range there */
    int work, budget;
    bool gave_up; /* the searches took too much, and may have missed the nearest */
} walls;

/* Those within `range` of the part's hulls. */
walls walls_near(const arm arms[BLOCKS], int part, const shape *s, float range, int budget);

/* The plane of a flat facet, which moves with the tree's shape `s`. */
shape facet_plane(const facet *f, const shape *s);

/* The shape's radius is not taken off. Returns the work that it took. */
int wall_samples(const arm arms[BLOCKS], int part, const shape *s, const facet facets[SEARCHED_STAGES],
                 sample out[BLOCKS]);
