#include "solver/riccati.h"

#include <string.h>

#define STATES (2 * SPAN)
#define TOGETHER (DOUBLES / 2) /* rows whose sums fill the registers, so that no addition waits for another */

typedef doubles block __attribute__((may_alias)); /* a part of a row */
#define BLOCKS_OF(array) ((block *)(array))

static inline double dot_product(const double *a, const double *b, int size) {
    doubles sum = BLOCKS_OF(a)[0] * BLOCKS_OF(b)[0];
    UNROLLED_FOR (int i = 1; i < size / DOUBLES; i++) {
        sum += BLOCKS_OF(a)[i] * BLOCKS_OF(b)[i];
    }
    return doubles_sum(sum);
}

/* A row of the state, as a row of the stage before: times [B A]. */
static inline void pull_back(const qp_stage *s, const double *row, doubles *to) {
    UNROLLED_FOR (int i = 0; i < SPAN / DOUBLES; i++) {
        doubles position = BLOCKS_OF(row)[i];
        doubles velocity = BLOCKS_OF(row)[SPAN / DOUBLES + i];
        to[i] = BLOCKS_OF(s->push)[i] * position + BLOCKS_OF(s->speed_up)[i] * velocity;
        to[SPAN / DOUBLES + i] = position;
        to[STATES / DOUBLES + i] = BLOCKS_OF(s->coast)[i] * position + velocity;
    }
}

/* Begin the stage's Hessian, `whole`, with the next stage's cost to go: [B A]' P [B A]. */
static void pull_back_value(const qp_stage *s, const qp_work *next, double whole[SIZE][SIZE]) {
    for (int i = 0; i < SPAN; i++) {
        doubles position[SIZE / DOUBLES], velocity[SIZE / DOUBLES];
        pull_back(s, next->value[i], position);
        pull_back(s, next->value[SPAN + i], velocity);
        double push = s->push[i];
        double speed_up = s->speed_up[i];
        double coast = s->coast[i];
        UNROLLED_FOR (int j = 0; j < SIZE / DOUBLES; j++) {
            BLOCKS_OF(whole[i])[j] = push * position[j] + speed_up * velocity[j];
            BLOCKS_OF(whole[SPAN + i])[j] = position[j];
            BLOCKS_OF(whole[STATES + i])[j] = coast * position[j] + velocity[j];
        }
    }
}

/* A variable that a stage lacks gets a 1, and so comes out as zero: the padding, and the last stage's input. */
static void add_cost(const qp_stage *s, bool has_input, double whole[SIZE][SIZE]) {
    for (int entry = 0; entry < HESSIAN_ENTRIES; entry++) {
        int i = model_hessian_places[entry][0];
        int j = model_hessian_places[entry][1];
        whole[j][i] += s->hessian[entry];
        whole[i][j] = whole[j][i];
    }
    for (int i = has_input ? AXES : 0; i < SPAN; i++) {
        whole[i][i] = 1;
    }
}

/* Add the products of `count` pairs of rows to TOGETHER rows of the Hessian, from `first` on. */
static void add_products(const double *const rows[], double pulled[][SIZE], int count, int first,
                         double whole[SIZE][SIZE]) {
    doubles sums[TOGETHER][SIZE / DOUBLES];
    UNROLLED_FOR (int i = 0; i < TOGETHER; i++) {
        UNROLLED_FOR (int j = 0; j < SIZE / DOUBLES; j++) {
            sums[i][j] = BLOCKS_OF(whole[first + i])[j];
        }
    }
    for (int r = 0; r < count; r++) {
        UNROLLED_FOR (int i = 0; i < TOGETHER; i++) {
            UNROLLED_FOR (int j = 0; j < SIZE / DOUBLES; j++) {
                sums[i][j] += pulled[r][first + i] * BLOCKS_OF(rows[r])[j];
            }
        }
    }
    UNROLLED_FOR (int i = 0; i < TOGETHER; i++) {
        UNROLLED_FOR (int j = 0; j < SIZE / DOUBLES; j++) {
            BLOCKS_OF(whole[first + i])[j] = sums[i][j];
        }
    }
}

static void add_rows(const qp_stage *s, const qp_work *w, double whole[SIZE][SIZE]) {
    const double *rows[ROWS];
    double pulled[ROWS][SIZE] WHOLE_LINES;
    int count = 0;
    for (int r = 0; r < ROWS; r++) {
        if (w->pull[r] > 0) {
            rows[count] = s->rows[r];
            UNROLLED_FOR (int j = 0; j < SIZE / DOUBLES; j++) {
                BLOCKS_OF(pulled[count])[j] = w->pull[r] * BLOCKS_OF(s->rows[r])[j];
            }
            count++;
        }
    }
    for (int first = 0; first < SIZE && count; first += TOGETHER) {
        add_products(rows, pulled, count, first, whole);
    }
    for (int i = 0; i < SPAN; i++) {
        const double *pull = w->pull + GENERAL + i;
        whole[i][i] += pull[0] + pull[SPAN];
        whole[STATES + i][STATES + i] += pull[2 * SPAN] + pull[3 * SPAN];
    }
}

/* Factorise the accelerations' rows of the stage's Hessian. `scaled` is `factor` with each row over its pivot. */
static bool factorise_inputs(qp_work *w, double whole[SIZE][SIZE], double scaled[SPAN][SIZE]) {
    UNROLLED_FOR (int i = 0; i < SPAN; i++) {
        doubles row[SIZE / DOUBLES];
        UNROLLED_FOR (int j = i / DOUBLES; j < SIZE / DOUBLES; j++) {
            row[j] = BLOCKS_OF(whole[i])[j];
        }
        for (int above = 0; above < i; above++) {
            UNROLLED_FOR (int j = i / DOUBLES; j < SIZE / DOUBLES; j++) {
                row[j] -= scaled[above][i] * BLOCKS_OF(w->factor[above])[j];
            }
        }
        double pivot = row[i / DOUBLES][i % DOUBLES];
        if (!(pivot > 0)) {
            return false;
        }
        w->pivots[i] = 1 / pivot;
        UNROLLED_FOR (int j = i / DOUBLES; j < SIZE / DOUBLES; j++) {
            BLOCKS_OF(w->factor[i])[j] = row[j];
            BLOCKS_OF(scaled[i])[j] = w->pivots[i] * row[j];
        }
    }
    return true;
}

/* The cost to go from the stage's state, once its accelerations are eliminated. It is found in square tiles, and
 * made exactly symmetric, or rounding would grow from stage to stage. */
static void find_value(qp_work *w, double whole[SIZE][SIZE], double scaled[SPAN][SIZE]) {
    for (int down = 0; down < STATES / DOUBLES; down++) {
        for (int across = 0; across <= down; across++) {
            doubles tile[DOUBLES], mirrored[DOUBLES];
            UNROLLED_FOR (int r = 0; r < DOUBLES; r++) {
                tile[r] = BLOCKS_OF(whole[SPAN + DOUBLES * down + r] + SPAN)[across];
            }
            UNROLLED_FOR (int i = 0; i < AXES; i++) {
                UNROLLED_FOR (int r = 0; r < DOUBLES; r++) {
                    tile[r] -= scaled[i][SPAN + DOUBLES * down + r] * BLOCKS_OF(w->factor[i] + SPAN)[across];
                }
            }
            memcpy(mirrored, tile, sizeof tile);
            doubles_transpose(mirrored);
            UNROLLED_FOR (int r = 0; r < DOUBLES; r++) {
                if (across == down) {
                    mirrored[r] = (tile[r] + mirrored[r]) / 2;
                }
                BLOCKS_OF(w->value[DOUBLES * down + r])[across] = tile[r];
                BLOCKS_OF(w->value[DOUBLES * across + r])[down] = mirrored[r];
            }
        }
    }
}

bool riccati_factorise(qp_stage *stages, qp_work *work, int last) {
    for (int k = last; k >= 0; k--) {
        double whole[SIZE][SIZE] WHOLE_LINES, scaled[SPAN][SIZE] WHOLE_LINES;
        if (k < STAGES) {
            pull_back_value(stages + k, work + k + 1, whole);
        } else {
            memset(whole, 0, sizeof whole);
        }
        add_cost(stages + k, k < STAGES, whole);
        add_rows(stages + k, work + k, whole);
        if (!factorise_inputs(work + k, whole, scaled)) {
            return false;
        }
        if (k) { /* the first state is fixed */
            find_value(work + k, whole, scaled);
        }
    }
    return true;
}

/* The backward pass of one stage: the gradient in its accelerations, and that of its cost to go. */
static void reduce_gradient(const qp_stage *s, qp_work *w, const qp_work *next) {
    doubles sum[SIZE / DOUBLES] = {0};
    double gradient[SIZE] WHOLE_LINES, force[ALL_ROWS] WHOLE_LINES;
    if (next) {
        doubles ahead[STATES / DOUBLES];
        UNROLLED_FOR (int j = 0; j < STATES / DOUBLES; j++) {
            ahead[j] = BLOCKS_OF(next->value_gradient)[j];
        }
        for (int i = 0; i < STATES; i++) {
            UNROLLED_FOR (int j = 0; j < STATES / DOUBLES; j++) {
                ahead[j] += s->gap[i] * BLOCKS_OF(next->value[i])[j];
            }
        }
        pull_back(s, (double *)ahead, sum);
    }
    for (int r = 0; r < ALL_ROWS; r++) {
        force[r] = w->pull[r] * (s->offset[r] - w->aim[r]);
    }
    for (int r = 0; r < ROWS; r++) {
        if (force[r] != 0) {
            UNROLLED_FOR (int j = 0; j < SIZE / DOUBLES; j++) {
                sum[j] += force[r] * BLOCKS_OF(s->rows[r])[j];
            }
        }
    }
    UNROLLED_FOR (int j = 0; j < SIZE / DOUBLES; j++) {
        BLOCKS_OF(gradient)[j] = BLOCKS_OF(s->gradient)[j] + sum[j];
    }
    for (int i = 0; i < SPAN; i++) {
        const double *of = force + GENERAL + i;
        gradient[i] += of[0] - of[SPAN];
        gradient[STATES + i] += of[2 * SPAN] - of[3 * SPAN];
    }
    UNROLLED_FOR (int j = 0; j < STATES / DOUBLES; j++) {
        sum[j] = BLOCKS_OF(gradient + SPAN)[j];
    }
    UNROLLED_FOR (int i = 0; i < SPAN; i++) {
        w->reduced[i] = gradient[i];
        double scaled = gradient[i] * w->pivots[i];
        UNROLLED_FOR (int j = i + 1; j < SPAN; j++) {
            gradient[j] -= scaled * w->factor[i][j];
        }
        UNROLLED_FOR (int j = 0; j < STATES / DOUBLES; j++) {
            sum[j] -= scaled * BLOCKS_OF(w->factor[i] + SPAN)[j];
        }
    }
    UNROLLED_FOR (int j = 0; j < STATES / DOUBLES; j++) {
        BLOCKS_OF(w->value_gradient)[j] = sum[j];
    }
}

void riccati_rows(qp_stage *s) {
    for (int r = 0; r < ROWS; r++) {
        s->row[r] = s->offset[r] + (s->weight[r] > 0 ? dot_product(s->rows[r], s->z, SIZE) : 0);
    }
    UNROLLED_FOR (int group = 0; group < 4; group++) {
        for (int i = 0, r = GENERAL + group * SPAN; i < SPAN; i++) {
            s->row[r + i] = s->offset[r + i] + (group % 2 ? -1 : 1) * s->z[group / 2 * STATES + i];
        }
    }
}

void riccati_solve(qp_stage *stages, qp_work *work, int last) {
    for (int k = last; k >= 0; k--) {
        reduce_gradient(stages + k, work + k, k < STAGES ? work + k + 1 : NULL);
    }
    memset(stages->z, 0, sizeof stages->z);
    for (qp_stage *s = stages; s <= stages + STAGES; s++) {
        const qp_work *w = work + (s - stages);
        double *a = s->z;
        double *position = a + SPAN;
        double *velocity = a + STATES;
        double sums[SPAN];
        for (int i = 0; i < SPAN; i++) {
            sums[i] = w->reduced[i] + dot_product(w->factor[i] + SPAN, position, STATES);
        }
        UNROLLED_FOR (int i = SPAN - 1; i >= 0; i--) {
            a[i] = -sums[i] * w->pivots[i];
            UNROLLED_FOR (int j = 0; j < i; j++) {
                sums[j] += w->factor[j][i] * a[i];
            }
        }
        for (int i = 0; i < SPAN && s < stages + STAGES; i++) {
            s[1].z[SPAN + i] = position[i] + s->coast[i] * velocity[i] + s->push[i] * a[i] + s->gap[i];
            s[1].z[STATES + i] = velocity[i] + s->speed_up[i] * a[i] + s->gap[SPAN + i];
        }
        riccati_rows(s);
    }
}
