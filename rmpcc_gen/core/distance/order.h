/* The obstacles in the order of their ids, so that the order of the caller's list does not matter. */
#pragma once

#include "rmpcc.h"

typedef struct {
    unsigned long long id;
    int index; /* in the caller's list, which decides between equal ids */
} entry;

typedef struct {
    int count;
    entry entries[RMPCC_MAX_OBSTACLES];
} order;

/* It takes one pass if the last order still holds. */
void order_update(order *o, const rmpcc_obstacle *obstacles, int count);
