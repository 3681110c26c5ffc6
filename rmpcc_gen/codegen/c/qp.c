#include "qp.h"

#include <math.h>
#include <string.h>

#define FULL_STEPS 6      /* these may cycle; after them a line search makes sure of descent */
#define BREACH 1e-6       /* an inactive row may be this far below zero */
#define WRONG_FORCE 1e-6  /* and an active one may pull this hard */
#define STATES (2 * SPAN)

typedef double quad __attribute__((vector_size(32), may_alias));
#define QUADS(array) ((quad *)(array))
#define UNROLLED _Pragma("GCC unroll 12")

static inline double dot_product(const double *a, const double *b, int size) {
    quad sum = QUADS(a)[0] * QUADS(b)[0];
    UNROLLED for (int i = 1; i < size / 4; i++) sum += QUADS(a)[i] * QUADS(b)[i];
    return sum[0] + sum[2] + (sum[1] + sum[3]);
}

/* A row of the state, as a row of the stage before: times [B A]. */
static inline void pull_back(const qp_stage *s, const double *row, quad *to) {
    UNROLLED for (int i = 0; i < SPAN / 4; i++) {
        quad position = QUADS(row)[i], velocity = QUADS(row)[SPAN / 4 + i];
        to[i] = QUADS(s->push)[i] * position + QUADS(s->speed_up)[i] * velocity;
        to[SPAN / 4 + i] = position;
        to[SPAN / 2 + i] = QUADS(s->coast)[i] * position + velocity;
    }
}

static void add_next_value(const qp_stage *s, const qp_stage *next, double whole[SIZE][SIZE], double *gradient) {
    double ahead[STATES] ALIGNED;
    for (int i = 0; i < STATES; i++) ahead[i] = next->value_gradient[i] + dot_product(next->value[i], s->gap, STATES);
    quad position[SIZE / 4], velocity[SIZE / 4];
    pull_back(s, ahead, position);
    UNROLLED for (int j = 0; j < SIZE / 4; j++) QUADS(gradient)[j] = QUADS(s->gradient)[j] + position[j];
    for (int i = 0; i < SPAN; i++) {
        pull_back(s, next->value[i], position), pull_back(s, next->value[SPAN + i], velocity);
        double push = s->push[i], speed_up = s->speed_up[i], coast = s->coast[i];
        UNROLLED for (int j = 0; j < SIZE / 4; j++) {
            QUADS(whole[i])[j] = QUADS(s->hessian[i])[j] + push * position[j] + speed_up * velocity[j];
            QUADS(whole[SPAN + i])[j] = QUADS(s->hessian[SPAN + i])[j] + position[j];
            QUADS(whole[STATES + i])[j] = QUADS(s->hessian[STATES + i])[j] + coast * position[j] + velocity[j];
        }
    }
}

static void add_active_rows(const qp_stage *s, double whole[SIZE][SIZE], double *gradient) {
    for (int r = 0; r < ROWS; r++) {
        if (!s->active[r]) continue;
        for (int i = 0; i < SIZE; i++) {
            double scaled = s->weight[r] * s->rows[r][i];
            gradient[i] += scaled * s->offset[r];
            UNROLLED for (int j = 0; j < SIZE / 4; j++) QUADS(whole[i])[j] += scaled * QUADS(s->rows[r])[j];
        }
    }
    for (int r = GENERAL; r < ALL_ROWS; r++) {
        if (!s->active[r]) continue;
        int group = (r - GENERAL) / SPAN, i = group / 2 * STATES + (r - GENERAL) % SPAN;
        whole[i][i] += s->weight[r];
        gradient[i] += (group % 2 ? -1 : 1) * s->weight[r] * s->offset[r];
    }
}

/* Eliminate the stage's accelerations, which leaves the cost to go from its state. */
static int eliminate(qp_stage *s, double whole[SIZE][SIZE], const double *gradient) {
    double scaled[SPAN][SIZE] ALIGNED;
    for (int i = 0; i < SPAN; i++) {
        quad row[SIZE / 4];
        double reduced = gradient[i];
        UNROLLED for (int j = 0; j < SIZE / 4; j++) row[j] = QUADS(whole[i])[j];
        for (int above = 0; above < i; above++) {
            reduced -= scaled[above][i] * s->reduced[above];
            UNROLLED for (int j = 0; j < SIZE / 4; j++) row[j] -= scaled[above][i] * QUADS(s->factor[above])[j];
        }
        UNROLLED for (int j = 0; j < SIZE / 4; j++) QUADS(s->factor[i])[j] = row[j];
        if (!(s->factor[i][i] > 0)) return 0;
        double inverse = s->pivots[i] = 1 / s->factor[i][i];
        s->reduced[i] = reduced;
        UNROLLED for (int j = 0; j < SIZE / 4; j++) QUADS(scaled[i])[j] = inverse * row[j];
    }
    for (int r = 0; r < STATES; r += 2) {
        quad one[STATES / 4], two[STATES / 4];
        UNROLLED for (int j = 0; j < STATES / 4; j++)
            one[j] = QUADS(whole[SPAN + r] + SPAN)[j], two[j] = QUADS(whole[SPAN + r + 1] + SPAN)[j];
        for (int i = 0; i < AXES; i++)
            UNROLLED for (int j = 0; j < STATES / 4; j++) {
                quad taken = QUADS(s->factor[i] + SPAN)[j];
                one[j] -= scaled[i][SPAN + r] * taken, two[j] -= scaled[i][SPAN + r + 1] * taken;
            }
        UNROLLED for (int j = 0; j < STATES / 4; j++) QUADS(s->value[r])[j] = one[j], QUADS(s->value[r + 1])[j] = two[j];
    }
    UNROLLED for (int j = 0; j < STATES / 4; j++) {
        quad sum = QUADS(gradient + SPAN)[j];
        for (int i = 0; i < AXES; i++) sum -= s->reduced[i] * QUADS(scaled[i] + SPAN)[j];
        QUADS(s->value_gradient)[j] = sum;
    }
    return 1;
}

static int factorise(qp *problem, int from) {
    for (int k = from; k >= 0; k--) {
        qp_stage *s = &problem->stages[k];
        double whole[SIZE][SIZE] ALIGNED, gradient[SIZE] ALIGNED;
        if (k < STAGES)
            add_next_value(s, s + 1, whole, gradient);
        else
            memcpy(whole, s->hessian, sizeof whole), memcpy(gradient, s->gradient, sizeof gradient);
        add_active_rows(s, whole, gradient);
        if (!eliminate(s, whole, gradient)) return 0;
    }
    return 1;
}

static void evaluate_rows(const qp_stage *s, const double *restrict z, double *restrict row) {
    for (int r = 0; r < GENERAL; r++) row[r] = s->offset[r] + dot_product(s->rows[r], z, SIZE);
    for (int group = 0; group < 4; group++)
        for (int i = 0, r = GENERAL + group * SPAN; i < SPAN; i++)
            row[r + i] = s->offset[r + i] + (group % 2 ? -1 : 1) * z[group / 2 * STATES + i];
}

static void roll_out(qp *problem) {
    memset(problem->stages[0].trial, 0, sizeof problem->stages[0].trial);
    for (int k = 0; k <= STAGES; k++) {
        qp_stage *s = &problem->stages[k];
        double *a = s->trial, *position = a + SPAN, *velocity = a + STATES, sums[SPAN];
        for (int i = 0; i < SPAN; i++) sums[i] = s->reduced[i] + dot_product(s->factor[i] + SPAN, position, STATES);
        UNROLLED for (int i = SPAN - 1; i >= 0; i--) {
            a[i] = -sums[i] * s->pivots[i];
            UNROLLED for (int j = 0; j < i; j++) sums[j] += s->factor[j][i] * a[i];
        }
        for (int i = 0; i < SPAN && k < STAGES; i++) {
            s[1].trial[SPAN + i] = position[i] + s->coast[i] * velocity[i] + s->push[i] * a[i] + s->gap[i];
            s[1].trial[STATES + i] = velocity[i] + s->speed_up[i] * a[i] + s->gap[SPAN + i];
        }
        evaluate_rows(s, s->trial, s->trial_row);
    }
}

static int trial_fits(const qp *problem) {
    int wrong = 0;
    for (const qp_stage *s = problem->stages; s <= problem->stages + STAGES; s++)
        for (int r = 0; r < ALL_ROWS; r++)
            wrong |= s->active[r] ? s->weight[r] * s->trial_row[r] > WRONG_FORCE : s->trial_row[r] < -BREACH;
    return !wrong;
}

/* The exact minimum between the iterate and the trial: Newton's method on the slope, kept within a bracket. */
static double line_search(const qp *problem) {
    struct {
        double value, change, weight;
    } kinks[(STAGES + 1) * ALL_ROWS];
    double slope = 0, curvature = 0;
    int count = 0;
    for (const qp_stage *s = problem->stages; s <= problem->stages + STAGES; s++) {
        double step[SIZE] ALIGNED;
        for (int i = 0; i < SIZE; i++) step[i] = s->trial[i] - s->z[i];
        for (int i = 0; i < SIZE; i++) {
            double bent = dot_product(s->hessian[i], step, SIZE);
            slope += s->gradient[i] * step[i] + bent * s->z[i], curvature += bent * step[i];
        }
        for (int r = 0; r < ALL_ROWS; r++)
            if (s->row[r] < 0 || s->trial_row[r] < 0)
                kinks[count++] = (__typeof__(*kinks)){s->row[r], s->trial_row[r] - s->row[r], s->weight[r]};
    }
    double low = 0, high = 1, t = 1;
    for (int tries = 0; tries < 50; tries++) {
        double first = slope + t * curvature, second = curvature;
        for (int i = 0; i < count; i++) {
            double row = kinks[i].value + t * kinks[i].change, pull = row < 0 ? kinks[i].weight * kinks[i].change : 0;
            first += pull * row, second += pull * kinks[i].change;
        }
        *(first > 0 ? &high : &low) = t;
        double next = t - first / second;
        if (low == 1 || fabs(next - t) < 1e-13) break;
        t = next > low && next < high ? next : (low + high) / 2;
    }
    return t;
}

/* Move a share of the way to the trial. Returns the last stage whose active set changed, or -1. */
static int advance(qp *problem, double share) {
    int changed = -1;
    for (int k = 0; k <= STAGES; k++) {
        qp_stage *s = &problem->stages[k];
        unsigned char active[ALL_ROWS];
        if (share == 1) memcpy(s->z, s->trial, sizeof s->z), memcpy(s->row, s->trial_row, sizeof s->row);
        for (int i = 0; i < SIZE; i++) s->z[i] += share * (s->trial[i] - s->z[i]);
        for (int r = 0; r < ALL_ROWS; r++) active[r] = (s->row[r] += share * (s->trial_row[r] - s->row[r])) < 0;
        if (memcmp(active, s->active, sizeof active)) memcpy(s->active, active, sizeof active), changed = k;
    }
    return changed;
}

int qp_solve(qp *problem, int most_iterations) {
    int changed = STAGES;
    for (problem->iterations = 0; problem->iterations < most_iterations && changed >= 0;) {
        problem->iterations++;
        if (!factorise(problem, changed)) return 0;
        roll_out(problem);
        int fits = trial_fits(problem);
        changed = advance(problem, fits || problem->iterations <= FULL_STEPS ? 1 : line_search(problem));
        if (fits) return 1;
    }
    return 0;
}

void qp_adopt(qp *problem) {
    for (qp_stage *s = problem->stages; s <= problem->stages + STAGES; s++) {
        evaluate_rows(s, s->z, s->row);
        for (int r = 0; r < ALL_ROWS; r++) s->active[r] = s->row[r] < (r < GENERAL ? 0 : 1e-4);
    }
}
