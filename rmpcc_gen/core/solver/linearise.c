#include "solver/linearise.h"

#include "base/fetch.h"

#define SPILLED 300 /* about how many values the generated function keeps on the stack */

/* Lanes past the horizon repeat its last stage. */
static void gather_stages(const trajectory *nominal, const parameters *p, int first, stage_arguments *to) {
    const double *inputs[DOUBLES], *states[DOUBLES], *own[DOUBLES];
    for (int lane = 0; lane < DOUBLES; lane++) {
        int k = first + lane < STAGES ? first + lane : STAGES;
        inputs[lane] = (const double *)&nominal->u[k < STAGES ? k : STAGES - 1];
        states[lane] = (const double *)&nominal->x[k];
        own[lane] = (const double *)&p[k].of;
        to->has_input[lane] = k < STAGES;
    }
    doubles_gather(inputs, AXES, to->variables);
    doubles_gather(states, 2 * AXES, to->variables + AXES);
    doubles_gather(own, OWN_PARAMETERS, to->parameters);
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

void linearise(const trajectory *nominal, const parameters *p, qp_stage *stages, linearise_work *work) {
    stage_arguments *given = &work->given;
    stage_terms *terms = &work->terms;
    for (int i = 0; i < SETTINGS; i++) {
        given->parameters[OWN_PARAMETERS + i] = doubles_splat(((const double *)&p->settings)[i]);
    }
    for (int first = 0; first <= STAGES; first += DOUBLES) {
        gather_stages(nominal, p, first, given);
        model_terms(given->variables, given->parameters, &given->has_input, (doubles *)terms);
        int with_input = lesser(DOUBLES, STAGES - first);
        write_cost(terms, stages + first, lesser(DOUBLES, STAGES + 1 - first));
        write_dynamics(terms, nominal->x + first + 1, stages + first, with_input);
        write_rows(terms, stages + first, with_input);
    }
}

void linearise_fetch(void) {
    char stack[SPILLED * sizeof(doubles)];
    const char *first = stack;
    __asm__("" : "+r"(first)); /* the compiler need not know that what is read was never written */
    fetch(first, sizeof stack);
}
