/* The obstacles of a period, checked and laid out for the distances. */
#pragma once

#include "distance/convex.h"
#include "distance/order.h"

/* One triangle of a tree, whose `half` is as in a solid. */
enum { TRIANGLE = RMPCC_TREE + 1 };

/* A box or a tree grown by a radius, or a half-space, and its motion. A tree has the box round it too. */
typedef struct {
    int kind;
    float centre[3], axes[3][3], half[3], radius;
    float velocity[3];
    float swing[3], swing_speed;  /* added to the velocity at the +z end of a capsule, and taken off at the other */
    float speed;                  /* of its fastest point */
    float trend;                  /* the share of its speed that it gains in a second; below zero as it slows */
    float doubt;                  /* the margin for its uncertainty and age */
    float margin;                 /* its own, or that of the settings */
    float reserve;                /* what the barriers add to that */
    unsigned long long may_touch; /* a bit for each part */
    const rmpcc_tree *tree;       /* or NULL */
} shape;

typedef struct {
    shape seen;     /* where it was seen, at rest. Its doubt is for its uncertainty alone */
    shape expected; /* as it will be when the period's command takes effect, if it keeps its velocity */
    float age;
    float usual_age; /* the greatest of late, which does not fall at each sighting */
    float max_speed; /* or 0 */
    float usual_speed;
    int index; /* in the caller's list */
    unsigned long long id;
} obstacle;

/* What an obstacle keeps from one period to the next. */
typedef struct {
    unsigned long long id;
    float centre[3], usual_speed, usual_age;
} obstacle_past;

typedef struct {
    int count;
    int remembered; /* how many there were in the last period */
    int marked;     /* how many have a `max_speed` */
    int moving;     /* how many move */
    obstacle obstacles[RMPCC_MAX_OBSTACLES];
    obstacle_past pasts[RMPCC_MAX_OBSTACLES];
} scene;

/* Returns the index of an obstacle that cannot be a measurement, or else -1. `elapsed` is since the last call. */
int scene_see(scene *now, const rmpcc_obstacle *obstacles, int count, double elapsed, const rmpcc_settings *set);

/* The same, with the scene in that order. The index returned is in the caller's list. */
int scene_see_in_order(scene *now, const rmpcc_obstacle *obstacles, const order *sorted, double elapsed,
                       const rmpcc_settings *set);

/* Where an obstacle of the scene is in the caller's list, or -1 if the scene has no such one. */
static inline int scene_given_index(const scene *now, int number) {
    return number >= 0 && number < now->count ? now->obstacles[number].index : -1;
}

/* One obstacle, with no past. False if it cannot be a measurement. */
bool obstacle_see(obstacle *o, const rmpcc_obstacle *given, const rmpcc_settings *set);

/* Whether a part is kept from a shape at all. Every distance of one that is not is OUT_OF_RANGE. */
static inline bool shape_repels(const shape *s, int part) {
    return part >= 64 || !(s->may_touch >> part & 1);
}

static inline bool shape_moves(const shape *s) {
    return s->speed > MOVING_SPEED;
}

INLINE vectors shape_centre(const shape *s, lanes time) {
    return plus(splat_vector(s->centre), times(splat_vector(s->velocity), time));
}

/* How far a shape will have gone at `time`, in seconds at its present velocity. */
INLINE lanes shape_travel(const shape *s, lanes time) {
    lanes changing = lanes_min(time, splat(s->trend < 0 ? -1 / s->trend : SPEEDING_TIME));
    return time + s->trend * changing * (time - changing / 2);
}

shape shape_at_rest(const shape *s);

/* These three leave the radius out. */
solid shape_solid(const shape *s, double time);
lanes shape_highest(const shape *s, vectors along, lanes time); /* of a plane, only along its own normal */
vectors shape_velocity_near(const shape *s, vectors point, lanes time);
