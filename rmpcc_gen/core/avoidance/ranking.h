/* The few items that have the least keys, in order. */
#pragma once

#include <string.h>

/* Give an item of `size` bytes its place among the `*count` so far, unless `most` of them have a key that is no
 * greater. `keys` and `items` have room for `most`. */
static inline void ranking_add(float *keys, void *items, int *count, int most, float key, const void *item,
                               size_t size) {
    if (*count == most && key >= keys[most - 1]) {
        return;
    }
    if (*count < most) {
        ++*count;
    }
    char *bytes = items;
    int place = *count - 1;
    for (; place && keys[place - 1] > key; place--) {
        keys[place] = keys[place - 1];
        memcpy(bytes + place * size, bytes + (place - 1) * size, size);
    }
    keys[place] = key;
    memcpy(bytes + place * size, item, size);
}
