/* Postures for a pose of the tool: damped least squares from many seeds, one in each lane. */
#include <stdlib.h>

#include "planning/gaps.h"

#define SEEDS 128          /* in one round */
#define MOST_ROUNDS 16     /* of which the later are made only while no posture has been found */
#define MOST_ITERATIONS 24 /* from one seed */
#define TURN_LEVER 0.3f    /* m that a radian of error counts for */
#define REACHED 5e-6f      /* m of such error */
#define LARGEST_STEP 0.6f  /* rad */
#define ALIKE 0.08         /* rad within which two postures count as one */
#define DISTINCT 0.6       /* rad between any two that are returned */
#define CROWDING_COST 0.08 /* the share of a move's time that a barrier at its margin is worth */
#define SINGULAR_COST 3.0  /* likewise of ending inside the singularity's margin, from where no path can start */
#define MOST_RATED 32      /* of the nearest postures, whose gaps are measured */

/* The pose, as the position of the tool and the axes that the last joint's frame must have. */
typedef struct {
    vectors position, axes[3];
    float spin[3]; /* the tool's z axis, in that frame */
    bool free_axis;
} target;

static target target_of(const planner *p, const double *tool, bool free_axis) {
    target t = {.position = vectors_of(vec_at(tool)), .free_axis = free_axis};
    quat last = product(quat_at(tool + 3), inverse(p->model.tool.pose.turn));
    for (int i = 0; i < 3; i++) {
        t.axes[i] = vectors_of(rotated(last, unit_axis(i)));
    }
    vec_store(rotated(p->model.tool.pose.turn, unit_axis(2)), t.spin);
    return t;
}

/* The turn to the target: its axis, times twice the sine of half its angle. */
static vectors turn_to(const target *t, const frame *last) {
    vectors sine = {0};
    lanes cosine = splat(-0.5f);
    for (int i = 0; i < 3; i++) {
        sine = plus(sine, times(crossed(last->axes[i], t->axes[i]), splat(0.5f)));
        cosine += inner(last->axes[i], t->axes[i]) / 2;
    }
    if (t->free_axis) {
        vectors now = out_of(last->axes, splat_vector(t->spin));
        vectors wanted = out_of(t->axes, splat_vector(t->spin));
        sine = crossed(now, wanted);
        cosine = inner(now, wanted);
    }
    sine.x += pick(cosine < -0.999f, splat(0.05f), splat(0)); /* half a turn has no axis of its own */
    return times(sine, 1 / lanes_sqrt(lanes_max((1 + cosine) / 2, splat(1e-4f))));
}

static void stack(vectors move, vectors turn, lanes rows[6]) {
    rows[0] = move.x;
    rows[1] = move.y;
    rows[2] = move.z;
    rows[3] = TURN_LEVER * turn.x;
    rows[4] = TURN_LEVER * turn.y;
    rows[5] = TURN_LEVER * turn.z;
}

/* A joint that is at the end of its range and is drawn further gets a column of zeros. */
static void jacobian_columns(const planner *p, const target *t, const lanes error[6], lanes columns[JOINTS][6]) {
    const arm *a = &p->arm;
    vectors tool = arm_tool(a);
    vectors spin = times(out_of(a->frames[JOINTS].axes, splat_vector(t->spin)), splat(t->free_axis));
    for (int j = 0; j < JOINTS; j++) {
        const frame *f = &a->frames[j + 1];
        vectors turn = minus(f->angular, times(spin, inner(spin, f->angular)));
        stack(plus(f->linear, crossed(f->angular, tool)), turn, columns[j]);
        lanes pull = {0};
        for (int i = 0; i < 6; i++) {
            pull += columns[j][i] * error[i];
        }
        mask held = ((a->q[j] <= (float)p->lower[j]) & (pull < 0)) | ((a->q[j] >= (float)p->upper[j]) & (pull > 0));
        for (int i = 0; i < 6; i++) {
            columns[j][i] *= truth(~held);
        }
    }
}

/* Replace x by the solution y of (J J' + damping) y = x, by Cholesky's method. */
static void solve_damped(lanes columns[JOINTS][6], lanes damping, lanes x[6]) {
    lanes lower[6][6];
    lanes inverses[6];
    for (int i = 0; i < 6; i++) {
        for (int k = 0; k <= i; k++) {
            lanes sum = {0};
            for (int j = 0; j < JOINTS; j++) {
                sum += columns[j][i] * columns[j][k];
            }
            for (int m = 0; m < k; m++) {
                sum -= lower[i][m] * lower[k][m];
            }
            if (k < i) {
                lower[i][k] = sum * inverses[k];
                x[i] -= lower[i][k] * x[k];
            } else {
                inverses[i] = 1 / lanes_sqrt(lanes_max(sum, splat(0)) + damping);
            }
        }
        x[i] *= inverses[i];
    }
    for (int i = 5; i >= 0; i--) {
        for (int k = i + 1; k < 6; k++) {
            x[i] -= lower[k][i] * x[k];
        }
        x[i] *= inverses[i];
    }
}

/* Move the planner's arm to the target. Returns the lanes that reach it. */
static unsigned reach(planner *p, const target *t) {
    arm *a = &p->arm;
    for (int iteration = 0;; iteration++) {
        lanes error[6];
        stack(minus(t->position, arm_tool(a)), turn_to(t, &a->frames[JOINTS]), error);
        lanes square = {0};
        for (int i = 0; i < 6; i++) {
            square += error[i] * error[i];
        }
        mask reached = square < REACHED * REACHED;
        if (iteration == MOST_ITERATIONS || lanes_bits(reached) == first_lanes(WIDTH)) {
            return lanes_bits(reached);
        }
        lanes columns[JOINTS][6];
        jacobian_columns(p, t, error, columns);
        solve_damped(columns, 1e-6f + 0.1f * square, error);
        lanes step[JOINTS] = {0};
        lanes largest = splat(LARGEST_STEP);
        for (int j = 0; j < JOINTS; j++) {
            for (int i = 0; i < 6; i++) {
                step[j] += columns[j][i] * error[i];
            }
            largest = lanes_max(largest, lanes_abs(step[j]));
        }
        for (int j = 0; j < JOINTS; j++) {
            a->q[j] += truth(~reached) * step[j] * LARGEST_STEP / largest;
            a->q[j] = lanes_min(lanes_max(a->q[j], splat(p->lower[j])), splat(p->upper[j]));
        }
        arm_place(a, &p->model);
    }
}

/* The first seed is `near`, and they spread from there to a whole turn of each joint. */
static posture seed_posture(planner *p, const posture *near, int number) {
    posture anywhere;
    for (int j = 0; j < JOINTS; j++) {
        double width = lesser(p->upper[j] - p->lower[j], model_slides[j] ? INFINITY : 2 * M_PI);
        anywhere.q[j] = clamp(near->q[j] - width / 2, p->lower[j], p->upper[j] - width) + width * planner_random(p);
    }
    return posture_between(near, &anywhere, lesser(4.0 * number / SEEDS, 1));
}

/* With each joint on the turn that is nearest to `near`, as far as its range allows. */
static posture lane_posture(const planner *p, int lane, const posture *near) {
    posture found;
    for (int j = 0; j < JOINTS; j++) {
        double q = p->arm.q[j][lane];
        double turned = q + 2 * M_PI * round((near->q[j] - q) / (2 * M_PI));
        found.q[j] = !model_slides[j] && turned >= p->lower[j] && turned <= p->upper[j] ? turned : q;
    }
    return found;
}

typedef struct {
    goal goal;
    double cost;
    int number; /* which settles a tie */
} candidate;

static int by_cost(const void *one, const void *other) {
    const candidate *a = one;
    const candidate *b = other;
    return a->cost == b->cost ? a->number - b->number : (a->cost > b->cost) - (a->cost < b->cost);
}

/* Sort them, and keep up to `most` that are `apart` from all better ones. Returns how many. */
static int keep_best(candidate *all, int count, double apart, int most) {
    qsort(all, count, sizeof *all, by_cost);
    int kept = 0;
    for (int i = 0; i < count && kept < most; i++) {
        bool alike = false;
        for (int k = 0; k < kept && !alike; k++) {
            alike = posture_distance(&all[i].goal.at, &all[k].goal.at) < apart;
        }
        if (!alike) {
            all[kept++] = all[i];
        }
    }
    return kept;
}

static int solve_round(planner *p, const target *t, const posture *near, bool clear, int first, candidate *found) {
    const gaps needed = {{splat(0), splat(0), splat(-INFINITY)}};
    int count = 0;
    for (int number = first; number < first + SEEDS; number += WIDTH) {
        posture seeds[WIDTH];
        for (int lane = 0; lane < WIDTH; lane++) {
            seeds[lane] = seed_posture(p, near, number + lane);
        }
        gaps_place(p, seeds, WIDTH);
        unsigned good = reach(p, t);
        for (good = clear ? gaps_clear(p, &needed, good, false) : good; good; good &= good - 1) {
            posture at = lane_posture(p, __builtin_ctz(good), near);
            found[count] = (candidate){{at, 1}, posture_time(p, near, &at), count};
            count++;
        }
    }
    return count;
}

static double joint_crowding(const planner *p, const posture *at) {
    double crowding = 0;
    for (int j = 0; j < JOINTS; j++) {
        double ample = lesser(AMPLE_JOINT, (p->upper[j] - p->lower[j]) / 4);
        double lack = greater(1 - lesser(at->q[j] - p->lower[j], p->upper[j] - at->q[j]) / ample, 0);
        crowding += lack * lack;
    }
    return crowding;
}

static void rate(planner *p, candidate *some, int count) {
    posture postures[WIDTH];
    for (int lane = 0; lane < count; lane++) {
        postures[lane] = some[lane].goal.at;
    }
    lanes manipulability = arm_manipulability(gaps_place(p, postures, count));
    lanes crowding;
    gaps_least(p, first_lanes(count), &crowding);
    double margin = p->settings.margins_singularity * (1 + p->settings.margins_singularity_reserve);
    for (int lane = 0; lane < count; lane++) {
        double lack = greater(2 - manipulability[lane] / greater(margin, 1e-9), 0);
        double crowded = crowding[lane] + joint_crowding(p, &postures[lane]) + lack * lack;
        some[lane].goal.penalty = 1 + CROWDING_COST * crowded + SINGULAR_COST * (lack > 1);
        some[lane].cost *= some[lane].goal.penalty;
    }
}

int rmpcc_planner_goals(planner *p, const double *tool, int free_axis, const posture *near, int clear,
                        unsigned long long seed, goal *found, int most) {
    p->random = seed;
    gaps_prepare(p, false);
    target t = target_of(p, tool, free_axis);
    candidate all[SEEDS];
    int count = 0;
    for (int round = 0; round < MOST_ROUNDS && !count; round++) {
        count = solve_round(p, &t, near, clear, round * SEEDS, all);
    }
    count = keep_best(all, count, ALIKE, MOST_RATED);
    for (int first = 0; first < count; first += WIDTH) {
        rate(p, all + first, count - first < WIDTH ? count - first : WIDTH);
    }
    count = keep_best(all, count, DISTINCT, most);
    for (int i = 0; i < count; i++) {
        found[i] = all[i].goal;
    }
    return count;
}
