/* Exact distances for scoring: of the arm to itself and to obstacles, in each row of a run.
 *
 * This shares no code and no tables with the controller's geometry in core/, which it is there to judge. It finds no
 * depths: where two shapes overlap it gives NaN, and Coal measures them. */
#include "surface.h"

/* Two solids that count only while they are nearer than `most`. */
typedef struct {
    int one, other;
    double most;
    double bound;    /* their distance is no less */
    double plane[4]; /* the last support_plane */
} pair;

typedef enum { ABSENT, BOX, SEGMENT, HALF_SPACE, SURFACE, UNKNOWN } obstacle_kind;

/* From `row` on, the obstacle at `index` is this one. Each kind is grown by its radius. */
typedef struct {
    int row, index;
    int kind;
    int group; /* each has a least clearance of its own */
    double centre[3];
    double quaternion[4]; /* of a box or a surface: x, y, z, w */
    double half[3];       /* a box's half sides, half of a segment, or a half-space's normal */
    double radius;
    unsigned long long may_touch; /* a bit for each of the first 64 parts */
    surface *surface;
} entry;

/* The arm's solids, and its joints in each row. */
typedef struct {
    const solid *solids;
    const double *rotations, *origins; /* by joint, and then by row */
    int solid_count, joints, rows;
} motion;

typedef struct {
    const entry *entry;
    placement at;
    convex shape;
    double radius; /* of a sphere about its origin that holds it */
} obstacle;

/* The nearest solid and obstacle of one group, which are measured first in the next row. */
typedef struct {
    int solid, obstacle;
    support_plane plane;
} nearest;

/* The arm in one row. */
typedef struct {
    placement *frames;
    point *centres; /* of the solids */
    point centre;   /* of a sphere round them all */
    double radius;
} posture;

surface *surface_create(const float *points, const int *triangles, int count) {
    int corners = triangles ? 3 : 1;
    surface *s = malloc(sizeof *s);
    float *elements = malloc((1 + (size_t)count) * corners * 3 * sizeof(float));
    node *nodes = malloc((1 + 2 * (size_t)count) * sizeof(node));
    if (!s || !elements || !nodes) {
        free(s);
        free(elements);
        free(nodes);
        return NULL;
    }
    for (size_t i = 0; i < (size_t)count * corners; i++) {
        memcpy(elements + 3 * i, points + 3 * (triangles ? (size_t)triangles[i] : i), 3 * sizeof(float));
    }
    *s = (surface){elements, corners, nodes, .node_count = 1, .last = -1};
    nodes[0] = bounded(s, 0, count);
    return s;
}

void surface_destroy(surface *s) {
    free(s->elements);
    free(s->nodes);
    free(s);
}

static double signed_distance(double between_cores, double growth) {
    return between_cores > 0 ? between_cores - growth : NAN;
}

/* With the solid's joint at `at` in the surface's frame. It is `below` if no element is nearer. */
double surface_distance(surface *s, const solid *one, const placement *at, double growth, double below) {
    double bar = greater(below + growth, 4 * PRECISION);
    search found = {s, {one, at}, bar};
    search_surface(&found);
    return found.least < bar ? signed_distance(found.least, growth) : below;
}

/* The corners of the elements that meet the solid. Returns how many there are, of which `most` are written. */
int surface_touching(surface *s, const solid *one, const placement *at, float *corners, int most) {
    search found = {s, {one, at}, .touching = corners, .most = most};
    search_surface(&found);
    return found.touched;
}

static void stand(const motion *m, int row, posture *p) {
    for (int joint = 0; joint < m->joints; joint++) {
        const double *r = m->rotations + 9 * ((size_t)joint * m->rows + row);
        point origin = point_at(m->origins + 3 * ((size_t)joint * m->rows + row));
        p->frames[joint] = (placement){{{r[0], r[3], r[6]}, {r[1], r[4], r[7]}, {r[2], r[5], r[8]}}, origin};
    }
    p->centre = (point){0};
    for (int i = 0; i < m->solid_count; i++) {
        p->centres[i] = placed(&p->frames[m->solids[i].joint], point_at(m->solids[i].centre));
        p->centre = plus(p->centre, times(1.0 / m->solid_count, p->centres[i]));
    }
    p->radius = 0;
    for (int i = 0; i < m->solid_count; i++) {
        const solid *s = &m->solids[i];
        p->radius = greater(p->radius, length(minus(p->centres[i], p->centre)) + s->radius + s->growth);
    }
}

/* The least of two distances, or NaN if either is. */
static inline double least_of(double a, double b) {
    return a < b || isnan(a) ? a : b;
}

/* No point of a solid has moved further between the two postures. */
static double travel(const motion *m, int index, const posture *before, const posture *now) {
    const solid *s = &m->solids[index];
    double squares = 0;
    for (int i = 0; i < 3; i++) {
        point change = minus(now->frames[s->joint].axes[i], before->frames[s->joint].axes[i]);
        squares += dot(change, change);
    }
    return length(minus(now->centres[index], before->centres[index])) + s->radius * sqrt(squares / 2);
}

static double measure_pair(const motion *m, const posture *p, pair *both, double least) {
    const solid *a = &m->solids[both->one];
    const solid *b = &m->solids[both->other];
    double growth = a->growth + b->growth;
    double below = lesser(least, both->most);
    convex one = {a, &p->frames[a->joint]};
    convex other = {b, &p->frames[b->joint]};
    double found = convex_distance(&one, &other, greater(below + growth, PRECISION), PRECISION, (void *)both->plane);
    both->bound = found > 0 ? found - growth : -INFINITY;
    return both->bound < below ? signed_distance(found, growth) : INFINITY;
}

/* The least distance of the pairs in each row. */
void self_distances(const motion *m, pair *pairs, int count, double *distances) {
    placement frames[2][m->joints];
    point centres[2][m->solid_count + 1];
    posture postures[2] = {{frames[0], centres[0]}, {frames[1], centres[1]}};
    double travels[m->solid_count + 1];
    int first = 0; /* the pair that was last the nearest */
    for (int row = 0; row < m->rows; row++) {
        posture *now = &postures[row % 2];
        stand(m, row, now);
        for (int i = 0; i < m->solid_count; i++) {
            travels[i] = row ? travel(m, i, &postures[1 - row % 2], now) : INFINITY;
        }
        double least = INFINITY;
        for (int turn = 0, start = first; turn < count; turn++) {
            int index = start + turn < count ? start + turn : start + turn - count;
            pair *both = &pairs[index];
            both->bound -= travels[both->one] + travels[both->other];
            if (both->bound < greater(lesser(least, both->most), PRECISION) && !isnan(least)) {
                double distance = measure_pair(m, now, both, least);
                first = distance < least ? index : first;
                least = least_of(least, distance);
            }
        }
        distances[row] = least;
    }
}

static placement placement_of(const entry *e) {
    point v = point_at(e->quaternion);
    double w = e->quaternion[3];
    placement found = {{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}, point_at(e->centre)};
    for (int i = 0; i < 3; i++) {
        point twice = times(2 / (dot(v, v) + w * w), cross(v, found.axes[i]));
        found.axes[i] = plus(found.axes[i], plus(times(w, twice), cross(v, twice)));
    }
    return found;
}

static obstacle obstacle_of(const entry *e) {
    obstacle found = {e, placement_of(e), {.corners = {point_at(e->centre)}, .corner_count = 1}, INFINITY};
    if (e->kind == SEGMENT) {
        found.shape.sides[found.shape.side_count++] = point_at(e->half);
    }
    for (int i = 0; e->kind == BOX && i < 3; i++) {
        found.shape.sides[found.shape.side_count++] = times(e->half[i], found.at.axes[i]);
    }
    if (e->kind == BOX || e->kind == SEGMENT) {
        found.radius = length(point_at(e->half)) + e->radius;
    }
    return found;
}

/* From a box or a segment, whose sides are square to each other. */
static point offset_from(const convex *shape, point p) {
    point offset = minus(p, shape->corners[0]);
    for (const point *side = shape->sides; side < shape->sides + shape->side_count; side++) {
        double square = dot(*side, *side);
        double share = square > 0 ? dot(offset, *side) / square : 0;
        offset = minus(offset, times(greater(-1, lesser(share, 1)), *side));
    }
    return offset;
}

/* It is at least `below` if the solid is no nearer. `plane` is the one to start from, unless its normal is zero. */
static double clearance_of(const solid *s, const placement *frame, point centre, const obstacle *o, double below,
                           support_plane *plane) {
    double growth = s->growth + o->entry->radius;
    convex mine = {s, frame};
    if (o->entry->kind == HALF_SPACE) {
        point normal = times(1 / length(point_at(o->entry->half)), point_at(o->entry->half));
        double bound = dot(normal, minus(centre, o->at.origin)) - s->radius - growth;
        return bound >= below ? bound : dot(normal, minus(furthest(&mine, times(-1, normal)), o->at.origin)) - growth;
    }
    if (o->entry->kind == SURFACE) {
        placement at = relative(&o->at, frame);
        return surface_distance(o->entry->surface, s, &at, growth, below);
    }
    point offset = offset_from(&o->shape, centre);
    double gap = length(offset) - s->radius;
    if (gap > 0 && gap - growth >= below) {
        return below;
    }
    if (dot(plane->normal, plane->normal) == 0) {
        plane->normal = length(offset) > PRECISION ? times(1 / length(offset), offset) : (point){0, 0, 1};
    }
    double found = convex_distance(&mine, &o->shape, greater(below + growth, PRECISION), PRECISION, plane);
    return signed_distance(found, growth);
}

static void measure_obstacle(const motion *m, const posture *p, const obstacle *o, nearest tried, double *least,
                             nearest *best) {
    const solid *s = &m->solids[tried.solid];
    if (isnan(*least) || (s->part < 64 && (o->entry->may_touch >> s->part & 1))) {
        return;
    }
    double found = clearance_of(s, &p->frames[s->joint], p->centres[tried.solid], o, *least, &tried.plane);
    if (found < *least) {
        *best = tried;
    }
    *least = least_of(*least, found);
}

static bool is_measured(const obstacle *o) {
    return o->entry && o->entry->kind != ABSENT && o->entry->kind != UNKNOWN;
}

static void measure_row(const motion *m, const posture *p, const obstacle *obstacles, int count, int groups,
                        nearest *best, double *least) {
    nearest before[groups];
    for (int group = 0; group < groups; group++) {
        least[group] = INFINITY;
        before[group] = best[group];
        const obstacle *o = &obstacles[before[group].obstacle];
        if (before[group].obstacle < count && is_measured(o) && o->entry->group == group) {
            measure_obstacle(m, p, o, before[group], &least[group], &best[group]);
        }
    }
    for (int index = 0; index < count; index++) {
        const obstacle *o = &obstacles[index];
        int group = o->entry ? o->entry->group : 0;
        if (o->entry && o->entry->kind == UNKNOWN) {
            least[group] = NAN;
        }
        double bound = length(minus(o->at.origin, p->centre)) - o->radius - p->radius;
        for (int i = 0; i < m->solid_count && is_measured(o) && bound < greater(least[group], 0); i++) {
            if (i != before[group].solid || index != before[group].obstacle) {
                measure_obstacle(m, p, o, (nearest){i, index}, &least[group], &best[group]);
            }
        }
    }
}

/* The least clearance of each group in each row, by row. The entries are in the order of their rows, `counts` has the
 * number of obstacles in each row, and no index or count is above `most`. False with no memory. */
bool clearances(const motion *m, const entry *entries, int entry_count, const int *counts, int most, int groups,
                double *distances) {
    placement frames[m->joints];
    point centres[m->solid_count + 1];
    posture now = {frames, centres};
    obstacle *obstacles = calloc(most + 1, sizeof *obstacles);
    nearest *best = calloc(groups, sizeof *best);
    const entry *next = entries;
    for (int row = 0; row < m->rows && obstacles && best; row++) {
        for (; next < entries + entry_count && next->row <= row; next++) {
            obstacles[next->index] = obstacle_of(next);
        }
        stand(m, row, &now);
        measure_row(m, &now, obstacles, m->solid_count ? counts[row] : 0, groups, best, distances + row * groups);
    }
    bool done = obstacles && best;
    free(obstacles);
    free(best);
    return done;
}
