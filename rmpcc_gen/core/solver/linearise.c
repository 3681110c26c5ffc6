#include "solver/linearise.h"

/* Lanes past the horizon repeat its last stage. */
static void gather_stages(const trajectory *nominal, const parameters *p, int first, stage_arguments *to) {
    const double *inputs[DOUBLES], *states[DOUBLES], *early[DOUBLES], *late[DOUBLES];
    for (int lane = 0; lane < DOUBLES; lane++) {
        int k = first + lane < STAGES ? first + lane : STAGES;
        inputs[lane] = (const double *)&nominal->u[k < STAGES ? k : STAGES - 1];
        states[lane] = (const double *)&nominal->x[k];
        early[lane] = (const double *)&p[k].of;
        late[lane] = early[lane] + AFTER_SLOTS;
        to->has_input[lane] = k < STAGES;
    }
    doubles_gather(inputs, AXES, to->variables);
    doubles_gather(states, 2 * AXES, to->variables + AXES);
    doubles_gather(early, BEFORE_SLOTS, to->parameters);
    doubles_gather(late, OWN_PARAMETERS - AFTER_SLOTS, to->parameters + BEFORE_SLOTS);
}

/* Terms of the first `used` stages, to the member that is at `first` in the first of them. */
static void scatter(const doubles *terms, int count, double *first, int used) {
    double *to[DOUBLES];
    for (int lane = 0; lane < used; lane++) {
        to[lane] = (double *)((char *)first + lane * sizeof(qp_stage));
    }
    doubles_scatter(terms, count, to, used);
}

static void write_cost(const stage_terms *terms, qp_stage *s, int used) {
    for (int third = 0; third < 3; third++) {
        scatter(terms->gradient + third * AXES, AXES, s->gradient + third * SPAN, used);
    }
    scatter(terms->hessian, HESSIAN_ENTRIES, s->hessian, used);
}

/* `following` has the state that follows each stage. */
static void write_dynamics(const stage_terms *terms, const state *following, qp_stage *s, int used) {
    scatter(terms->coast, AXES, s->coast, used);
    scatter(terms->push, AXES, s->push, used);
    scatter(terms->speed_up, AXES, s->speed_up, used);
    scatter(terms->next, AXES, s->gap, used);
    scatter(terms->next + AXES, AXES, s->gap + SPAN, used);
    for (int lane = 0; lane < used; lane++) {
        const double *next = (const double *)&following[lane];
        for (int i = 0; i < AXES; i++) {
            s[lane].gap[i] -= next[i];
            s[lane].gap[SPAN + i] -= next[AXES + i];
        }
    }
}

static void write_rows(const stage_terms *terms, qp_stage *s, int used) {
    scatter(terms->rows, ROWS, s->offset, used);
    for (int lane = 0; lane < used; lane++) {
        for (int r = 0; r < ROWS; r++) {
            if (s[lane].weight[r] == 0) {
                continue;
            }
            for (int entry = model_first_slope[r]; entry < model_first_slope[r + 1]; entry++) {
                s[lane].rows[r][model_slope_places[entry]] = terms->slopes[entry][lane];
            }
        }
    }
}

static bool has_weight(const qp_stage *s, int used, int row) {
    for (int lane = 0; lane < used; lane++) {
        if (s[lane].weight[row] > 0) {
            return true;
        }
    }
    return false;
}

/* Lanes from `used` on repeat the one before. */
static void gather_slot(const parameters *p, int used, int slot, slot_arguments *to) {
    for (int lane = 0; lane < DOUBLES; lane++) {
        const stage_parameters *stage = &p[lane < used ? lane : used - 1].of;
        to->distance[lane] = stage->distance[slot];
        for (int j = 0; j < JOINTS; j++) {
            to->gradient[j][lane] = stage->distance_gradient[j * SLOTS + slot];
        }
        to->clearance[lane] = stage->clearance[slot];
        to->approach[lane] = stage->approach[slot];
    }
}

static void write_slots(const parameters *p, qp_stage *s, int used, linearise_work *work) {
    const stage_arguments *given = &work->given;
    for (int slot = 0; slot < SLOTS; slot++) {
        int row = FIRST_SLOT_ROW + slot;
        if (!has_weight(s, used, row)) {
            continue;
        }
        gather_slot(p, used, slot, &work->slot_given);
        model_slot_terms(given->variables, given->parameters, (doubles *)&work->slot_given, (doubles *)&work->slot);
        for (int lane = 0; lane < used; lane++) {
            s[lane].offset[row] = work->slot.row[lane];
            for (int entry = 0; entry < SLOT_ENTRIES; entry++) {
                s[lane].rows[row][model_slot_places[entry]] = work->slot.slopes[entry][lane];
            }
        }
    }
}

void linearise(const trajectory *nominal, const parameters *p, qp_stage *stages, linearise_work *work) {
    stage_arguments *given = &work->given;
    stage_terms *terms = &work->terms;
    for (int i = 0; i < SETTINGS; i++) {
        given->parameters[SHARED_PARAMETERS + i] = doubles_splat(((const double *)&p->settings)[i]);
    }
    for (int first = 0; first <= STAGES; first += DOUBLES) {
        gather_stages(nominal, p, first, given);
        model_terms(given->variables, given->parameters, &given->has_input, (doubles *)terms);
        int with_input = lesser(DOUBLES, STAGES - first);
        write_cost(terms, stages + first, lesser(DOUBLES, STAGES + 1 - first));
        write_dynamics(terms, nominal->x + first + 1, stages + first, with_input);
        write_rows(terms, stages + first, with_input);
        write_slots(p + first, stages + first, with_input, work);
    }
}
