/* The file that `rmpcc export` writes, in the machine's own byte order: a header, the settings by name, and the
 * path's table. From format 2 on the header has a second part, and the other tables of rmpcc_path follow the first.
 * From format 3 on it has a third, and from format 4 on the workspace follows that. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "controller.h"
#include "policy/state.h"
#include "settings.h"

#define FORMAT 4
#define LATER_TABLES 4 /* after the first */
#define TABLES (1 + LATER_TABLES)
#define MOST_ROWS (1 << 26)
#define CUT_SHORT "the file is cut short"

typedef struct {
    char magic[8];
    long long format, joints, settings; /* how many */
    long long rows, laps, relative, oriented, free_axis;
    double speed, tolerance[2];
} header;

typedef struct {
    double limits[5]; /* of rmpcc_envelope, up to its workspace */
    double turn_speed;
    long long rows[LATER_TABLES];
} second_header;

typedef struct {
    long long joint_move;
} third_header;

/* Settings go by name, so a file still loads after some are added. Each number of a variable of the user's own terms
 * is among them, as `terms.NAME[INDEX]`. */
typedef struct {
    char name[56];
    double value;
} setting;

/* What a job changes in a controller, beside its path. */
typedef struct {
    rmpcc_settings settings;
    own_terms own_terms;
} configuration;

static bool read_variable(const setting *one, own_terms *own) {
    for (const variable *each = model_variables; each->name; each++) {
        for (int i = 0; i < each->count; i++) {
            char name[sizeof one->name];
            snprintf(name, sizeof name, "terms.%s[%d]", each->name, i);
            if (!strncmp(name, one->name, sizeof name) && isfinite(one->value)) {
                own->numbers[each->first + i].value = one->value;
                return true;
            }
        }
    }
    return false;
}

static const char *read_settings(FILE *file, long long count, configuration *to) {
    for (; count > 0; count--) {
        setting one;
        if (fread(&one, sizeof one, 1, file) != 1) {
            return CUT_SHORT;
        }
        int index = settings_index(one.name, sizeof one.name);
        if (index >= 0) {
            memcpy((char *)&to->settings + index * sizeof(double), &one.value, sizeof(double));
        } else if (!read_variable(&one, &to->own_terms)) {
            return "it has a setting that this solver cannot take";
        }
    }
    return settings_fault(&to->settings);
}

/* They share one block of memory. */
static const char *read_tables(FILE *file, rmpcc_table *tables[TABLES], double **block) {
    const int columns[TABLES] = {RMPCC_PATH_COLUMNS, RMPCC_PROCESS_COLUMNS, RMPCC_GUIDE_COLUMNS, RMPCC_PATH_COLUMNS,
                                 RMPCC_GUIDE_COLUMNS};
    size_t starts[TABLES + 1] = {0};
    bool sane = tables[0]->rows >= 2;
    for (int i = 0; sane && i < TABLES; i++) {
        sane = tables[i]->rows >= 0 && tables[i]->rows <= MOST_ROWS;
        starts[i + 1] = starts[i] + (size_t)tables[i]->rows * columns[i];
    }
    *block = sane ? malloc(starts[TABLES] * sizeof(double)) : NULL;
    if (!*block) {
        return "its path is empty or too large";
    }
    for (int i = 0; i < TABLES; i++) {
        tables[i]->values = *block + starts[i];
    }
    return fread(*block, sizeof(double), starts[TABLES], file) == starts[TABLES] ? NULL : CUT_SHORT;
}

static const char *read_job(FILE *file, configuration *to, rmpcc_path *path, double **table) {
    header h;
    if (fread(&h, sizeof h, 1, file) != 1 || memcmp(h.magic, "RMPCCJOB", 8)) {
        return "it is not a file of `rmpcc export`";
    }
    if (h.format > FORMAT) {
        return "its format is newer than this solver";
    }
    if (h.joints != JOINTS) {
        return "it is for a robot with another number of joints";
    }
    second_header more = {0};
    if (h.format >= 2 && fread(&more, sizeof more, 1, file) != 1) {
        return CUT_SHORT;
    }
    third_header kind = {0};
    if (h.format >= 3 && fread(&kind, sizeof kind, 1, file) != 1) {
        return CUT_SHORT;
    }
    rmpcc_envelope limits = {0};
    memcpy(&limits, more.limits, sizeof more.limits);
    if (h.format >= 4 && fread(&limits.workspace, sizeof limits.workspace, 1, file) != 1) {
        return CUT_SHORT;
    }
    *path = (rmpcc_path){.rows = h.rows,
                         .laps = h.laps,
                         .relative = h.relative,
                         .oriented = h.oriented,
                         .free_axis = h.free_axis,
                         .speed = h.speed,
                         .tolerance = {h.tolerance[0], h.tolerance[1]},
                         .envelope = limits,
                         .turn_speed = more.turn_speed,
                         .joint_move = kind.joint_move};
    const char *fault = read_settings(file, h.settings, to);
    if (fault) {
        return fault;
    }
    rmpcc_table first = {.rows = h.rows};
    rmpcc_table *tables[TABLES] = {&first, &path->process, &path->guide, &path->approach, &path->approach_guide};
    for (int i = 1; i < TABLES; i++) {
        tables[i]->rows = more.rows[i - 1];
    }
    fault = read_tables(file, tables, table);
    if (fault) {
        return fault;
    }
    path->table = first.values;
    return path_is_sane(path) ? NULL : "its speed, laps, tolerance or envelope are senseless";
}

const char *rmpcc_load_job(rmpcc *c, const char *name) {
    FILE *file = fopen(name, "rb");
    if (!file) {
        return "the file cannot be opened";
    }
    configuration read = {model_settings, c->policy->own_terms};
    rmpcc_path path;
    double *table = NULL;
    const char *fault = read_job(file, &read, &path, &table);
    fclose(file);
    if (fault) {
        free(table);
        return fault;
    }
    free(c->job_table);
    c->job_table = table;
    c->policy->own_terms = read.own_terms;
    rmpcc_configure(c, &read.settings);
    rmpcc_follow(c, &path);
    return NULL;
}
