/* The gaps of the controller's collision barriers, with a posture in each lane. The planner's other files read
 * the geometry only through these. */
#pragma once

#include "planning/planner.h"

/* The last is no barrier. It is the height above the plane of the base, where there may be a table that nobody
 * gave. */
enum { GAP_SELF, GAP_OBSTACLE, GAP_HEIGHT, GAP_KINDS };

typedef struct {
    lanes of[GAP_KINDS];
} gaps;

/* Gaps beyond which a wider one is of no use. planning/scores.py reads them from here. */
#define AMPLE_SELF 0.04f     /* m */
#define AMPLE_OBSTACLE 0.06f /* m */
#define AMPLE_HEIGHT 0.15f   /* m */
#define AMPLE_JOINT 0.3      /* rad from a joint's margin */

static const float AMPLE_GAP[GAP_KINDS] = {AMPLE_SELF, AMPLE_OBSTACLE, AMPLE_HEIGHT};

#define CLOSING_SHARE 0.85f /* of the speed at which the barriers let a gap close, that a move is planned to use */

/* Is given the gap and the gradient of one barrier, in the lanes that have a bit in `near`. */
typedef void gap_visitor(void *context, int kind, const sample *at, unsigned near);

static inline unsigned first_lanes(int count) {
    return (1u << (count < WIDTH ? count : WIDTH)) - 1;
}

/* Before each call from Python. The separating planes are forgotten, so that no result depends on an earlier call. */
void gaps_prepare(planner *p, bool on_path);

/* Put the planner's arm in the first WIDTH postures. With fewer, the last is repeated. */
const arm *gaps_place(planner *p, const posture *postures, int count);

/* Those of the `open` lanes in which every gap is at least as needed. With `leading`, only those before the first that
 * fails, which is quicker. */
unsigned gaps_clear(planner *p, const gaps *needed, unsigned open, bool leading);

/* Visit each barrier whose gap is less than `range` in any of the `open` lanes. */
void gaps_visit(planner *p, const gaps *range, unsigned open, gap_visitor *visit, void *context);

/* The time that the barriers ask for a step of the joints by `slopes`, whose twists are `t`, or else `least_time`. */
lanes gaps_closing_time(planner *p, const lanes slopes[JOINTS], const twists *t, lanes least_time, unsigned open);

/* The least of each kind, or else its ample gap. `crowding` is 0 if all gaps are ample, and is 1 more for each barrier
 * that is at its margin. */
gaps gaps_least(planner *p, unsigned open, lanes *crowding);
