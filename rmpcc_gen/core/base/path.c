#include "base/path.h"

#include "base/table.h"

enum { POSITIONS = 1, QUATERNIONS = 13, RADIUS = 29, TOLERANCES = 30 };

static const double *row_of(const path *p, long long row) {
    return p->given.table + row * RMPCC_PATH_COLUMNS;
}

rmpcc_path path_of_no_length(void) {
    static const double table[2][RMPCC_PATH_COLUMNS] = {{[QUATERNIONS + 3] = 1, [RADIUS] = 1},
                                                        {[QUATERNIONS + 3] = 1, [RADIUS] = 1}};
    return (rmpcc_path){.table = table[0], .rows = 2, .laps = 1, .relative = 1, .speed = 0.1};
}

static bool is_table(rmpcc_table t, int fewest) {
    return t.rows == 0 || (t.values && t.rows >= fewest);
}

static bool workspace_is_sane(const rmpcc_workspace *w) {
    if (w->half[0] == 0 && w->half[1] == 0 && w->half[2] == 0) {
        return true;
    }
    double length = quat_norm(quat_at(w->quaternion));
    bool finite = isfinite(length + norm(vec_at(w->centre)) + norm(vec_at(w->half)));
    return finite && length > 0 && w->half[0] > 0 && w->half[1] > 0 && w->half[2] > 0;
}

bool pace_is_sane(const rmpcc_pace *given) {
    const rmpcc_envelope *e = &given->envelope;
    const double limits[] = {given->tolerance[0], given->tolerance[1], e->speed,         e->distance, e->angle,
                             e->acceleration,     e->arm_speed,        given->turn_speed};
    bool sane = given->speed > 0 && isfinite(given->speed) && workspace_is_sane(&e->workspace);
    for (unsigned i = 0; i < sizeof limits / sizeof *limits; i++) {
        sane &= limits[i] >= 0;
    }
    return sane;
}

bool path_is_sane(const rmpcc_path *given) {
    if (!given || !given->table || given->rows < 2 || given->laps < 1) {
        return false;
    }
    rmpcc_pace pace = {given->speed, given->turn_speed, {given->tolerance[0], given->tolerance[1]}, given->envelope};
    return pace_is_sane(&pace) && is_table(given->process, 1) && is_table(given->guide, 2) &&
           is_table(given->approach, 2) && is_table(given->approach_guide, 2) &&
           !given->approach.rows == !given->approach_guide.rows;
}

void path_open(path *p, const rmpcc_path *given, pose tool) {
    *p = (path){.given = *given, .twist = {.w = 1}};
    p->lap = row_of(p, given->rows - 1)[0];
    p->length = p->lap * given->laps;
    long long row = 0;
    pose start = path_at(p, 0, &row).at;
    if (given->relative) {
        p->shift = sub(tool.position, start.position);
    }
    if (given->relative || !given->oriented) {
        p->twist = product(inverse(start.turn), tool.turn);
    }
    const double places[OUTLINE_POSES] = {0, p->lap / 2, p->length};
    for (int i = 0; i < OUTLINE_POSES; i++) {
        p->outline[i] = path_at(p, places[i], &row).at;
    }
}

double path_laps_before(const path *p, double s) {
    return p->lap > 0 ? clamp(floor(s / p->lap), 0, p->given.laps - 1) : 0;
}

waypoint path_at(const path *p, double s, long long *row) {
    s = clamp(s, 0, p->length);
    s -= p->lap * path_laps_before(p, s);
    *row = table_search(p->given.table, RMPCC_PATH_COLUMNS, p->given.rows - 2, s, *row);
    const double *r = row_of(p, *row);
    const double *next = r + RMPCC_PATH_COLUMNS;
    double x = s - r[0];
    double share = next[0] > r[0] ? x / (next[0] - r[0]) : 0;
    double value[7];
    double slope[7];
    double bend[7];
    for (int i = 0; i < 7; i++) {
        const double *c = i < 3 ? r + POSITIONS + i : r + QUATERNIONS + i - 3;
        cubic_at(c, i < 3 ? 3 : 4, x, value + i, slope + i, bend + i);
    }
    double shrink = 1 / quat_norm(quat_at(value + 3));
    quat turn = product(scaled(quat_at(value + 3), shrink), p->twist);
    waypoint found = {
        .at = {add(vec_at(value), p->shift), turn},
        .slope = vec_at(slope),
        .bend = vec_at(bend),
        .turn = mul(product(inverse(turn), product(quat_at(slope + 3), p->twist)).v, 2 * shrink),
        .radius = r[RADIUS] + share * (next[RADIUS] - r[RADIUS]),
    };
    for (int i = 0; i < 2; i++) {
        double own = r[TOLERANCES + i] + share * (next[TOLERANCES + i] - r[TOLERANCES + i]);
        double job = p->given.tolerance[i];
        found.tolerance[i] = own > 0 && job > 0 ? lesser(own, job) : greater(own, job);
    }
    return found;
}

void pose_errors(pose wanted, pose tool, vec errors[2]) {
    errors[POSITION] = sub(tool.position, wanted.position);
    errors[ORIENTATION] = quat_log(product(tool.turn, inverse(wanted.turn)));
}

quat spin_to(quat wanted, quat tool) {
    quat between = product(inverse(wanted), tool);
    quat spin = {{0, 0, between.v.z}, between.w};
    return quat_norm(spin) < 1e-6 ? (quat){.w = 1} : scaled(spin, 1 / quat_norm(spin));
}

void path_errors(const path *p, pose wanted, pose tool, vec errors[2]) {
    if (p->given.free_axis) {
        wanted.turn = product(wanted.turn, spin_to(wanted.turn, tool.turn));
    }
    pose_errors(wanted, tool, errors);
}

double plain_tolerance(const rmpcc_settings *set, int kind) {
    return kind == POSITION ? set->tunnel_position : set->tunnel_orientation;
}

double tolerance_at(const waypoint *w, const rmpcc_settings *set, int kind) {
    return w->tolerance[kind] > 0 ? w->tolerance[kind] : plain_tolerance(set, kind);
}
