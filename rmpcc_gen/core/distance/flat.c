#include "distance/flat.h"

#include "distance/elements.h"
#include "tuning.h"

#define PROBES 4

/* The points nearest to a ring round the contact. False if the surface ends within that ring. */
static bool probe(const solid *tree, const contact *nearest, double span, vec points[PROBES], int *work) {
    vec across = oblique_perpendicular(nearest->normal);
    for (int i = 0; i < PROBES; i++) {
        vec from = add(nearest->point, mul(across, span));
        contact found = element_near_point(tree, from);
        *work += found.work;
        points[i] = sub(from, mul(found.normal, found.distance));
        if (dot(sub(points[i], nearest->point), across) < FLAT_SPREAD * span) {
            return false;
        }
        across = cross(nearest->normal, across);
    }
    return true;
}

flat flat_near(const part *p, const solid *tree, const contact *nearest, double span) {
    flat result = {0};
    vec points[PROBES];
    if (nearest->distance <= 0 || !probe(tree, nearest, span, points, &result.work)) {
        return result;
    }
    vec along = unit(sub(points[0], points[2]));
    vec normal = unit(cross(along, sub(points[1], points[3])));
    vec touched = sub(nearest->point, mul(nearest->normal, nearest->distance));
    double highest = 0;
    double lowest = 0;
    for (int i = 0; i < PROBES; i++) {
        double height = dot(sub(points[i], touched), normal);
        highest = greater(highest, height);
        lowest = lesser(lowest, height);
    }
    if (!(highest - lowest < FLAT_ROUGHNESS * span && dot(normal, nearest->normal) > FLAT_SHARE)) {
        return result;
    }
    result.plane = (solid){add(touched, mul(normal, highest)), {along, cross(normal, along), normal}, .plane = true};
    contact with_plane = part_contact(p, &result.plane, normal);
    result.work += with_plane.work;
    result.found = with_plane.distance + highest > FLAT_SHARE * nearest->distance;
    return result;
}
