/* The method of Gilbert, Johnson and Keerthi. */
#include "distance/convex.h"

#include "distance/elements.h"

#define PRECISION 2e-6 /* metres */
#define BARRIER_PRECISION 2e-5
#define DEGENERATE 1e-20 /* a squared length, a squared area or a volume that counts as none */
#define MOST_ITERATIONS 32
#define ITERATION_WORK 4
#define PLACING_WORK 2 /* of bringing a solid into a part's frame, and the contact out of it */
#define OVERLAP_WORK 24
#define MOST_DESCENTS 6
#define CLEARING 1e-3 /* metres by which a descent parts two solids */

INLINE vec lowest_vertex(const hull *h, vec along) {
    const float *x = h->vertices;
    const float *y = x + h->count;
    const float *z = y + h->count;
    lanes best = splat(1e30f);
    mask where = {0};
    mask first = {0}; /* the number of the block's first vertex */
    for (int i = 0; i < h->count; i += WIDTH, first += WIDTH) {
        lanes height = *(const lanes *)(x + i) * (float)along.x + *(const lanes *)(y + i) * (float)along.y +
                       *(const lanes *)(z + i) * (float)along.z;
        mask lower = height < best;
        where = (lower & first) | (~lower & where);
        best = lanes_min(height, best);
    }
    int lane = __builtin_ctz(lanes_bits(best <= least(best)) | 1u << (WIDTH - 1));
    int i = where[lane] + lane;
    return add((vec){x[i], y[i], z[i]}, vec_of(h->shift));
}

vec hull_lowest_vertex(const hull *h, vec along) {
    return lowest_vertex(h, along);
}

lanes hull_lowest(const hull *h, vectors along) {
    const float *x = h->vertices;
    const float *y = x + h->count;
    const float *z = y + h->count;
    /* Four minima, so that none waits for another. */
    lanes lowest[4] = {splat(1e30f), splat(1e30f), splat(1e30f), splat(1e30f)};
    for (int i = 0; i < h->count; i += 4) {
        for (int k = 0; k < 4; k++) {
            lowest[k] = lanes_min(lowest[k], along.x * x[i + k] + along.y * y[i + k] + along.z * z[i + k]);
        }
    }
    lanes unshifted = lanes_min(lanes_min(lowest[0], lowest[1]), lanes_min(lowest[2], lowest[3]));
    return unshifted + inner(along, splat_vector(h->shift));
}

static vec highest_corner(const solid *triangle, vec local) {
    vec second = {triangle->half[0], 0, 0};
    vec third = {triangle->half[1], triangle->half[2], 0};
    vec higher = dot(second, local) > dot(third, local) ? second : third;
    return dot(higher, local) > 0 ? higher : (vec){0};
}

INLINE vec box_corner(const solid *box, vec signs) {
    return (vec){copysign(box->half[0], signs.x), copysign(box->half[1], signs.y), copysign(box->half[2], signs.z)};
}

/* In the solid's own frame. */
INLINE vec highest_point(const solid *s, vec along) {
    vec local = vec_into(s->axes, along);
    vec highest = box_corner(s, local);
    if (s->hull) {
        highest = hull_lowest_vertex(s->hull, mul(local, -1));
    } else if (s->triangle) {
        highest = highest_corner(s, local);
    }
    return highest;
}

INLINE corner corner_of(const solid *other, vec on_hull, vec on_solid) {
    return (corner){sub(on_hull, add(other->centre, vec_out_of(other->axes, on_solid))), on_hull, on_solid};
}

INLINE corner support(const hull *h, const solid *other, vec along) {
    return corner_of(other, lowest_vertex(h, along), highest_point(other, along));
}

/* A point of a simplex, by its shares of the edges from the newest corner to each of the others. */
typedef struct {
    vec point;
    double shares[3];
} candidate;

static inline void keep_nearer(candidate *best, candidate other) {
    if (dot(other.point, other.point) < dot(best->point, best->point)) {
        *best = other;
    }
}

static inline void try_edge(candidate *best, vec newest, const vec *edges, int i) {
    double along = -dot(newest, edges[i]);
    double whole = dot(edges[i], edges[i]);
    if (along > 0 && whole >= DEGENERATE) {
        candidate found = {0};
        found.shares[i] = lesser(along / whole, 1);
        found.point = add(newest, mul(edges[i], found.shares[i]));
        keep_nearer(best, found);
    }
}

static inline void try_triangle(candidate *best, vec newest, const vec *edges, int i, int k) {
    vec normal = cross(edges[i], edges[k]);
    double whole = dot(normal, normal);
    vec across = cross(newest, normal);
    double first = dot(edges[k], across);
    double second = -dot(edges[i], across);
    if (whole < DEGENERATE || first < 0 || second < 0 || first + second > whole) {
        try_edge(best, newest, edges, i);
        try_edge(best, newest, edges, k);
        return;
    }
    candidate found = {0};
    found.shares[i] = first / whole;
    found.shares[k] = second / whole;
    found.point = add(newest, add(mul(edges[i], found.shares[i]), mul(edges[k], found.shares[k])));
    keep_nearer(best, found);
}

/* Only a face that has the origin outside it can be the nearest. */
static inline void try_tetrahedron(candidate *best, vec newest, const vec *edges) {
    double whole = dot(edges[0], cross(edges[1], edges[2]));
    bool flat = fabs(whole) < DEGENERATE;
    candidate origin = {0};
    double left = 1;
    bool inside = !flat;
    for (int i = 0; i < 3; i++) {
        origin.shares[i] = flat ? -1 : -dot(newest, cross(edges[(i + 1) % 3], edges[(i + 2) % 3])) / whole;
        left -= origin.shares[i];
        inside &= origin.shares[i] >= 0;
    }
    if (inside && left >= 0) {
        *best = origin;
        return;
    }
    for (int i = 0; i < 3; i++) {
        if (origin.shares[i] < 0 || left < 0) {
            try_triangle(best, newest, edges, (i + 1) % 3, (i + 2) % 3);
        }
    }
}

/* The nearest point to the origin, of the faces that a new corner makes with a simplex. */
INLINE candidate nearest_with(const simplex *s, vec newest) {
    vec edges[3];
    for (int i = 0; i < s->count; i++) {
        edges[i] = sub(s->corners[i].gap, newest);
    }
    candidate best = {newest};
    if (s->count == 1) {
        try_edge(&best, newest, edges, 0);
    } else if (s->count == 2) {
        try_triangle(&best, newest, edges, 0, 1);
    } else if (s->count == 3) {
        try_tetrahedron(&best, newest, edges);
    }
    return best;
}

/* Add the corner, and keep only those that have a share in the point. */
INLINE void extend(simplex *s, corner newest, const candidate *nearest) {
    int kept = 0;
    double left = 1;
    for (int i = 0; i < s->count; i++) {
        if (nearest->shares[i] > 0) {
            s->corners[kept] = s->corners[i];
            s->shares[kept++] = nearest->shares[i];
            left -= nearest->shares[i];
        }
    }
    s->corners[kept] = newest;
    s->shares[kept] = left;
    s->count = kept + 1;
}

static contact along_normal(const hull *h, const solid *other, vec normal) {
    corner c = support(h, other, normal);
    return (contact){dot(c.gap, normal), normal, c.on_hull, 1};
}

/* The best of the solid's own axes. */
static contact overlap_along_axes(const hull *h, const solid *other) {
    contact best = {.distance = -INFINITY};
    for (int side = 0; side < 6; side++) {
        contact found = along_normal(h, other, mul(other->axes[side / 2], side % 2 ? -1 : 1));
        if (found.distance > best.distance) {
            best = found;
        }
    }
    best.work = OVERLAP_WORK;
    return best;
}

typedef struct {
    contact nearest; /* with the lower bound as its distance, so that stopping early errs on the safe side */
    vec widest;      /* the normal that gave that bound */
    double at_most;  /* 0 if the search found a point that is in both */
} search;

/* Goes on from the simplex `s`, whose nearest point is `distance` along `normal`. */
static search separation(const hull *h, const solid *other, simplex *s, vec normal, double distance, double precision,
                         double enough) {
    double at_least = -INFINITY;
    vec widest = normal;
    vec along = normal; /* of any length, so that the next corner need not wait for a root and a division */
    int iteration = 0;
    for (; iteration < MOST_ITERATIONS; iteration++) {
        corner added = support(h, other, along);
        if (dot(added.gap, normal) > at_least) {
            at_least = dot(added.gap, normal);
            widest = normal;
        }
        if (distance - at_least < precision || at_least >= enough) {
            break;
        }
        candidate nearest = nearest_with(s, added.gap);
        double length = norm(nearest.point);
        if (length < PRECISION) {
            distance = 0;
            break;
        }
        if (length >= distance) {
            break;
        }
        extend(s, added, &nearest);
        distance = length;
        along = nearest.point;
        normal = mul(along, 1 / length);
    }
    contact found = {at_least, normal, {0}, ITERATION_WORK * (iteration + 1)};
    for (int i = 0; i < s->count; i++) {
        found.point = add(found.point, mul(s->corners[i].on_hull, s->shares[i]));
    }
    return (search){found, widest, distance};
}

/* Take the same corners at the solid's new pose, and keep a face of them that holds its own nearest point. */
static vec move_simplex(simplex *s, const solid *other) {
    for (int i = 0; i < s->count; i++) {
        vec on_solid = s->corners[i].on_solid;
        if (!other->hull && !other->triangle) { /* a capsule that swings changes its length */
            on_solid = box_corner(other, on_solid);
        }
        s->corners[i] = corner_of(other, s->corners[i].on_hull, on_solid);
    }
    corner newest = s->corners[--s->count];
    candidate nearest = nearest_with(s, newest.gap);
    extend(s, newest, &nearest);
    return nearest.point;
}

/* From the simplex `last`. If that is empty or now gives no direction, from the normal `guess`. */
static search search_on(const hull *h, const solid *other, simplex *last, vec guess, double precision, double enough) {
    vec nearest = last->count ? move_simplex(last, other) : (vec){0};
    double distance = norm(nearest);
    if (distance >= PRECISION) {
        return separation(h, other, last, mul(nearest, 1 / distance), distance, precision, enough);
    }
    last->count = 0;
    return separation(h, other, last, dot(guess, guess) > 0 ? guess : other->axes[0], INFINITY, precision, enough);
}

static search search_from(const hull *h, const solid *other, vec guess) {
    simplex empty;
    empty.count = 0;
    return search_on(h, other, &empty, guess, PRECISION, INFINITY);
}

/* The plane across which two solids overlap least, by a descent. The solid is moved clear along the best normal so far,
 * and the shortest way between the two is then a normal across which they overlap no more. */
static contact shallowest_overlap(const hull *h, const solid *other, const search *made) {
    contact best = overlap_along_axes(h, other);
    if (made->nearest.distance > best.distance) {
        best = along_normal(h, other, made->widest);
    }
    int work = OVERLAP_WORK + made->nearest.work;
    for (int i = 0; i < MOST_DESCENTS; i++) {
        solid moved = *other;
        moved.centre = add(other->centre, mul(best.normal, best.distance - CLEARING));
        search apart = search_from(h, &moved, best.normal);
        work += apart.nearest.work;
        contact found = along_normal(h, other, apart.widest);
        if (found.distance < best.distance + PRECISION) {
            break;
        }
        best = found;
    }
    best.work = work;
    return best;
}

static contact contact_on(const hull *h, const solid *other, simplex *last, vec guess, double enough) {
    if (other->plane) {
        return along_normal(h, other, other->axes[2]);
    }
    search made = search_on(h, other, last, guess, PRECISION, enough);
    return made.at_most > 0 ? made.nearest : overlap_along_axes(h, other);
}

contact hull_contact(const hull *h, const solid *other, vec guess, double enough) {
    simplex empty;
    empty.count = 0;
    return contact_on(h, other, &empty, guess, enough);
}

parting hull_parting(const hull *h, const solid *other, vec guess) {
    search made = search_from(h, other, guess);
    if (made.at_most > 0) {
        return (parting){made.widest, made.at_most - made.nearest.distance, made.nearest.work};
    }
    contact found = shallowest_overlap(h, other, &made);
    return (parting){found.normal, 0, found.work};
}

contact hull_contact_from(const hull *h, const solid *other, simplex *last, double enough) {
    vec middle = other->hull ? vec_of(other->hull->centre) : (vec){0};
    vec guess = unit(corner_of(other, vec_of(h->centre), middle).gap);
    search made = search_on(h, other, last, guess, BARRIER_PRECISION, enough);
    return made.nearest.distance >= 0 ? made.nearest : shallowest_overlap(h, other, &made);
}

/* The hull that was nearest comes first, and mostly rules out the rest. */
contact part_contact_from(const part *p, const solid *other, warm_start *last) {
    if (other->tree) {
        element_search whole = {.range = OUT_OF_RANGE, .guess = last->normal};
        contact found = element_near_part(p, other, whole).contact;
        last->normal = found.normal;
        return found;
    }
    int first = last->hull;
    contact best = contact_on(&p->hull[first], other, &last->simplex, last->normal, INFINITY);
    int work = PLACING_WORK + best.work;
    for (int i = 0; i < p->hulls; i++) {
        const hull *h = &p->hull[i];
        if (i == first || solid_distance(other, vec_of(h->centre)) - h->radius >= best.distance) {
            continue;
        }
        simplex own;
        own.count = 0;
        contact found = contact_on(h, other, &own, best.normal, best.distance);
        work += found.work;
        if (found.distance < best.distance) {
            best = found;
            last->hull = i;
            last->simplex = own;
        }
    }
    last->normal = best.normal;
    best.work = work;
    return best;
}

contact part_contact(const part *p, const solid *other, vec guess) {
    warm_start start;
    warm_start_from(&start, guess);
    return part_contact_from(p, other, &start);
}

/* In the triangle's own frame, where its corners go anticlockwise. */
static vec nearest_of_triangle(const solid *s, vec local) {
    const vec corners[4] = {{0}, {s->half[0], 0, 0}, {s->half[1], s->half[2], 0}, {0}};
    vec below = {local.x, local.y, 0};
    vec nearest = {0};
    bool inside = true;
    for (int i = 0; i < 3; i++) {
        vec edge = sub(corners[i + 1], corners[i]);
        vec offset = sub(below, corners[i]);
        vec on_edge = add(corners[i], mul(edge, clamp(dot(offset, edge) / (dot(edge, edge) + 1e-24), 0, 1)));
        inside &= cross(edge, offset).z > 0;
        if (dot(sub(below, on_edge), sub(below, on_edge)) < dot(sub(below, nearest), sub(below, nearest))) {
            nearest = on_edge;
        }
    }
    return inside ? below : nearest;
}

contact point_contact(const solid *s, vec point) {
    if (s->tree) {
        return element_near_point(s, point);
    }
    vec local = vec_into(s->axes, sub(point, s->centre));
    if (s->plane) {
        return (contact){local.z, s->axes[2], point, 1};
    }
    vec nearest;
    double depth = 0;
    if (s->triangle) {
        nearest = nearest_of_triangle(s, local);
    } else {
        nearest = (vec){clamp(local.x, -s->half[0], s->half[0]), clamp(local.y, -s->half[1], s->half[1]),
                        clamp(local.z, -s->half[2], s->half[2])};
        depth = greater(fabs(local.x) - s->half[0], greater(fabs(local.y) - s->half[1], fabs(local.z) - s->half[2]));
    }
    vec away = sub(local, nearest);
    return (contact){norm(away) + lesser(depth, 0), unit(vec_out_of(s->axes, away)), point, 1 + s->triangle};
}

solid triangle_solid(vec corner, vec one, vec other) {
    if (dot(other, other) > dot(one, one)) {
        return triangle_solid(corner, other, one);
    }
    vec x = norm(one) > 1e-8 ? unit(one) : (vec){1, 0, 0};
    vec across = sub(other, mul(x, dot(other, x)));
    vec y = norm(across) > 1e-8 ? unit(across) : perpendicular(x);
    return (solid){corner, {x, y, cross(x, y)}, {norm(one), dot(other, x), norm(across)}, .triangle = true};
}

solid solid_into(const solid *pose, const solid *s) {
    solid local = *s;
    local.centre = vec_into(pose->axes, sub(s->centre, pose->centre));
    for (int i = 0; i < 3; i++) {
        local.axes[i] = vec_into(pose->axes, s->axes[i]);
    }
    return local;
}
