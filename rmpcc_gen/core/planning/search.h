/* A clear way of straight lines between a corridor's ends. */
#pragma once

#include "planning/corridor.h"

#define MOST_NODES 8192 /* of a tree */

typedef struct {
    lanes q[MOST_NODES / WIDTH][JOINTS]; /* a node in each lane */
    int parents[MOST_NODES];
    int count;
} search_tree;

/* Kuffner and LaValle's RRT-Connect, for at most this many tries. The way is then shortened. */
bool search_way(planner *p, const corridor *c, int tries, search_tree trees[2], polyline *way);

/* By posture_time. */
double polyline_time(const planner *p, const polyline *way);

/* `count` postures at equal times along a way. */
void polyline_resample(const planner *p, const polyline *way, int count, polyline *found);
