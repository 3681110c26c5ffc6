/* Reading memory before it is needed. A loop that sleeps between steps finds its caches empty, and memory that is read
 * in one sweep comes several times as fast as memory that is waited for line by line. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "base/memory.h"

/* All of it must be readable. These are loads, since a CPU drops most of a long run of prefetch instructions. */
__attribute__((no_sanitize_address)) static inline void fetch_between(const void *first, const void *end) {
    for (uintptr_t at = (uintptr_t)first; at < (uintptr_t)end; at = (at | (CACHE_LINE - 1)) + 1) {
        (void)*(const volatile char *)at;
    }
}

static inline void fetch(const void *first, size_t bytes) {
    fetch_between(first, (const char *)first + bytes);
}
