#include "guard/sightings.h"

#include <string.h>

#include "distance/nearby.h"
#include "distance/tree.h"
#include "guard/constants.h"

#define ROUNDING 1e-4 /* metres */

/* A cloud's points come into view and leave it, so their speed cannot be told. A mesh is known by its box. */
enum { CLOUD = -1 };

static int kind_of(const obstacle *o) {
    return o->seen.tree && o->seen.tree->corners == 1 ? CLOUD : o->seen.kind;
}

static sighting sighting_of(const obstacle *o) {
    sighting found = {.radius = o->seen.radius, .doubt = o->seen.doubt, .age = o->age};
    memcpy(found.centre, o->seen.centre, sizeof found.centre);
    memcpy(found.axes, o->seen.axes, sizeof found.axes);
    memcpy(found.half, o->seen.half, sizeof found.half);
    return found;
}

static shape shape_of(const sighting *then, int kind) {
    shape found = {.kind = kind == RMPCC_SPHERE || kind == RMPCC_PLANE ? kind : RMPCC_BOX, .radius = then->radius};
    memcpy(found.centre, then->centre, sizeof found.centre);
    memcpy(found.axes, then->axes, sizeof found.axes);
    memcpy(found.half, then->half, sizeof found.half);
    return found;
}

/* No corner of a box has moved further than its centre by more than this. */
static float corners_moved(const sighting *then, const shape *now) {
    float moved = 0;
    for (int i = 0; i < 3; i++) {
        moved += norm(sub(mul(vec_of(now->axes[i]), now->half[i]), mul(vec_of(then->axes[i]), then->half[i])));
    }
    return moved;
}

static bool corners_within(const sighting *then, const obstacle *o, double allowed, int *budget) {
    shape earlier = shape_of(then, o->seen.kind);
    solid before = shape_solid(&earlier, 0);
    solid now = shape_solid(&o->seen, 0);
    int flat = (now.half[0] == 0) | (now.half[1] == 0) << 1 | (now.half[2] == 0) << 2;
    for (int corner = 0; corner < 8; corner++) {
        if (corner & flat) {
            continue;
        }
        vec offset = {corner & 1 ? now.half[0] : -now.half[0], corner & 2 ? now.half[1] : -now.half[1],
                      corner & 4 ? now.half[2] : -now.half[2]};
        *budget -= 4;
        if (solid_distance(&before, add(now.centre, vec_out_of(now.axes, offset))) > allowed) {
            return false;
        }
    }
    return true;
}

/* How far any point of an obstacle may be from where one was at an earlier sighting. */
static inline double allowed_shift(const sighting *then, float max_speed, const obstacle *o) {
    double reach = greater(max_speed, o->max_speed) * fabs(then->age - o->age);
    return reach + then->doubt + o->seen.doubt + then->radius - o->seen.radius + ROUNDING;
}

/* Most pairs in a list with no names are far apart, which this shows with no root. */
static inline bool may_be_within_reach(const sighting *then, float max_speed, const obstacle *o) {
    double most = allowed_shift(then, max_speed, o) + then->half[0] + then->half[1] + then->half[2];
    vec shift = sub(vec_of(o->seen.centre), vec_of(then->centre));
    return o->seen.kind == RMPCC_PLANE || dot(shift, shift) <= most * most;
}

/* Whether all of an obstacle is where it could have got to since an earlier sighting. */
static bool within_reach(const sighting *then, float max_speed, const obstacle *o, int *budget) {
    double allowed = allowed_shift(then, max_speed, o);
    double shift = norm(sub(vec_of(o->seen.centre), vec_of(then->centre)));
    if (o->seen.kind == RMPCC_SPHERE) {
        return shift <= allowed;
    }
    if (o->seen.kind != RMPCC_PLANE && shift > allowed + norm(vec_of(then->half))) {
        return false;
    }
    return shift + corners_moved(then, &o->seen) <= allowed || corners_within(then, o, allowed, budget);
}

static inline bool accounts_for(const track *t, const obstacle *o, int *budget) {
    --*budget;
    if (t->kind != kind_of(o)) {
        return false;
    }
    if (t->kind == CLOUD) {
        return true;
    }
    return may_be_within_reach(&t->last, t->max_speed, o) && within_reach(&t->last, t->max_speed, o, budget) &&
           within_reach(&t->older, t->max_speed, o, budget);
}

/* The tracks that have one id. Those with no name, or with the same name, can be told apart only by their places. */
typedef struct {
    track *first;
    int count;
    int next;      /* where the search for the next obstacle starts */
    int obstacles; /* that have the id now */
    int strangers; /* of those, that no track accounts for */
    int stranger;  /* the first of them, in the scene */
} group;

static track *track_for(group *g, const obstacle *o, int *budget) {
    for (int tried = 0; tried < g->count && *budget >= 0; tried++) {
        track *t = &g->first[g->next];
        g->next = g->next + 1 < g->count ? g->next + 1 : 0;
        if (accounts_for(t, o, budget)) {
            return t;
        }
    }
    return NULL;
}

static track continued(const track *before, const obstacle *o) {
    track found = {o->id, kind_of(o), o->max_speed, .last = sighting_of(o)};
    bool renewed = !before || before->older.age - o->age >= SPEED_WINDOW;
    found.older = renewed ? found.last : before->older;
    return found;
}

/* Any obstacle that it could have become will do, such as itself under another name. */
static bool is_lost(const track *t, const scene *now, int *budget) {
    for (int i = 0; i < now->count && !t->found && *budget >= 0; i++) {
        if (accounts_for(t, &now->obstacles[i], budget)) {
            return false;
        }
    }
    return !t->found;
}

/* A stranger is new if its group has grown by it and has lost none. Otherwise one of the group has jumped. */
static bool has_jumped(const group *g, const scene *now, int *budget) {
    bool jumped = g->strangers > 0 && g->obstacles - g->strangers < g->count;
    for (int i = 0; i < g->count && g->strangers > 0 && !jumped; i++) {
        jumped = is_lost(&g->first[i], now, budget);
    }
    return jumped;
}

/* Fills `after` with this period's tracks. */
static objection check_speeds(track *before, int count, const scene *now, track *after, int *budget) {
    objection found = {0};
    track *end = before + count;
    for (int i = 0; i < now->count;) {
        unsigned long long id = now->obstacles[i].id;
        while (before < end && before->id < id) {
            before++;
        }
        group g = {.first = before};
        for (; before < end && before->id == id; before++) {
            g.count++;
        }
        for (; i < now->count && now->obstacles[i].id == id; i++) {
            const obstacle *o = &now->obstacles[i];
            if (o->max_speed == 0) {
                continue;
            }
            track *t = track_for(&g, o, budget);
            *after++ = continued(t, o);
            g.obstacles++;
            if (t) {
                t->found = true;
            } else if (g.strangers++ == 0) {
                g.stranger = i;
            }
        }
        if (!found.cause && has_jumped(&g, now, budget)) {
            found = (objection){RMPCC_TOO_FAST, {g.stranger}};
        }
    }
    return found;
}

/* One is within reach if it could get to the arm in the time for which the arm then stands still. */
static objection check_presence(const track *before, int count, const scene *now, const robot_model *model,
                                const double *q, int *budget) {
    part_boxes boxes[PART_BLOCKS];
    bool placed = false;
    for (const track *t = before; t < before + count; t++) {
        if (t->found) {
            continue;
        }
        if (!placed) {
            arm standing;
            arm_stand(&standing, model, q, 0);
            nearby_place(boxes, &standing, 0);
            placed = true;
        }
        shape seen = shape_of(&t->last, t->kind);
        bool near = nearby_least(boxes, &seen) < t->max_speed * (t->last.age + BROKEN_WAIT) + t->last.doubt;
        if (near && is_lost(t, now, budget)) {
            return (objection){RMPCC_VANISHED, {-1}};
        }
    }
    return (objection){0};
}

objection sightings_check(sightings *s, const scene *now, double elapsed, const robot_model *model, const double *q) {
    if (!s->count && !now->marked) {
        return (objection){0};
    }
    track *before = s->lists[s->current];
    for (int i = 0; i < s->count; i++) {
        before[i].last.age += elapsed;
        before[i].older.age += elapsed;
    }
    int budget = MATCHING_BUDGET;
    objection found = check_speeds(before, s->count, now, s->lists[!s->current], &budget);
    if (!found.cause) {
        found = check_presence(before, s->count, now, model, q, &budget);
    }
    s->current = !s->current;
    s->count = now->marked;
    return found.cause && budget < 0 ? (objection){RMPCC_CROWDED, {0}} : found;
}
