/* The method of Gilbert, Johnson and Keerthi. */
#include "distance/convex.h"

#include "distance/elements.h"

#define PRECISION 2e-6 /* metres */
#define BARRIER_PRECISION 2e-5
#define MOST_ITERATIONS 32
#define ITERATION_WORK 3
#define OVERLAP_WORK 24
#define OVERLAP_TRIES 8
#define OVERLAP_TILT 0.5 /* radians of the first step, roughly */

vec hull_lowest_vertex(const hull *h, vec along) {
    const float *x = h->vertices;
    const float *y = x + h->count;
    const float *z = y + h->count;
    lanes best = splat(1e30f);
    mask where = {0};
    for (int i = 0; i < h->count; i += WIDTH) {
        lanes height = *(const lanes *)(x + i) * (float)along.x + *(const lanes *)(y + i) * (float)along.y +
                       *(const lanes *)(z + i) * (float)along.z;
        mask lower = height < best;
        best = lanes_min(height, best);
        where = (lower & i) | (~lower & where);
    }
    int lane = 0;
    for (int i = 1; i < WIDTH; i++) {
        lane = best[i] < best[lane] ? i : lane;
    }
    int i = where[lane] + lane;
    return add((vec){x[i], y[i], z[i]}, vec_of(h->shift));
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
    return unshifted + inner(along, spread(h->shift));
}

static vec highest_corner(const solid *triangle, vec local) {
    vec second = {triangle->half[0], 0, 0};
    vec third = {triangle->half[1], triangle->half[2], 0};
    vec higher = dot(second, local) > dot(third, local) ? second : third;
    return dot(higher, local) > 0 ? higher : (vec){0};
}

/* In the solid's own frame. */
static vec highest_point(const solid *s, vec along) {
    vec local = vec_into(s->axes, along);
    vec highest = {copysign(s->half[0], local.x), copysign(s->half[1], local.y), copysign(s->half[2], local.z)};
    if (s->hull) {
        highest = hull_lowest_vertex(s->hull, mul(local, -1));
    } else if (s->triangle) {
        highest = highest_corner(s, local);
    }
    return highest;
}

static corner corner_of(const solid *other, vec on_hull, vec on_solid) {
    return (corner){sub(on_hull, add(other->centre, vec_out_of(other->axes, on_solid))), on_hull, on_solid};
}

static corner support(const hull *h, const solid *other, vec along) {
    return corner_of(other, hull_lowest_vertex(h, along), highest_point(other, along));
}

/* The shares of the point of a face's affine hull that is nearest the origin. False unless it lies in the face. */
static bool project(simplex *face) {
    vec first = face->corners[0].gap;
    vec edges[3];
    double *t = face->shares + 1;
    double whole = 1;
    for (int i = 1; i < face->count; i++) {
        edges[i - 1] = sub(face->corners[i].gap, first);
    }
    if (face->count == 2) {
        whole = dot(edges[0], edges[0]);
        t[0] = -dot(first, edges[0]);
    } else if (face->count == 3) {
        vec normal = cross(edges[0], edges[1]);
        whole = dot(normal, normal);
        t[0] = dot(cross(edges[1], first), normal);
        t[1] = dot(cross(first, edges[0]), normal);
    } else if (face->count == 4) {
        whole = dot(edges[0], cross(edges[1], edges[2]));
        for (int i = 0; i < 3; i++) {
            t[i] = -dot(first, cross(edges[(i + 1) % 3], edges[(i + 2) % 3]));
        }
    }
    if (fabs(whole) < 1e-20) {
        return false;
    }
    face->shares[0] = 1;
    for (int i = 0; i < face->count - 1; i++) {
        t[i] /= whole;
        if (t[i] < 0) {
            return false;
        }
        face->shares[0] -= t[i];
    }
    return face->shares[0] >= 0;
}

static vec point_of(const simplex *face) {
    vec point = {0};
    for (int i = 0; i < face->count; i++) {
        point = add(point, mul(face->corners[i].gap, face->shares[i]));
    }
    return point;
}

/* Add a corner, keep the face of it that is nearest the origin, and return that face's nearest point. */
static vec extend(simplex *s, corner added) {
    simplex best = {{added}, {1}, 1};
    vec nearest = added.gap;
    for (int kept = 1; kept < 1 << s->count; kept++) {
        simplex face;
        face.corners[0] = added;
        face.count = 1;
        for (int i = 0; i < s->count; i++) {
            if (kept >> i & 1) {
                face.corners[face.count++] = s->corners[i];
            }
        }
        if (!project(&face)) {
            continue;
        }
        vec point = point_of(&face);
        if (dot(point, point) < dot(nearest, nearest)) {
            best = face;
            nearest = point;
        }
    }
    *s = best;
    return nearest;
}

static contact along_normal(const hull *h, const solid *other, vec normal) {
    corner c = support(h, other, normal);
    return (contact){dot(c.gap, normal), normal, c.on_hull, 1};
}

static contact overlap(const hull *h, const solid *box) {
    contact best = {.distance = -INFINITY};
    for (int side = 0; side < 6; side++) {
        contact found = along_normal(h, box, mul(box->axes[side / 2], side % 2 ? -1 : 1));
        if (found.distance > best.distance) {
            best = found;
        }
    }
    best.work = OVERLAP_WORK;
    best.overlaps = true;
    return best;
}

/* Goes on from the simplex `s`, whose nearest point is `distance` along `normal`. `widest` is left at the normal that
 * gave the widest gap. */
static contact separation(const hull *h, const solid *other, simplex *s, vec normal, double distance, double precision,
                          double enough, vec *widest) {
    double at_least = -INFINITY;
    int iteration = 0;
    for (; iteration < MOST_ITERATIONS; iteration++) {
        corner added = support(h, other, normal);
        if (dot(added.gap, normal) > at_least) {
            at_least = dot(added.gap, normal);
            *widest = normal;
        }
        if (distance - at_least < precision || at_least >= enough) {
            break;
        }
        simplex next = *s;
        vec nearest = extend(&next, added);
        double length = norm(nearest);
        if (length < PRECISION || next.count == 4) {
            contact found = overlap(h, other);
            *widest = found.normal;
            return found;
        }
        if (length >= distance) {
            break;
        }
        *s = next;
        distance = length;
        normal = mul(nearest, 1 / length);
    }
    /* The lower bound, so that stopping early errs on the safe side. */
    contact found = {at_least, normal, {0}, ITERATION_WORK * (iteration + 1)};
    for (int i = 0; i < s->count; i++) {
        found.point = add(found.point, mul(s->corners[i].on_hull, s->shares[i]));
    }
    return found;
}

static contact contact_from_guess(const hull *h, const solid *other, vec guess, simplex *s, vec *widest) {
    s->count = 0;
    if (other->plane) {
        *widest = other->axes[2];
        return along_normal(h, other, *widest);
    }
    *widest = dot(guess, guess) > 0 ? guess : other->axes[0];
    return separation(h, other, s, *widest, INFINITY, PRECISION, INFINITY, widest);
}

contact hull_contact(const hull *h, const solid *other, vec guess) {
    simplex s;
    vec widest;
    return contact_from_guess(h, other, guess, &s, &widest);
}

parting hull_parting(const hull *h, const solid *other, vec guess) {
    simplex s;
    vec widest;
    contact found = contact_from_guess(h, other, guess, &s, &widest);
    bool apart = s.count && !found.overlaps;
    return (parting){widest, apart ? norm(point_of(&s)) - found.distance : 0, found.work};
}

/* Take the same corners at the solid's new pose, and keep a face of them that holds its own nearest point. */
static vec move_simplex(simplex *s, const solid *other) {
    for (int i = 0; i < s->count; i++) {
        s->corners[i] = corner_of(other, s->corners[i].on_hull, s->corners[i].on_solid);
    }
    if (project(s)) {
        return point_of(s);
    }
    s->count--;
    return extend(s, s->corners[s->count]);
}

/* Two hulls have no axes that tell which way is out. So the plane is tilted, by less each time, to make the overlap
 * shallower. */
static contact shallowest_overlap(const hull *h, const solid *other, vec normal, contact best) {
    for (int i = 0; i < OVERLAP_TRIES; i++) {
        corner deepest = support(h, other, normal);
        double distance = dot(deepest.gap, normal);
        if (distance > best.distance) {
            best = (contact){distance, normal, deepest.on_hull, best.work};
        }
        normal = unit(add(normal, mul(unit(sub(deepest.gap, mul(normal, distance))), OVERLAP_TILT / (i + 1))));
    }
    best.work += OVERLAP_TRIES * ITERATION_WORK;
    return best;
}

contact hull_contact_from(const hull *h, const solid *other, simplex *last, double enough) {
    vec nearest = last->count ? move_simplex(last, other) : (vec){0};
    double distance = norm(nearest);
    if (distance < PRECISION) {
        last->count = 0;
        distance = INFINITY;
        vec middle = other->hull ? vec_of(other->hull->centre) : (vec){0};
        nearest = corner_of(other, vec_of(h->centre), middle).gap;
    }
    vec normal = norm(nearest) > 0 ? unit(nearest) : other->axes[0];
    vec widest;
    contact found = separation(h, other, last, normal, distance, BARRIER_PRECISION, enough, &widest);
    if (found.distance >= 0) {
        return found;
    }
    contact along_guess = along_normal(h, other, normal);
    return shallowest_overlap(h, other, along_guess.distance > found.distance ? normal : found.normal, found);
}

contact part_contact(const part *p, const solid *other, vec guess) {
    if (other->tree) {
        return element_near_part(p, other, (element_search){.range = OUT_OF_RANGE, .guess = guess}).contact;
    }
    contact best = {.distance = INFINITY};
    int work = 0;
    for (const hull *h = p->hull; h < p->hull + p->hulls; h++) {
        if (p->hulls > 1 && solid_distance(other, vec_of(h->centre)) - h->radius >= best.distance) {
            continue;
        }
        contact found = hull_contact(h, other, guess);
        work += found.work;
        if (found.distance < best.distance) {
            best = found;
        }
    }
    best.work = work;
    return best;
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
    vec y = unit(norm(across) > 1e-8 ? across : cross(x, fabs(x.x) < 0.7 ? (vec){1, 0, 0} : (vec){0, 1, 0}));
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
