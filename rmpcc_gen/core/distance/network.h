/* The network kernel: value and gradient of a perceptron, for a stage in each lane. */
#pragma once

#include "base/model.h"
#include "tuning.h"

typedef struct {
    /* A bit for each network that has run in this step, and in one just before. The others' memory is read ahead. */
    unsigned long long used, used_before;
    lanes slopes[MOST_LAYERS][MOST_WIDTH];
    lanes front[MOST_WIDTH], back[MOST_WIDTH];
} network_work;

void network_forward(const network *net, const lanes *x, lanes *y, network_work *work);

/* The gradient of one output, after network_forward with the same `x` and `work`. */
void network_backward(const network *net, const lanes *x, int output, lanes *gradient, network_work *work);
