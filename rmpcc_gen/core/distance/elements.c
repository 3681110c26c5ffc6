#include "distance/elements.h"

#include <string.h>

#define PRECISION 2e-5 /* metres by which a distance may be too small, so that a flat surface is soon ruled out */
#define ROUNDING 1e-6

static vec corner_of(const rmpcc_tree *t, int element, int corner) {
    return (vec){tree_row(t, corner, 0)[element], tree_row(t, corner, 1)[element], tree_row(t, corner, 2)[element]};
}

solid element_solid(const solid *tree, int element) {
    vec first = corner_of(tree->tree, element, 0);
    vec origin = add(tree->centre, vec_out_of(tree->axes, first));
    if (tree->tree->corners == 1) {
        return (solid){origin, {tree->axes[0], tree->axes[1], tree->axes[2]}, .hull = NULL};
    }
    return triangle_solid(origin, vec_out_of(tree->axes, sub(corner_of(tree->tree, element, 1), first)),
                          vec_out_of(tree->axes, sub(corner_of(tree->tree, element, 2), first)));
}

region region_in(const solid *tree, region box) {
    vec_store(vec_into(tree->axes, sub(vec_of(box.centre), tree->centre)), box.centre);
    for (int i = 0; i < 3; i++) {
        vec_store(vec_into(tree->axes, vec_of(box.axes[i])), box.axes[i]);
    }
    return box;
}

static void cut_below(walk *w, const hull *h, const solid *tree, vec normal) {
    walk_cut(w, vec_into(tree->axes, normal), dot(sub(hull_lowest_vertex(h, normal), tree->centre), normal));
}

/* An overlap ends the search, so its depth need not be the greatest. */
static void search_hull(walk *w, const hull *h, const solid *tree, vec guess, nearest_element *best) {
    if (dot(guess, guess) > 0) {
        cut_below(w, h, tree, unit(guess));
    }
    while (best->contact.distance > 0) {
        int element = walk_next(w, best->contact.distance - PRECISION);
        if (element < 0) {
            return;
        }
        solid one = element_solid(tree, element);
        vec start = dot(guess, guess) > 0 ? guess : unit(sub(vec_of(h->centre), one.centre));
        contact found = hull_contact(h, &one, start, best->contact.distance);
        w->work += ELEMENT_WORK + found.work;
        guess = found.normal;
        cut_below(w, h, tree, found.normal);
        if (found.distance < best->contact.distance) {
            *best = (nearest_element){found, element, false};
        }
    }
}

/* With the part's axes. The part's own box serves for its only hull. */
static region hull_region(const part *p, const hull *h) {
    region box;
    memcpy(box.centre, p->centre, sizeof box.centre);
    memcpy(box.axes, p->axes, sizeof box.axes);
    memcpy(box.half, p->half, sizeof box.half);
    vec centre = {0};
    for (int i = 0; i < 3 && p->hulls > 1; i++) {
        vec axis = vec_of(p->axes[i]);
        double low = dot(hull_lowest_vertex(h, axis), axis);
        double high = dot(hull_lowest_vertex(h, mul(axis, -1)), axis);
        centre = add(centre, mul(axis, (high + low) / 2));
        vec_store(centre, box.centre);
        box.half[i] = (high - low) / 2 + ROUNDING;
    }
    return box;
}

/* The one that is likely to be nearest, which then rules out most for the others. */
static int lowest_hull(const part *p, vec along) {
    int lowest = 0;
    double least_height = INFINITY;
    for (int i = 0; i < p->hulls && p->hulls > 1; i++) {
        double height = dot(hull_lowest_vertex(&p->hull[i], along), along);
        lowest = height < least_height ? i : lowest;
        least_height = lesser(least_height, height);
    }
    return lowest;
}

nearest_element element_near_part(const part *p, const solid *tree, element_search search) {
    nearest_element best = {{search.range, tree->axes[2], vec_of(p->centre)}, -1, false};
    double unmet = INFINITY;
    int work = 0;
    int first = lowest_hull(p, search.guess);
    for (int i = 0; i < p->hulls; i++) {
        const hull *h = &p->hull[(first + i) % p->hulls];
        walk w;
        walk_begin(&w, tree->tree, region_in(tree, hull_region(p, h)));
        w.work = work + START_WORK;
        if (search.hidden_count) {
            w.hidden = search.hidden;
            w.hidden_count = search.hidden_count;
        }
        search_hull(&w, h, tree, best.element < 0 ? search.guess : best.contact.normal, &best);
        work = w.work;
        unmet = w.gave_up ? lesser(unmet, greater(walk_bound(&w), 0)) : unmet;
    }
    best.contact.distance = lesser(best.contact.distance - PRECISION, unmet);
    best.contact.work = work;
    best.gave_up = unmet < INFINITY;
    return best;
}

contact element_near_point(const solid *tree, vec point) {
    region box = {.axes = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
    vec local = vec_into(tree->axes, sub(point, tree->centre));
    vec_store(local, box.centre);
    walk w;
    walk_begin(&w, tree->tree, box);
    contact best = {OUT_OF_RANGE, tree->axes[2], point};
    for (int element; (element = walk_next(&w, best.distance - PRECISION)) >= 0;) {
        solid one = element_solid(tree, element);
        contact found = point_contact(&one, point);
        w.work += found.work;
        best = found.distance < best.distance ? found : best;
    }
    best.distance = lesser(best.distance - PRECISION, w.gave_up ? greater(walk_bound(&w), 0) : INFINITY);
    best.work = w.work;
    return best;
}
