#include "distance/network.h"

#include "base/fetch.h"

/* Eight outputs at once, so that their sums stay in registers. */
INLINE void tile(const float *weights, const lanes *in, int inputs, lanes sums[8]) {
    for (int i = 0; i < inputs; i++, weights += 8) {
#pragma GCC unroll 8
        for (int j = 0; j < 8; j++) {
            sums[j] += weights[j] * in[i];
        }
    }
}

/* The same weights the other way: eight of the layer's inputs at once, from all its outputs. */
INLINE void tile_back(const layer *l, int first, const lanes *in, lanes sums[8]) {
    for (int output = 0; output < l->outputs; output += 8) {
        const float *weights = model_weights + l->weights + output * l->inputs + 8 * first;
        for (int i = 0; i < 8; i++) {
#pragma GCC unroll 8
            for (int j = 0; j < 8; j++) {
                sums[j] += weights[8 * j + i] * in[output + i];
            }
        }
    }
}

/* Read ahead the code and the weights of a network that has not run of late. */
static void warm(const network *net, network_work *work) {
    unsigned long long bit = 1ull << (net - model_networks) % 64;
    bool cold = !((work->used | work->used_before) & bit);
    work->used |= bit;
    if (cold) {
        fetch_between(net->code, net->code_end);
        fetch_between(model_weights + net->layers->weights, model_weights + net->layers[net->depth - 1].biases);
    }
}

/* A layer with ReLU or, if it is `smooth`, with a parabola in place of the corner. The slopes are for the way back. */
static void hidden(const layer *l, int smooth, const lanes *restrict in, lanes *restrict out, lanes *restrict slopes) {
    for (int first = 0; first < l->outputs; first += 8) {
        lanes sums[8];
#pragma GCC unroll 8
        for (int j = 0; j < 8; j++) {
            sums[j] = splat(model_weights[l->biases + first + j]);
        }
        tile(model_weights + l->weights + first * l->inputs, in, l->inputs, sums);
#pragma GCC unroll 8
        for (int j = 0; j < 8; j++) {
            lanes slope = smooth ? lanes_min(lanes_max(sums[j] + 0.5f, splat(0)), splat(1)) : truth(sums[j] > 0);
            slopes[first + j] = slope;
            out[first + j] = slope * (smooth ? sums[j] + 0.5f - 0.5f * slope : sums[j]);
        }
    }
}

void network_forward(const network *net, const lanes *x, lanes *y, network_work *work) {
    lanes *in = work->front;
    lanes *out = work->back;
    lanes base;
    warm(net, work);
    net->encode(x, in, &base);
    for (int depth = 0; depth < net->depth - 1; depth++) {
        hidden(&net->layers[depth], net->smooth, in, out, work->slopes[depth]);
        lanes *done = out;
        out = in;
        in = done;
    }
    const layer *last = &net->layers[net->depth - 1];
    for (int output = 0; output < last->outputs; output++) {
        const float *weights = model_weights + last->weights + output * last->inputs;
        lanes sums[4] = {base + model_weights[last->biases + output]};
        for (int i = 0; i < last->inputs; i += 4) {
#pragma GCC unroll 4
            for (int j = 0; j < 4; j++) {
                sums[j] += weights[i + j] * in[i + j];
            }
        }
        y[output] = sums[0] + sums[1] + (sums[2] + sums[3]);
    }
}

void network_backward(const network *net, const lanes *x, int output, lanes *gradient, network_work *work) {
    lanes *in = work->front;
    lanes *out = work->back;
    const layer *last = &net->layers[net->depth - 1];
    const float *weights = model_weights + last->weights + output * last->inputs;
    for (int i = 0; i < last->inputs; i++) {
        in[i] = weights[i] * work->slopes[net->depth - 2][i];
    }
    for (int depth = net->depth - 2; depth >= 0; depth--) {
        const layer *l = &net->layers[depth];
        for (int first = 0; first < l->inputs; first += 8) {
            lanes sums[8] = {0};
            tile_back(l, first, in, sums);
#pragma GCC unroll 8
            for (int j = 0; j < 8; j++) {
                out[first + j] = depth ? sums[j] * work->slopes[depth - 1][first + j] : sums[j];
            }
        }
        lanes *done = out;
        out = in;
        in = done;
    }
    net->adjoint(x, in, gradient);
}
