/* Zeroed memory that starts on a cache line. Unlike aligned_alloc and memset, calloc leaves unused pages untouched. */
#pragma once

#include <stdlib.h>

#define CACHE_LINE 64 /* bytes */

/* calloc's own pointer is kept just before the block. */
static inline void *aligned_create(size_t size) {
    char *memory = calloc(1, size + 2 * CACHE_LINE);
    if (!memory) {
        return NULL;
    }
    void **block = (void **)(memory + 2 * CACHE_LINE - (size_t)memory % CACHE_LINE);
    block[-1] = memory;
    return block;
}

static inline void aligned_destroy(void *block) {
    free(((void **)block)[-1]);
}
