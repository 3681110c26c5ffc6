#include "equipment/equipment.h"

#include <string.h>

#include "equipment/fit.h"

static bool has_fingers(const hull *hulls, int count) {
    bool found = false;
    for (const hull *h = hulls; h < hulls + count; h++) {
        found |= norm(vec_of(h->opening)) > 0;
    }
    return found;
}

/* A network knows a part only as it was trained. */
static bool has_changed(const robot_model *m, int index) {
    return index >= 0 && m->parts[index].hull != model_as_built.parts[index].hull;
}

static void list_pairs(robot_model *m) {
    m->pair_count = model_as_built.pair_count;
    m->kept_apart_count = model_as_built.kept_apart_count;
    for (int i = 0; i < m->pair_count; i++) {
        pair *p = &m->pairs[i];
        *p = model_as_built.pairs[i];
        if (has_changed(m, p->a) || has_changed(m, p->b)) {
            *p = (pair){p->a, p->b, .network = -1};
        }
    }
    for (int index = ARM_PARTS; index < PARTS; index++) {
        for (int other = 0; other < ARM_PARTS && m->parts[index].joint; other++) {
            keeping kept = m->equipment.spares[index - ARM_PARTS].kept[other];
            if (kept != NOT_KEPT) {
                m->kept_apart[m->kept_apart_count][0] = other;
                m->kept_apart[m->kept_apart_count++][1] = index;
            }
            if (kept == BY_BARRIER || kept == BY_CLOSE_BARRIER) {
                m->pairs[m->pair_count++] = (pair){other, index, .network = -1, .close = kept == BY_CLOSE_BARRIER};
            }
        }
    }
}

/* Of a point mass at `d`, about the origin. */
static void add_inertia(double inertia[6], double mass, vec d) {
    inertia[0] += mass * (d.y * d.y + d.z * d.z);
    inertia[1] += mass * (d.x * d.x + d.z * d.z);
    inertia[2] += mass * (d.x * d.x + d.y * d.y);
    inertia[3] -= mass * d.x * d.y;
    inertia[4] -= mass * d.x * d.z;
    inertia[5] -= mass * d.y * d.z;
}

static tool_load joined(const tool_load *a, const tool_load *b) {
    tool_load both = {.mass = a->mass + b->mass};
    if (both.mass == 0) {
        return both;
    }
    vec d = sub(vec_at(b->centre), vec_at(a->centre));
    vec_put(add(vec_at(a->centre), mul(d, b->mass / both.mass)), both.centre);
    for (int i = 0; i < 6; i++) {
        both.inertia[i] = a->inertia[i] + b->inertia[i];
    }
    add_inertia(both.inertia, a->mass * b->mass / both.mass, d);
    return both;
}

/* After any change of the parts. */
static void revise(robot_model *m) {
    list_pairs(m);
    m->load = m->equipment.payload;
    for (int index = ARM_PARTS; index < PARTS; index++) {
        if (m->parts[index].held) {
            m->load = joined(&m->load, &m->equipment.spares[index - ARM_PARTS].load);
        }
    }
}

static void open_fingers(part *p, hull *hulls, int count, double opened) {
    for (hull *h = hulls; h < hulls + count; h++) {
        vec_store(mul(vec_of(h->opening), opened), h->shift);
    }
    fit_part(p, hulls, count);
}

void model_set_finger_width(robot_model *m, double width) {
    equipment *e = &m->equipment;
    double opened = width - e->locked_width;
    hull *unused = e->arm_hulls;
    for (int index = 0; index < ARM_PARTS; index++) {
        part *p = &m->parts[index];
        *p = model_as_built.parts[index];
        if (opened != 0 && has_fingers(p->hull, p->hulls)) {
            memcpy(unused, p->hull, p->hulls * sizeof *unused);
            open_fingers(p, unused, p->hulls, opened);
            p->network = -1;
            p->over_estimate = 0;
            unused += p->hulls;
        }
    }
    for (part *p = m->parts + ARM_PARTS; p < m->parts + PARTS; p++) {
        if (has_fingers(p->hull, p->hulls)) {
            open_fingers(p, e->tool_hulls + (p->hull - e->tool_hulls), p->hulls, opened);
        }
    }
    e->width = width;
    revise(m);
}

static const double *take(const double **table, int count) {
    *table += count;
    return *table - count;
}

/* The rest of the table's entry for one solid. Its hulls and their vertices go where those two point. */
static void read_solid(robot_model *m, int index, const double **table, hull **hulls, float **vertices) {
    spare *s = &m->equipment.spares[index - ARM_PARTS];
    part *p = &m->parts[index];
    *p = (part){.joint = JOINTS, .network = -1, .padding = *take(table, 1)};
    for (int i = 0; i < 3; i++) {
        vec_store(vec_at(take(table, 3)), p->axes[i]);
    }
    for (int other = 0; other < ARM_PARTS; other++) {
        s->kept[other] = *take(table, 1);
    }
    int count = *take(table, 1);
    for (hull *h = *hulls; h < *hulls + count; h++) {
        vec opening = vec_at(take(table, 3));
        int points = *take(table, 1);
        *vertices += fit_hull(h, *vertices, (const vec *)take(table, 3 * points), points);
        vec_store(opening, h->opening);
    }
    fit_part(p, *hulls, count);
    fit_balls(p, s->balls);
    *hulls += count;
}

void model_set_tool(robot_model *m, const double *table) {
    equipment *e = &m->equipment;
    vec point = vec_at(take(&table, 3));
    m->tool = (tool_frame){.pose = {point, quat_at(take(&table, 4))}};
    vec_store(point, m->tool.point);
    fit_levers(m->tool.levers, JOINTS, point);
    memcpy(&e->payload, take(&table, sizeof e->payload / sizeof(double)), sizeof e->payload);
    e->locked_width = *take(&table, 1);
    e->most_width = *take(&table, 1);

    memset(m->parts + ARM_PARTS, 0, SPARE_PARTS * sizeof(part));
    hull *hulls = e->tool_hulls;
    float *vertices = (float *)e->tool_vertices;
    int solids = *take(&table, 1);
    for (int i = 0; i < solids; i++) {
        read_solid(m, ARM_PARTS + i, &table, &hulls, &vertices);
    }
    model_set_finger_width(m, e->locked_width);
}

static tool_load load_of_box(const part *p, double mass) {
    tool_load found = {.mass = mass};
    vec_put(vec_of(p->centre), found.centre);
    for (int side = 0; side < 3; side++) {
        add_inertia(found.inertia, mass / 3, mul(vec_of(p->axes[side]), p->half[side] + p->padding));
    }
    return found;
}

int model_hold(robot_model *m, const held_part *held) {
    int index = ARM_PARTS;
    while (index < PARTS && m->parts[index].joint) {
        index++;
    }
    if (index == PARTS) {
        return -1;
    }
    spare *s = &m->equipment.spares[index - ARM_PARTS];
    part *p = &m->parts[index];
    *p = (part){.joint = JOINTS, .network = -1, .padding = held->radius, .held = true};
    for (int i = 0; i < 3; i++) {
        vec_store(held->axes[i], p->axes[i]);
    }
    fit_hull(&s->hull, (float *)s->vertices, held->points, held->count);
    fit_part(p, &s->hull, 1);
    fit_balls(p, s->balls);
    s->load = load_of_box(p, held->mass);
    for (int other = 0; other < ARM_PARTS; other++) {
        s->kept[other] = m->parts[other].joint < JOINTS ? BY_BARRIER : NOT_KEPT;
    }
    revise(m);
    return index;
}

bool model_release(robot_model *m, int index) {
    if (index < ARM_PARTS || index >= PARTS || !m->parts[index].held) {
        return false;
    }
    m->parts[index] = (part){0};
    revise(m);
    return true;
}

void model_create(robot_model *m) {
    *m = model_as_built;
    model_set_tool(m, model_tool_table);
}

/* The same place in the copy, if it is a place in the original. */
static const void *moved(const void *place, const robot_model *to, const robot_model *from) {
    size_t offset = (size_t)place - (size_t)from;
    return offset < sizeof *from ? (const char *)to + offset : place;
}

void model_copy(robot_model *to, const robot_model *from) {
    *to = *from;
    for (part *p = to->parts; p < to->parts + PARTS; p++) {
        p->hull = moved(p->hull, to, from);
        p->ball = moved(p->ball, to, from);
    }
    for (hull *h = to->equipment.tool_hulls; h < to->equipment.tool_hulls + TOOL_HULLS; h++) {
        h->vertices = moved(h->vertices, to, from);
    }
    for (spare *s = to->equipment.spares; s < to->equipment.spares + SPARE_PARTS; s++) {
        s->hull.vertices = moved(s->hull.vertices, to, from);
    }
}
