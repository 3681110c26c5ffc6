#include "distance/order.h"

#include <stdbool.h>
#include <stddef.h>
#include <string.h>

static bool comes_before(entry a, entry b) {
    return a.id < b.id || (a.id == b.id && a.index < b.index);
}

static void sift_down(entry *heap, int top, int count) {
    entry moved = heap[top];
    for (int child = 2 * top + 1; child < count; child = 2 * top + 1) {
        child += child + 1 < count && comes_before(heap[child], heap[child + 1]);
        if (!comes_before(moved, heap[child])) {
            break;
        }
        heap[top] = heap[child];
        top = child;
    }
    heap[top] = moved;
}

/* qsort may allocate memory, which a step must not. */
static void heap_sort(entry *entries, int count) {
    for (int top = count / 2 - 1; top >= 0; top--) {
        sift_down(entries, top, count);
    }
    for (int last = count - 1; last > 0; last--) {
        entry greatest = entries[0];
        entries[0] = entries[last];
        entries[last] = greatest;
        sift_down(entries, 0, last);
    }
}

void order_update(order *o, const rmpcc_obstacle *obstacles, int count) {
    bool sorted = true;
    for (int i = 0; i < count; i++) {
        entry *one = &o->entries[i];
        one->index = count == o->count ? one->index : i;
        /* The caller's array need not be aligned. */
        memcpy(&one->id, (const char *)(obstacles + one->index) + offsetof(rmpcc_obstacle, id), sizeof one->id);
        sorted &= i == 0 || comes_before(one[-1], *one);
    }
    o->count = count;
    if (!sorted) {
        heap_sort(o->entries, count);
    }
}
