/* Each limit asks for a time in which the whole curve could be run at the pace of one point: a joint's speed, its
 * acceleration, and the speed at which a barrier lets a gap close. The cost is the mean of their fourth powers, so the
 * slowest counts most. Beside it stand the crowding, and a steep price on a gap that is narrower than wanted. */
#include "planning/smoothing.h"

#include <string.h>

#include "avoidance/closing.h"
#include "planning/search.h"

#define SAMPLES_A_SPAN 2
#define LENGTH_COST 0.1     /* on the squares of the joints' times, so that those with time to spare go straight */
#define BEND_COST 0.5       /* on the accelerations' term. More is rounder, and slower */
#define CROWDING_COST 0.1   /* of a barrier at its margin. More keeps further off, and goes further round */
#define SHORTFALL_COST 1e5  /* of a squared metre of a gap that is wanted and missing */
#define CLOSING_RANGE 0.08f /* m beyond which an obstacle's gap is not measured. More takes longer to plan */
#define NEAREST_GAP 0.005f  /* m that are added to a gap for its closing speed, which keeps the cost finite */
#define MOST_STEPS 8
#define LEAST_GAIN 0.02 /* the share of the cost that a step must save for there to be another */
#define FIRST_DAMPING 10.0
#define LARGEST_STEP 0.4 /* rad */

/* The cost at one sample, as a quadratic in the posture and its derivatives. */
typedef struct {
    double cost;
    double gradient[ORDERS][JOINTS];
    double joints[ORDERS][JOINTS];  /* the diagonal of the Hessian, from the joints' own terms */
    double gaps[3][JOINTS][JOINTS]; /* the gaps' blocks: by the sum of the two orders, which are VALUE or SLOPE */
    bool near;                      /* there is such a gap */
} local_cost;

typedef struct {
    const planner *planner;
    double duration; /* seconds that the curve took at first, which scales the times */
    gaps range, wanted;
    double closing_scale; /* that duration, times the gain that is planned with */
    posture slopes[WIDTH];
    double paces[WIDTH]; /* the share of full speed that is left by the start's and the stop's ramps */
    local_cost costs[WIDTH];
} batch;

static void add_joints(const batch *b, const posture at[ORDERS], local_cost *out) {
    const planner *p = b->planner;
    for (int j = 0; j < JOINTS; j++) {
        double per_slope = 1 / (p->settings.limits_velocity * model_velocity[j] * b->duration);
        double time = per_slope * at[SLOPE].q[j];
        out->cost += time * time * (time * time + LENGTH_COST);
        out->gradient[SLOPE][j] += per_slope * time * (4 * time * time + 2 * LENGTH_COST);
        out->joints[SLOPE][j] += per_slope * per_slope * (10 * time * time + 2 * LENGTH_COST);

        double per_bend = 1 / (p->settings.limits_acceleration * model_acceleration[j] * b->duration * b->duration);
        double square = per_bend * at[BEND].q[j];
        out->cost += BEND_COST * square * square;
        out->gradient[BEND][j] += 2 * BEND_COST * per_bend * square;
        out->joints[BEND][j] += 2 * BEND_COST * per_bend * per_bend;

        double ample = lesser(AMPLE_JOINT, (p->upper[j] - p->lower[j]) / 4);
        double excess = (at[VALUE].q[j] - clamp(at[VALUE].q[j], p->lower[j] + ample, p->upper[j] - ample)) / ample;
        out->cost += CROWDING_COST * excess * excess;
        out->gradient[VALUE][j] += 2 * CROWDING_COST * excess / ample;
        out->joints[VALUE][j] += 2 * CROWDING_COST * (excess != 0) / (ample * ample);
    }
}

/* A cost's derivatives in a gap and in the gap's slope, as in local_cost. */
typedef struct {
    double cost, first[2], second[3];
} gap_cost;

static void add_below(gap_cost *c, double gap, double bound, double weight) {
    if (gap < bound) {
        c->cost += weight * (gap - bound) * (gap - bound);
        c->first[VALUE] += 2 * weight * (gap - bound);
        c->second[0] += 2 * weight;
    }
}

/* The seconds in which the barriers let a metre of a gap close, and its derivative in the gap. */
typedef struct {
    lanes value, slope;
} slowness;

/* It fades to nothing at the range, so that the cost has no step there. */
static slowness slowness_at(lanes gap, lanes range) {
    lanes speed = closing_speed(lanes_max(gap, splat(0)) + NEAREST_GAP);
    return (slowness){1 / speed - 1 / closing_speed(range + NEAREST_GAP),
                      -truth(gap > 0) / (speed * speed * closing_gap_slope(speed))};
}

/* The time is `by_slope` times the gap's slope, and `by_gap` is its derivative in the gap. */
static void add_closing(gap_cost *c, double slope, double by_slope, double by_gap) {
    double time = greater(by_slope * slope, 0);
    double square = time * time;
    c->cost += square * time * time;
    c->first[VALUE] += 4 * square * time * by_gap;
    c->first[SLOPE] += 4 * square * time * by_slope;
    c->second[0] += 8 * square * by_gap * by_gap;
    c->second[1] += 8 * square * by_gap * by_slope;
    c->second[2] += 8 * square * by_slope * by_slope;
}

static void add_gap(void *context, int kind, const sample *at, unsigned near) {
    batch *b = context;
    slowness slow = slowness_at(at->distance, b->range.of[kind]);
    for (; near; near &= near - 1) {
        int lane = __builtin_ctz(near);
        double gap = at->distance[lane];
        double gradient[JOINTS];
        double slope = 0;
        for (int j = 0; j < JOINTS; j++) {
            gradient[j] = at->gradient[j][lane];
            slope += gradient[j] * b->slopes[lane].q[j];
        }
        gap_cost c = {0};
        add_below(&c, gap, AMPLE_GAP[kind], CROWDING_COST / (AMPLE_GAP[kind] * AMPLE_GAP[kind]));
        add_below(&c, gap, b->wanted.of[kind][lane], SHORTFALL_COST);
        if (kind != GAP_HEIGHT) {
            double scale = -b->paces[lane] / b->closing_scale;
            add_closing(&c, slope, scale * slow.value[lane], scale * slow.slope[lane] * slope);
        }
        if (c.cost == 0) {
            continue;
        }
        local_cost *out = &b->costs[lane];
        out->near = true;
        out->cost += c.cost;
        for (int i = 0; i < JOINTS; i++) {
            out->gradient[VALUE][i] += c.first[VALUE] * gradient[i];
            out->gradient[SLOPE][i] += c.first[SLOPE] * gradient[i];
            for (int block = 0; block < 3; block++) {
                for (int j = 0; j < JOINTS; j++) {
                    out->gaps[block][i][j] += c.second[block] * gradient[i] * gradient[j];
                }
            }
        }
    }
}

/* The block of the Hessian between the sample's control points `k` and `m`, of which `k` is not the later. */
static void add_block(const local_cost *c, const basis *b, int k, int m, quadratic *out) {
    const double(*w)[4] = b->weights;
    const double of_gaps[3] = {w[VALUE][k] * w[VALUE][m], w[VALUE][k] * w[SLOPE][m] + w[SLOPE][k] * w[VALUE][m],
                               w[SLOPE][k] * w[SLOPE][m]};
    for (int i = 0; i < JOINTS; i++) {
        double *row = out->hessian[(b->first + k) * JOINTS + i];
        int diagonal = (m - k) * JOINTS;
        for (int order = 0; order < ORDERS; order++) {
            row[diagonal] += w[order][k] * w[order][m] * c->joints[order][i];
        }
        for (int j = k == m ? i : 0; j < JOINTS && c->near; j++) {
            row[diagonal + j - i] +=
                of_gaps[0] * c->gaps[0][i][j] + of_gaps[1] * c->gaps[1][i][j] + of_gaps[2] * c->gaps[2][i][j];
        }
    }
}

static void add_sample(const local_cost *c, const basis *b, quadratic *out) {
    out->cost += c->cost;
    for (int k = 0; k < 4; k++) {
        for (int order = 0; order < ORDERS; order++) {
            for (int j = 0; j < JOINTS; j++) {
                out->gradient[(b->first + k) * JOINTS + j] += b->weights[order][k] * c->gradient[order][j];
            }
        }
        for (int m = k; m < 4; m++) {
            add_block(c, b, k, m, out);
        }
    }
}

static void evaluate(planner *p, const corridor *wanted, const polyline *curve, double duration, quadratic *out) {
    out->cost = 0;
    memset(out->gradient, 0, curve->count * JOINTS * sizeof *out->gradient);
    memset(out->hessian, 0, curve->count * JOINTS * sizeof *out->hessian);
    int samples = (SAMPLES_A_SPAN * (curve->count - 1) + WIDTH - 1) / WIDTH * WIDTH;
    for (int first = 0; first < samples; first += WIDTH) {
        batch b = {p, duration, {{splat(AMPLE_GAP[GAP_SELF]), splat(CLOSING_RANGE), splat(AMPLE_GAP[GAP_HEIGHT])}}};
        b.closing_scale = duration * CLOSING_SHARE * p->settings.barriers_gain;
        basis bases[WIDTH];
        posture postures[WIDTH];
        for (int lane = 0; lane < WIDTH; lane++) {
            double u = (first + lane + 0.5) / samples;
            bases[lane] = curve_basis(curve->count, u);
            posture at[ORDERS];
            for (int order = 0; order < ORDERS; order++) {
                at[order] = curve_at(curve, &bases[lane], order);
            }
            postures[lane] = at[VALUE];
            b.slopes[lane] = at[SLOPE];
            b.paces[lane] = lesser(sqrt(2 * lesser(u, 1 - u) * duration / p->settings.motion_ramp_time), 1);
            add_joints(&b, at, &b.costs[lane]);
        }
        gaps_place(p, postures, WIDTH);
        b.wanted = corridor_needs(p, wanted);
        gaps_visit(p, &b.range, first_lanes(WIDTH), add_gap, &b);
        for (int lane = 0; lane < WIDTH; lane++) {
            add_sample(&b.costs[lane], &bases[lane], out);
        }
    }
}

/* Gaussian elimination of a symmetric band, over the control points between the ends. It overwrites the quadratic, and
 * leaves the step in place of the gradient. */
static void solve_step(quadratic *q, int controls, double damping) {
    int end = (controls - 1) * JOINTS;
    double *x = q->gradient;
    for (int i = JOINTS; i < end; i++) {
        q->hessian[i][0] += damping;
        x[i] = -x[i];
    }
    for (int i = JOINTS; i < end; i++) {
        const double *row = q->hessian[i];
        for (int k = 1; k < BAND && i + k < end; k++) {
            double factor = row[k] / row[0];
            x[i + k] -= factor * x[i];
            for (int m = k; m < BAND; m++) {
                q->hessian[i + k][m - k] -= factor * row[m];
            }
        }
    }
    for (int i = end - 1; i >= JOINTS; i--) {
        for (int k = 1; k < BAND && i + k < end; k++) {
            x[i] -= q->hessian[i][k] * x[i + k];
        }
        x[i] /= q->hessian[i][0];
    }
}

static void take_step(const corridor *c, const quadratic *at, double damping, quadratic *work, polyline *curve) {
    int size = curve->count * JOINTS;
    memcpy(work->gradient, at->gradient, size * sizeof *at->gradient);
    memcpy(work->hessian, at->hessian, size * sizeof *at->hessian);
    solve_step(work, curve->count, damping);
    double largest = LARGEST_STEP;
    for (int i = JOINTS; i < size - JOINTS; i++) {
        largest = greater(largest, fabs(work->gradient[i]));
    }
    for (int i = JOINTS; i < size - JOINTS; i++) {
        int j = i % JOINTS;
        double *q = &curve->at[i / JOINTS].q[j];
        *q = clamp(*q + work->gradient[i] * LARGEST_STEP / largest, c->lower[j], c->upper[j]);
    }
}

bool smooth(planner *p, const corridor *wanted, const corridor *needed, quadratic work[2], polyline *curve) {
    double duration = greater(polyline_time(p, curve), 1e-6);
    quadratic *at = work;
    quadratic *next = work + 1;
    polyline steps[MOST_STEPS + 1];
    int taken = 0;
    steps[0] = *curve;
    evaluate(p, wanted, curve, duration, at);
    double damping = FIRST_DAMPING;
    for (int tried = 0; tried < MOST_STEPS && seconds() < p->deadline; tried++) {
        steps[taken + 1] = steps[taken];
        take_step(wanted, at, damping, next, &steps[taken + 1]);
        evaluate(p, wanted, &steps[taken + 1], duration, next);
        double gain = 1 - next->cost / at->cost;
        damping = gain > 0 ? damping / 3 : 8 * damping + 4;
        if (gain > 0) {
            quadratic *last = at;
            at = next;
            next = last;
            taken++;
        }
        if (fabs(gain) < LEAST_GAIN) {
            break;
        }
    }
    for (; taken >= 0; taken--) {
        if (curve_is_clear(p, needed, &steps[taken])) {
            *curve = steps[taken];
            return true;
        }
    }
    return false;
}
