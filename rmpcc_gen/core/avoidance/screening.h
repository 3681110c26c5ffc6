/* Which barriers may bind on the trajectory under test, by bounds that are far cheaper than their distances.
 *
 * A row cannot bind if its distance is too great for the speed at which it closes. Every function here errs towards
 * "may bind". */
#pragma once

#include "avoidance/barriers.h"

/* The arm's motion on the trajectory under test. A shift of q counts as the speed that does as much to a row. */
typedef struct {
    const barriers *barriers;
    twists twists[BLOCKS];
    lanes speeds[PARTS][BLOCKS]; /* of each part, with a stage in each lane */
    lanes fastest[PART_BLOCKS];  /* the greatest of those, with a part in each lane */
    float gain;
    float approach; /* the most that a row closes for each m/s of its obstacle */
    float headroom; /* m/s: a row that is sure to have this much is not evaluated */
} screen;

/* Once a period: bound the room of every part from every obstacle, in `b->nearby`. */
void screen_bound_rooms(barriers *b);

void screen_begin(screen *sc, const barriers *b, float headroom);

bool screen_pair(const screen *sc, int pair);
bool screen_capsules(const screen *sc, int pair);

/* A bit for each part of one block of parts that has no barrier against the obstacle yet, and may need one. */
INLINE unsigned screen_parts(const screen *sc, int obstacle, int block) {
    const barriers *b = sc->barriers;
    lanes closing = sc->fastest[block] + sc->approach * b->scene->obstacles[obstacle].expected.speed;
    lanes row = sc->gain * softened(b->nearby[obstacle].rooms[block]) - closing;
    return lanes_bits(row < sc->headroom) & b->nearby[obstacle].open[block];
}

/* A closer look at one of those. */
bool screen_part(const screen *sc, int obstacle, int part);

/* The room beyond its clearance from which that row cannot bind. */
float screen_range(const screen *sc, int obstacle, int part);

/* The most by which any row's closing speed on the trajectory under test exceeds that on the nominal one. */
float screen_added_closing(const barriers *b);
