#include "solver/own_terms.h"

#include <string.h>

#define LONGEST_INTERVAL 0.1 /* seconds between the changes of a variable that is taken to move, and not to jump */
#define NOTICING_PERIODS 3   /* from a change in a variable's rate to a command that answers it */

void own_terms_create(own_terms *own) {
    for (int i = 0; i < VARIABLE_NUMBERS; i++) {
        own->numbers[i].value = model_variable_defaults[i];
    }
}

void own_terms_reset(own_terms *own) {
    for (int i = 0; i < VARIABLE_NUMBERS; i++) {
        double value = own->numbers[i].value;
        own->numbers[i] = (variable_number){.value = value, .used = value};
    }
}

/* The rate comes from the smaller of the last two changes, so that a single jump gives none. */
static void estimate_rate(variable_number *n, double period) {
    n->since += period;
    double change = n->value - n->used;
    if (change == 0) {
        n->rate = n->since > 2 * n->interval ? 0 : n->rate;
        return;
    }
    bool moves = n->since <= LONGEST_INTERVAL + period / 2 && change * n->change > 0;
    double smaller = fabs(change) < fabs(n->change) ? change : n->change;
    double interval = n->rate == 0 ? n->since : (n->since + n->interval) / 2;
    n->rate = moves ? smaller / interval : 0;
    n->used = n->value;
    n->change = change;
    n->interval = n->since;
    n->since = 0;
}

static void write_variables(const own_terms *own, stage_parameters *stage) {
#if VARIABLE_NUMBERS
    for (int i = 0; i < VARIABLE_NUMBERS; i++) {
        stage->variables[i] = own->numbers[i].value;
#if OWN_BARRIERS
        stage->variable_rates[i] = own->numbers[i].rate;
#endif
    }
#endif
}

/* A barrier is taken to be where it will be when the arm has answered that stage's command. */
static void write_nominal(const trajectory *nominal, parameters *p) {
#if OWN_BARRIERS
    const rmpcc_settings *set = &p->settings;
    double time = NOTICING_PERIODS * set->period + set->delay + set->lag;
    for (int k = 0; k < STAGES; k++) {
        stage_parameters *stage = &p[k].of;
        memcpy(stage->nominal, &nominal->x[k], sizeof(state));
        memcpy(stage->nominal + sizeof(state) / sizeof(double), &nominal->u[k], sizeof(input));
        stage->lead_time = time;
        time += stage->dt;
    }
#endif
}

void own_terms_write(own_terms *own, const trajectory *nominal, parameters *p) {
    for (int i = 0; i < VARIABLE_NUMBERS; i++) {
        estimate_rate(&own->numbers[i], p->settings.period);
    }
    for (int k = 0; k <= STAGES; k++) {
        write_variables(own, &p[k].of);
    }
    write_nominal(nominal, p);
}

static void splat_all(const void *numbers, size_t size, doubles *to) {
    for (size_t i = 0; i < size / sizeof(double); i++) {
        to[i] = doubles_splat(((const double *)numbers)[i]);
    }
}

int own_terms_fault(const trajectory *nominal, const parameters *p) {
    for (int k = 0; OWN_TERMS && k <= STAGES; k++) {
        doubles x[sizeof(state) / sizeof(double)];
        doubles u[sizeof(input) / sizeof(double)];
        doubles given[sizeof(parameters) / sizeof(double)];
        doubles sums[OWN_TERMS + 1];
        splat_all(&nominal->x[k], sizeof(state), x);
        splat_all(&nominal->u[k < STAGES ? k : STAGES - 1], sizeof(input), u);
        splat_all(&p[k], sizeof(parameters), given);
        model_own_terms(x, u, given, sums);
        for (int term = 0; term < OWN_TERMS; term++) {
            if (!isfinite(sums[term][0])) {
                return term;
            }
        }
    }
    return -1;
}
