#include "distance/walls.h"

#include "distance/elements.h"
#include "distance/flat.h"

static const int SEARCHED[SEARCHED_STAGES] = {0, STAGES / 2, STAGES - 1};

static void flatten(walls *found, facet *f, const part *p, const solid *tree, const contact *nearest, float radius) {
    flat surface = flat_near(p, tree, nearest, FLAT_SPAN + radius);
    found->work += surface.work;
    f->flat = surface.found;
    f->point = vec_into(tree->axes, sub(surface.plane.centre, tree->centre));
    f->normal = vec_into(tree->axes, surface.plane.axes[2]);
}

static solid facet_solid(const facet *f, const solid *tree) {
    if (!f->flat) {
        return element_solid(tree, f->element);
    }
    vec normal = vec_out_of(tree->axes, f->normal);
    vec along = perpendicular(normal);
    vec point = add(tree->centre, vec_out_of(tree->axes, f->point));
    return (solid){point, {along, cross(normal, along), normal}, .plane = true};
}

shape facet_plane(const facet *f, const shape *s) {
    solid tree = shape_solid(s, 0);
    solid plane = facet_solid(f, &tree);
    shape found = *s;
    found.kind = RMPCC_PLANE;
    found.tree = NULL;
    vec_store(plane.centre, found.centre);
    for (int i = 0; i < 3; i++) {
        vec_store(plane.axes[i], found.axes[i]);
        found.half[i] = 0;
    }
    return found;
}

/* Fills in the facets of one searched stage. Returns the nearest one's normal, as a guess for the next. */
static vec search_stage(walls *found, const arm arms[BLOCKS], int index, const shape *s, int searched,
                        element_search search) {
    const part *p = &arms->model->parts[index];
    int stage = SEARCHED[searched];
    solid tree = arm_facing(&arms[stage / WIDTH], stage % WIDTH, index, s);
    cut hidden[MOST_WALLS];
    vec first = search.guess;
    search.hidden = hidden;
    for (int wall = 0; wall < MOST_WALLS; wall++) {
        found->gave_up |= found->work > found->budget;
        if (found->gave_up) {
            break;
        }
        nearest_element near = element_near_part(p, &tree, search);
        const contact *c = &near.contact;
        found->work += c->work;
        found->gave_up |= near.gave_up;
        facet *f = &found->facets[wall][searched];
        f->element = near.element;
        if (near.element < 0) {
            break;
        }
        found->count = wall < found->count ? found->count : wall + 1;
        first = wall ? first : c->normal;
        if (!wall && !searched) {
            found->nearest = *c;
        }
        if (c->distance <= 0) {
            break;
        }
        if (s->tree->corners == 1) {
            flatten(found, f, p, &tree, c, s->radius);
        }
        vec normal = f->flat ? f->normal : vec_into(tree.axes, c->normal);
        vec touched = sub(c->point, mul(c->normal, c->distance));
        vec_store(normal, hidden[wall].normal);
        hidden[wall].height = dot(vec_into(tree.axes, sub(touched, tree.centre)), normal) + WALL_HEIGHT * c->distance;
        search.hidden_count++;
        search.range = lesser(search.range, c->distance + WALL_RANGE);
        search.guess = c->normal;
    }
    return first;
}

/* A stage at which a wall is out of range has the element of the stage before, or else of the one after. */
static void fill_gaps(facet facets[SEARCHED_STAGES]) {
    for (int i = 1; i < SEARCHED_STAGES; i++) {
        facets[i].element = facets[facets[i].element < 0 ? i - 1 : i].element;
    }
    for (int i = SEARCHED_STAGES - 2; i >= 0; i--) {
        facets[i].element = facets[facets[i].element < 0 ? i + 1 : i].element;
    }
}

/* Most parts are far from everything, which one walk with a box round all their stages shows. If not, `guess` is the
 * way from some near element to the part. */
static bool any_in_range(walls *found, const arm arms[BLOCKS], int index, const shape *s, float range, vec *guess) {
    solid tree = shape_solid(s, 0);
    walk w;
    walk_begin(&w, s->tree, region_in(&tree, arm_region(arms, BLOCKS, index, s->velocity)));
    int element = walk_next(&w, range);
    found->work += w.work + START_WORK;
    if (element >= 0) {
        solid facing = arm_facing(arms, 0, index, s);
        *guess = unit(sub(vec_of(arms->model->parts[index].centre), element_solid(&facing, element).centre));
    }
    return element >= 0 || w.gave_up;
}

walls walls_near(const arm arms[BLOCKS], int index, const shape *s, float range, int budget) {
    walls found = {.budget = budget};
    element_search search = {.range = range};
    if (!any_in_range(&found, arms, index, s, range, &search.guess)) {
        return found;
    }
    for (int searched = 0; searched < SEARCHED_STAGES; searched++) {
        for (int wall = 0; wall < MOST_WALLS; wall++) {
            found.facets[wall][searched].element = -1;
        }
        search.guess = search_stage(&found, arms, index, s, searched, search);
    }
    for (int wall = 0; wall < found.count; wall++) {
        fill_gaps(found.facets[wall]);
    }
    return found;
}

int wall_samples(const arm arms[BLOCKS], int index, const shape *s, const facet facets[SEARCHED_STAGES],
                 sample out[BLOCKS]) {
    warm_start last;
    warm_start_from(&last, (vec){0});
    int searched = 0;
    int work = 0;
    for (int block = 0; block < BLOCKS; block++) {
        const arm *a = &arms[block];
        contact found[WIDTH];
        int used = lesser(WIDTH, STAGES - block * WIDTH);
        for (int lane = 0; lane < used; lane++) {
            if (searched + 1 < SEARCHED_STAGES && block * WIDTH + lane >= SEARCHED[searched + 1]) {
                searched++;
                warm_start_from(&last, last.normal);
            }
            solid tree = arm_facing(a, lane, index, s);
            solid element = facet_solid(&facets[searched], &tree);
            contact local = part_contact_from(&arms->model->parts[index], &element, &last);
            work += local.work;
            found[lane] = contact_in_base(a, lane, index, local);
        }
        contact_samples(a, index, s, found, used, &out[block]);
    }
    return work;
}
