#include "distance/sweep.h"

#include <string.h>

#include "distance/elements.h"

#define ROUNDING 1e-6f  /* metres */
#define MOST_DOUBT 1e-5 /* metres by which a plane may understate the gap of a part that is taken to start too near */

/* One hull of the moving part against one solid. Planes are fixed in the frame of the joint `fixed`. */
typedef struct {
    const motion *motion;
    const frame *moving, *fixed;
    const hull *hull;
    const shape *shape; /* the solid, if it is an obstacle. Otherwise NULL */
    const hull *other;  /* the solid, if it is a hull of the arm */
    sweep moves;
} encounter;

typedef enum { TOO_NEAR, CLEAR, NO_NEARER } verdict;

sweep sweep_of(const motion *m, int index, int fixed) {
    const part *p = &m->arm->model->parts[index];
    sweep found = {0};
    double turned = 0; /* by the joints before */
    for (int j = fixed; j < p->joint; j++) {
        double turn = model_slides[j] ? 0 : m->step[j];
        found.travel += p->levers[j] * m->step[j];
        found.bulge += p->levers[j] * m->step[j] * (2 * turned + turn) / 8;
        found.spread += p->levers[j] * m->spread[j];
        found.turn += model_slides[j] ? 0 : m->step[j] / 2 + m->spread[j];
        turned += turn;
    }
    return found;
}

/* The arm's own pairs are few, and cost nothing. */
static void spend(const encounter *e, int work) {
    *e->motion->budget -= e->shape ? work : 0;
}

static bool exhausted(const encounter *e) {
    return e->shape && *e->motion->budget < 0;
}

static lanes lowest_along(const encounter *e, vectors along) {
    spend(e, PLANE_WORK);
    return inner(e->moving->origin, along) + hull_lowest(e->hull, into(e->moving->axes, along));
}

/* The gap across a plane, at each sample. */
static lanes gaps_along(const encounter *e, vec normal) {
    vectors along = out_of(e->fixed->axes, vectors_of(normal));
    lanes lowest = lowest_along(e, along);
    if (e->shape) {
        return lowest - shape_highest(e->shape, along, e->motion->arm->time);
    }
    float highest = dot(hull_lowest_vertex(e->other, mul(normal, -1)), normal);
    return lowest - inner(e->fixed->origin, along) - highest;
}

/* The best plane at one sample. */
static parting parting_at(const encounter *e, int sample, vec guess) {
    if (e->shape && e->shape->kind == RMPCC_PLANE) {
        return (parting){.normal = vec_of(e->shape->axes[2])};
    }
    solid other = e->shape ? shape_solid(e->shape, e->motion->arm->time[sample]) : frame_solid(e->fixed, sample);
    other.hull = e->other;
    solid moving = frame_solid(e->moving, sample);
    solid fixed = frame_solid(e->fixed, sample);
    solid local = solid_into(&moving, &other);
    parting found = hull_parting(e->hull, &local, vec_into(moving.axes, vec_out_of(fixed.axes, guess)));
    spend(e, found.work);
    found.normal = vec_into(fixed.axes, vec_out_of(moving.axes, found.normal));
    return found;
}

/* How much the spread can take off the gaps across a plane, at each sample. */
static lanes spread_along(const encounter *e, vec normal) {
    const frame *frames = e->motion->arm->frames;
    vectors along = out_of(e->fixed->axes, vectors_of(normal));
    vectors centre = plus(e->moving->origin, out_of(e->moving->axes, splat_vector(e->hull->centre)));
    lanes found = splat(e->moves.spread * e->moves.turn);
    for (const frame *f = e->fixed + 1; f <= e->moving && e->moves.spread > 0; f++) {
        vectors across = crossed(along, f->angular);
        lanes slope = lanes_abs(inner(along, f->linear) + inner(across, centre)) + e->hull->radius * lengths(across);
        found += slope * (float)e->motion->spread[f - frames - 1];
    }
    return lanes_min(found, splat(e->moves.spread));
}

/* The least gaps near each sample. The bulge is a parabola between two samples, so a part that leaves the plane fast
 * enough loses nothing to it at the first. */
static lanes less_bulge(const encounter *e, lanes gaps) {
    lanes found = gaps - e->moves.bulge;
    if (gaps[1] - gaps[0] >= 4 * e->moves.bulge) {
        found[0] = gaps[0];
    }
    return found;
}

/* The last sample up to which a plane keeps `wanted`, from `first` on. */
static int joined_until(const encounter *e, vec normal, lanes gaps, int first, float wanted) {
    lanes least_gaps = less_bulge(e, gaps - spread_along(e, normal));
    int last = first - 1;
    while (last + 1 < WIDTH && least_gaps[last + 1] >= wanted) {
        last++;
    }
    return last;
}

/* For a part that starts too near. `gaps` are across the best plane at the start, so the first is its distance. It must
 * end further off by its spread, and that must not take it into contact. One that is in contact may slide. */
static bool comes_no_nearer(const encounter *e, vec normal, lanes gaps, float distance) {
    lanes spreads = spread_along(e, normal);
    if (gaps[0] - distance <= ROUNDING) {
        float sliding = ROUNDING + e->moves.spread * e->moves.turn;
        return least(gaps) >= gaps[0] - ROUNDING && gaps[WIDTH - 1] - spreads[WIDTH - 1] >= gaps[0] - sliding;
    }
    bool further = gaps[WIDTH - 1] - spreads[WIDTH - 1] >= gaps[0];
    return further && least(less_bulge(e, gaps)) >= gaps[0] && least(gaps - spreads) > distance;
}

/* After NO_NEARER, `normal` is a plane that the hull comes no nearer to anywhere along the motion. */
static verdict hull_clears(const encounter *e, demand d, vec *normal) {
    if (exhausted(e)) {
        return TOO_NEAR;
    }
    float wanted = d.distance + d.reserve;
    if (norm(*normal) > 0.5 && least(gaps_along(e, *normal)) >= wanted + e->moves.bulge + e->moves.spread) {
        return CLEAR;
    }
    for (int reached = 0; reached < WIDTH - 1;) {
        parting best = parting_at(e, reached, *normal);
        *normal = best.normal;
        lanes gaps = gaps_along(e, *normal);
        if (reached == 0 && gaps[0] < wanted + ROUNDING) {
            bool excused = !d.strict && best.doubt < MOST_DOUBT;
            return excused && comes_no_nearer(e, *normal, gaps, d.distance) ? NO_NEARER : TOO_NEAR;
        }
        int last = joined_until(e, *normal, gaps, reached, wanted);
        if (last <= reached) {
            *normal = parting_at(e, reached + 1, *normal).normal;
            last = joined_until(e, *normal, gaps_along(e, *normal), reached, wanted);
        }
        if (last <= reached) {
            return TOO_NEAR;
        }
        reached = last;
    }
    return CLEAR;
}

/* One element of a tree, which moves with it. `whole` is the tree's solid at time 0. */
static shape element_shape(const shape *tree, const solid *whole, int element) {
    solid one = element_solid(whole, element);
    shape found = {.kind = one.triangle ? TRIANGLE : RMPCC_SPHERE};
    vec_store(one.centre, found.centre);
    for (int i = 0; i < 3; i++) {
        vec_store(one.axes[i], found.axes[i]);
        found.half[i] = one.half[i];
    }
    memcpy(found.velocity, tree->velocity, sizeof found.velocity);
    return found;
}

/* Rule out what is `range` below the hull at every sample. If the hull comes no nearer to the plane of `passed`, an
 * element that is too near already but wholly below it, then nothing lower can come nearer than that element is. */
static void rule_out(walk *w, const encounter *e, const solid *whole, vec normal, float range, const shape *passed) {
    vectors along = vectors_of(normal);
    lanes time = e->motion->arm->time;
    lanes origin = inner(shape_centre(e->shape, time), along);
    lanes lowest = lowest_along(e, along) - origin;
    float height = least(lowest - spread_along(e, normal)) + e->moves.spread;
    float passed_height = passed ? (shape_highest(passed, along, time) - origin)[0] : INFINITY;
    if (passed_height < lowest[0]) {
        height = greater(height, passed_height + range + ROUNDING);
    }
    walk_cut(w, vec_into(whole->axes, normal), height);
}

static int next_element(walk *w, const encounter *e, float range) {
    w->work = 0;
    int element = walk_next(w, range);
    spend(e, w->work + ELEMENT_WORK);
    return element;
}

/* Each element is either outside a box round the whole sweep, or beyond a plane, or is checked as any shape is. */
static bool hull_clears_tree(const encounter *e, int index, demand d, vec *normal) {
    float range = d.distance + d.reserve + e->moves.bulge + e->moves.spread;
    solid whole = shape_solid(e->shape, 0);
    walk w;
    walk_begin(&w, whole.tree, region_in(&whole, arm_region(e->motion->arm, 1, index, e->shape->velocity)));
    spend(e, START_WORK);
    for (int element; (element = next_element(&w, e, range)) >= 0;) {
        shape one = element_shape(e->shape, &whole, element);
        encounter with_one = *e;
        with_one.shape = &one;
        verdict found = hull_clears(&with_one, d, normal);
        if (found == TOO_NEAR) {
            return false;
        }
        rule_out(&w, e, &whole, *normal, range, found == NO_NEARER ? &one : NULL);
    }
    return !w.gave_up && !exhausted(e);
}

static bool part_clears(encounter *e, const part *p, demand d, float normal[3]) {
    vec found = vec_of(normal);
    bool clear = true;
    for (int i = 0; i < p->hulls && clear; i++) {
        e->hull = &p->hull[i];
        bool tree = e->shape && e->shape->tree;
        clear = tree ? hull_clears_tree(e, p - e->motion->arm->model->parts, d, &found)
                     : hull_clears(e, d, &found) != TOO_NEAR;
    }
    vec_store(found, normal);
    return clear;
}

bool sweep_clears_shape(const motion *m, int index, const shape *s, demand d, float normal[3]) {
    if (!shape_repels(s, index)) {
        return true;
    }
    const part *p = &m->arm->model->parts[index];
    const arm *a = m->arm;
    sweep moves = sweep_of(m, index, 0);
    float closing = moves.travel + s->speed * (a->time[WIDTH - 1] - a->time[0]);
    d.distance += s->radius + p->padding;
    *m->budget -= 2;
    if (least(shape_bound(a, index, s)) - closing / 2 - moves.spread >= d.distance + d.reserve) {
        return true;
    }
    if (s->kind == RMPCC_PLANE) { /* no other plane has a half-space on one side */
        vec_store(vec_of(s->axes[2]), normal);
    }
    encounter e = {m, &a->frames[p->joint], &a->frames[0], .shape = s, .moves = moves};
    return part_clears(&e, p, d, normal);
}

bool sweep_clears_part(const motion *m, int index, int other, demand d, float normal[3]) {
    const part *p = &m->arm->model->parts[index];
    const part *o = &m->arm->model->parts[other];
    const arm *a = m->arm;
    sweep moves = sweep_of(m, index, o->joint);
    d.distance += p->padding + o->padding;
    float enough = d.distance + d.reserve + moves.travel / 2 + moves.spread;
    if (least(parts_sphere_bound(a, other, index)) >= enough || least(parts_bound(a, other, index)) >= enough) {
        return true;
    }
    encounter e = {m, &a->frames[p->joint], &a->frames[o->joint], .moves = moves};
    for (int i = 0; i < o->hulls; i++) {
        e.other = &o->hull[i];
        if (!part_clears(&e, p, d, normal)) {
            return false;
        }
    }
    return true;
}
