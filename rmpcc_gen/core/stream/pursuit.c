#include "stream/pursuit.h"

#include "reference/speed.h"

/* The position or the orientation, in metres from where the reference now is. */
typedef struct {
    vec place, velocity;
    vec goal, goal_velocity;
    double speed, rising, braking;   /* the limits */
    double room, reaction, stopping; /* of an overrun, and the acceleration that ends it */
} chase;

/* From afar, only the part of the goal's velocity that leads away counts. The rest would bend the way there. */
static vec wanted_velocity(const chase *c) {
    vec error = sub(c->goal, c->place);
    double distance = norm(error);
    vec towards = unit(error);
    double near = clamp(2 - distance / PURSUIT_RANGE, 0, 1);
    double braking = PLANNED_RAMP * lesser(c->braking, GENTLE_ACCELERATION);
    double closing = lesser(GENTLE_SPEED, stopping_speed(distance, braking, 1 / PURSUIT_GAIN));
    closing += (1 - near) * greater(dot(c->goal_velocity, towards), 0);
    vec wanted = add(mul(c->goal_velocity, near), mul(towards, closing));
    double stoppable = stopping_speed(dot(error, unit(wanted)) + c->room, c->stopping, c->reaction);
    return at_most(wanted, lesser(c->speed, stoppable));
}

static void chase_for(chase *c, double seconds) {
    int steps = greater(round(seconds / PURSUIT_STEP), 1);
    double dt = seconds / steps;
    double response = 1 - exp(-dt / PURSUIT_RESPONSE);
    double coasting = exp(-dt / COASTING_TIME);
    for (int step = 0; step < steps; step++) {
        vec wanted = wanted_velocity(c);
        double acceleration = norm(wanted) < norm(c->velocity) ? c->braking : c->rising;
        c->velocity = add(c->velocity, at_most(mul(sub(wanted, c->velocity), response), acceleration * dt));
        c->place = add(c->place, mul(c->velocity, dt));
        c->goal = add(c->goal, mul(c->goal_velocity, dt));
        c->goal_velocity = mul(c->goal_velocity, coasting);
    }
}

static chase chase_of(const pursuit *p, int kind, vec error, vec goal_velocity, stream_limits most, overrun allowed) {
    double length = STREAM_LENGTH_OF[kind];
    double braking = lesser(PURSUIT_ACCELERATION, most.acceleration);
    return (chase){
        .velocity = mul(p->reference.velocity[kind], length),
        .goal = mul(error, length),
        .goal_velocity = mul(goal_velocity, length),
        .speed = length * most.speed[kind],
        .rising = lesser(GENTLE_ACCELERATION + ACCELERATION_PER_SPEED * length * p->recent_speed[kind], braking),
        .braking = braking,
        .room = length * allowed.room[kind],
        .reaction = allowed.time,
        .stopping = lesser(braking, kind == POSITION ? PURSUIT_ACCELERATION : TURN_BRAKING),
    };
}

void pursuit_advance(pursuit *p, moving_pose goal, stream_limits most, overrun allowed, const parameters *stages,
                     pose poses[STAGES + 1]) {
    vec errors[2];
    vec ways[STAGES + 1][2] = {0};
    pose_errors(p->reference.at, goal.at, errors);
    for (int i = 0; i < 2; i++) {
        double remembered = p->recent_speed[i] * exp(-stages->settings.period / SPEED_MEMORY);
        p->recent_speed[i] = greater(norm(goal.velocity[i]), remembered);
        chase c = chase_of(p, i, errors[i], goal.velocity[i], most, allowed);
        for (int k = 0; k < STAGES; k++) {
            chase_for(&c, stages[k].of.dt);
            ways[k + 1][i] = mul(c.place, 1 / STREAM_LENGTH_OF[i]);
            if (k == 0) {
                p->reference.velocity[i] = mul(c.velocity, 1 / STREAM_LENGTH_OF[i]);
            }
        }
    }
    for (int k = 0; k <= STAGES; k++) {
        poses[k] = pose_moved(p->reference.at, ways[k]);
    }
    p->reference.at = poses[1];
}

void pursuit_drag(pursuit *p, const vec way[2]) {
    p->reference.at = pose_moved(p->reference.at, way);
}
