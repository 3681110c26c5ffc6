#include "guard/torques.h"

#define ROUNDING 1e-4f /* of an effort limit */

typedef struct {
    vectors angular, linear; /* at the base's origin */
} spatial;

static spatial sum(spatial a, spatial b) {
    return (spatial){plus(a.angular, b.angular), plus(a.linear, b.linear)};
}

static vectors times_inertia(const frame *f, const double inertia[6], vectors spin) {
    vectors local = into(f->axes, spin);
    vectors rows[3] = {vectors_of((vec){inertia[0], inertia[3], inertia[4]}),
                       vectors_of((vec){inertia[3], inertia[1], inertia[5]}),
                       vectors_of((vec){inertia[4], inertia[5], inertia[2]})};
    return out_of(f->axes, into(rows, local));
}

/* The moment and the force that give a body this motion. */
static spatial wrench_on(const tool_load *body, const frame *f, spatial velocity, spatial acceleration) {
    vectors centre = plus(f->origin, out_of(f->axes, vectors_of(vec_at(body->centre))));
    vectors moving = plus(velocity.linear, crossed(velocity.angular, centre));
    vectors speeding = plus(acceleration.linear, crossed(acceleration.angular, centre));
    vectors force = times(plus(speeding, crossed(velocity.angular, moving)), splat(body->mass));
    vectors gyroscopic = crossed(velocity.angular, times_inertia(f, body->inertia, velocity.angular));
    vectors moment = plus(times_inertia(f, body->inertia, acceleration.angular), gyroscopic);
    return (spatial){plus(moment, crossed(centre, force)), force};
}

/* The recursive Newton-Euler algorithm. The joints' speeds and accelerations are `dq` times these two factors. */
static void inverse_dynamics(const arm *a, const double *dq, lanes speed, float acceleration, vec gravity,
                             lanes torques[JOINTS]) {
    spatial velocity = {0};
    spatial speeding = {.linear = vectors_of(mul(gravity, -1))};
    spatial wrenches[JOINTS];
    for (int j = 0; j < JOINTS; j++) {
        const frame *f = &a->frames[j + 1];
        spatial own = {times(f->angular, speed * (float)dq[j]), times(f->linear, speed * (float)dq[j])};
        spatial driven = {times(f->angular, splat(acceleration * dq[j])),
                          times(f->linear, splat(acceleration * dq[j]))};
        spatial carried = {crossed(velocity.angular, own.angular),
                           plus(crossed(velocity.angular, own.linear), crossed(velocity.linear, own.angular))};
        velocity = sum(velocity, own);
        speeding = sum(speeding, sum(driven, carried));
        wrenches[j] = wrench_on(&model_links[j], f, velocity, speeding);
    }
    spatial beyond = wrench_on(&a->model->load, &a->frames[JOINTS], velocity, speeding);
    for (int j = JOINTS - 1; j >= 0; j--) {
        beyond = sum(beyond, wrenches[j]);
        torques[j] = inner(a->frames[j + 1].angular, beyond.angular) + inner(a->frames[j + 1].linear, beyond.linear);
    }
}

bool torques_can_hold(const robot_model *model, const double *q) {
    const double still[JOINTS] = {0};
    arm standing;
    arm_stand(&standing, model, q, 0);
    lanes holding[JOINTS];
    inverse_dynamics(&standing, still, splat(0), 0, vec_at(model->gravity), holding);
    bool held = true;
    for (int j = 0; j < JOINTS; j++) {
        held &= fabsf(holding[j][0]) < model_effort[j];
    }
    return held;
}

torque_limit torques_along(const stop *s, const stretch *samples) {
    vec gravity = vec_at(s->model->gravity);
    lanes holding[JOINTS];
    lanes steady[JOINTS];
    lanes stopping[JOINTS]; /* in one second */
    inverse_dynamics(&samples->arm, s->dq, splat(0), 0, gravity, holding);
    inverse_dynamics(&samples->arm, s->dq, samples->speed_share, 0, gravity, steady);
    inverse_dynamics(&samples->arm, s->dq, splat(0), -1, (vec){0}, stopping);
    torque_limit found = {0};
    for (int j = 0; j < JOINTS; j++) {
        float effort = model_effort[j];
        float held = greater(effort, fabsf(holding[j][0]) + ROUNDING * effort);
        lanes side = pick(stopping[j] < 0, splat(-1), splat(1));
        lanes spare = TORQUE_SHARE * (effort - lanes_max(side * steady[j], side * holding[j]));
        double braking = greatest(lanes_abs(stopping[j]) / lanes_max(spare, splat(LEAST_SPARE_TORQUE * effort)));
        if (greatest(lanes_max(lanes_abs(holding[j]), lanes_abs(steady[j]))) > held) {
            braking = INFINITY;
        }
        if (braking > found.braking) {
            found = (torque_limit){braking, j};
        }
    }
    return found;
}

void torques_soften(const robot_model *model, const joints *j, double period, double *dq) {
    double change[JOINTS];
    for (int i = 0; i < JOINTS; i++) {
        change[i] = dq[i] - j->dq[i];
    }
    arm standing;
    arm_stand(&standing, model, j->seen, 0);
    lanes steady[JOINTS];
    lanes changing[JOINTS];
    inverse_dynamics(&standing, j->dq, splat(1), 0, vec_at(model->gravity), steady);
    inverse_dynamics(&standing, change, splat(0), 1 / period, (vec){0}, changing);
    double share = 1;
    for (int i = 0; i < JOINTS; i++) {
        double spare = TORQUE_SHARE * (model_effort[i] - copysign(1, changing[i][0]) * steady[i][0]);
        share = lesser(share, greater(spare, LEAST_SPARE_TORQUE * model_effort[i]) / (fabs(changing[i][0]) + 1e-9));
    }
    for (int i = 0; i < JOINTS && share < 1; i++) {
        dq[i] = j->dq[i] + share * change[i];
    }
}
