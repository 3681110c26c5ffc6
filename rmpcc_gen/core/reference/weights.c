#include "reference/weights.h"

void weights_open(weights *w) {
    for (int i = 0; i < 2; i++) {
        for (int k = 0; k <= STAGES; k++) {
            w->stiffness[k][i] = 1;
        }
        w->softness[i] = 1;
    }
}

/* The least factor on a weight. Only a tolerance that is wider than the default is put to use. */
static double softest(const waypoint *at, const rmpcc_settings *set, int kind) {
    double plain = plain_tolerance(set, kind);
    return set->tunnel_enabled && at->tolerance[kind] > plain ? SOFTEST_PULL * plain / at->tolerance[kind] : 1;
}

void weights_soften(weights *w, const waypoint *at, double reached, double elapsed, const rmpcc_settings *set) {
    double deficit = clamp(SOFTENING_SPEED - reached, -SOFTENING_SPEED / 3, SOFTENING_SPEED);
    double common = lesser(w->softness[POSITION], w->softness[ORIENTATION]) * exp(-SOFTENING_RATE * elapsed * deficit);
    for (int i = 0; i < 2; i++) {
        w->softness[i] = clamp(common, softest(at, set, i), 1);
    }
}

void weights_write(weights *w, const target *t, bool escaping, double elapsed, parameters *p) {
    const rmpcc_settings *set = &p->settings;
    const double strongest[2] = {STRONGEST_PULL, STRONGEST_TURN};
    double growth = lesser(STIFFENING_RATE * elapsed, 0.8);
    w->pull = 0;
    for (int k = 0; k <= STAGES; k++) {
        const waypoint *at = &t->points[k].here;
        double factor[2] = {1, 1};
        double most[2] = {1, 1};
        double pull = 0;
        for (int i = 0; i < 2 && set->tunnel_enabled; i++) {
            double error = norm(t->errors[k][i]);
            double planned = PLANNED_TOLERANCE * tolerance_at(at, set, i);
            double softness = greater(w->softness[i], softest(at, set, i));
            double stiffer = w->stiffness[k][i] * (1 + growth * clamp(error / planned - 1, -0.25, 1));
            w->stiffness[k][i] = clamp(stiffer, 1, greater(1, strongest[i] / planned) / softness);
            most[i] = strongest[i] / greater(error, 1e-9);
            factor[i] = lesser(softness * w->stiffness[k][i], most[i]);
            pull = greater(pull, factor[i] / most[i]);
        }
        w->pull += pull / (STAGES + 1);
        stage_parameters *stage = &p[k].of;
        double tracks = !escaping;
        stage->w_contour = tracks * set->weights_contour * factor[POSITION];
        /* The lag is never softened, so that s stays with the tool. */
        stage->w_lag = tracks * set->weights_lag * greater(factor[POSITION], lesser(1, most[POSITION]));
        stage->w_orientation = tracks * set->weights_orientation * factor[ORIENTATION];
    }
}
