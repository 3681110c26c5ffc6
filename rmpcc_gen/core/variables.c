/* The calls of rmpcc.h for the variables of the user's own terms. */
#include <string.h>

#include "controller.h"
#include "policy/state.h"

static const variable *find_variable(const char *name) {
    for (const variable *one = model_variables; name && one->name; one++) {
        if (!strcmp(one->name, name)) {
            return one;
        }
    }
    return NULL;
}

const char *rmpcc_set_variable(rmpcc *c, const char *name, const double *values, int count) {
    const variable *found = find_variable(name);
    if (!found) {
        return "no term has a variable of that name";
    }
    if (!values || count != found->count) {
        return "the variable has another number of values";
    }
    for (int i = 0; i < count; i++) {
        if (!isfinite(values[i])) {
            return "a variable's values must be finite";
        }
    }
    for (int i = 0; i < count; i++) {
        c->policy->own_terms.numbers[found->first + i].value = values[i];
    }
    return NULL;
}

int rmpcc_get_variable(const rmpcc *c, const char *name, double *values, int most) {
    const variable *found = find_variable(name);
    for (int i = 0; found && i < found->count && i < most; i++) {
        values[i] = c->policy->own_terms.numbers[found->first + i].value;
    }
    return found ? found->count : 0;
}
