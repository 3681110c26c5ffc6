/* Each parameter of the solver has one owner, and this calls them in turn. docs/architecture.md lists them. */
#include <string.h>

#include "policy/state.h"
#include "reference/posture.h"

/* The share of its speed that is left to a tool at the edge of its tolerance. On a move of the joints, the tool's pose
 * alone would let an arm that was pushed aside pass a singularity into another branch, so its joints count too. */
static double tolerated_share(const policy *c) {
    const location *tool = &c->target.tool;
    double share = 1;
    for (int i = 0; i < 2 && c->settings->tunnel_enabled; i++) {
        share = lesser(share, (1 - tool->errors[i] / tool->tolerance[i]) / SLOWING_BAND);
    }
    for (int j = 0; j < JOINTS && policy_job(c)->joint_move; j++) {
        share = lesser(share, 2 * (1 - fabs(c->nominal.x->q[j] - c->target.points->guide.q[j]) / APPROACH_LEASH));
    }
    return greater(share, 0);
}

static void look_ahead(policy *c, double elapsed) {
    const rmpcc_settings *set = c->settings;
    bool enabled = set->motion_look_ahead && set->motion_profile && !set->motion_timed && !c->streaming;
    double top_speed =
        lesser(c->allowance.path_speed, greater(policy_job(c)->speed * c->speed.override, BACKING_UP_SPEED));
    bool on_path = c->modes.leg == ON_PATH && c->modes.danger != ESCAPING;
    if (!enabled || !on_path || policy_idle(c) || top_speed < CUSP_SPEED) {
        lookahead_drop(&c->lookahead);
        return;
    }
    outlook o = {
        .queue = &c->queue,
        .now = c->nominal.x,
        .tool = c->target.tool.pose.position,
        .override = c->speed.override,
        .top_speed = top_speed,
        .model = &c->guard->model,
        .scene = &c->guard->scene,
        .settings = set,
    };
    c->barriers.budget -= lookahead_update(&c->lookahead, &o, elapsed);
}

static double limit_to(const policy *c, double share) {
    return share < 1 ? share * speed_asked(c->target.points, c->speed.override, c->settings) : INFINITY;
}

static void write_speed(policy *c) {
    speed_plan *sp = &c->speed;
    const queue *q = &c->queue;
    bool off_path = mode_off_path(&c->modes, &c->target.tool) || c->barriers.escaping;
    bool leaving_singularity = q->segments->approach && c->modes.singular_start;
    double share = tolerated_share(c);
    sp->limits[BY_SINGULAR_START] = leaving_singularity ? q->segments[1].path.given.speed * sp->override : INFINITY;
    sp->limits[BY_OFFSET] = off_path ? 0 : INFINITY;
    sp->limits[BY_TOLERANCE] = limit_to(c, share);
    sp->limits[BY_CROWDING] = limit_to(c, policy_crowding_share(c));
    sp->limits[BY_ENVELOPE] = PLANNED_SPEED * c->allowance.envelope_speed;
    sp->limits[BY_SEPARATION] = c->allowance.separation.speed;
    sp->manoeuvre = c->lookahead.manoeuvre;
    if (!off_path || sp->manoeuvre.duration > 0) {
        c->left_at = c->nominal.x->s;
    }
    sp->furthest = off_path && sp->manoeuvre.duration <= 0 ? c->left_at : INFINITY;
    sp->hindered = c->modes.hindrance != UNHINDERED;
    if (c->streaming) {
        streaming_write_speed(c, share);
    } else {
        sp->by_fixed = c->modes.hindrance == FIXED_BARRIER;
        speed_write(sp, q, c->target.points, &c->nominal, c->parameters);
    }
}

/* Once on its path, even a paused tool comes back. */
static double gliding_speed(const policy *c) {
    double override = c->speed.override;
    double speed = lesser(policy_job(c)->speed * override, LEAD_IN_SPEED);
    if (c->modes.leg == ON_PATH) {
        double share = clamp(c->has_path ? override : 0, 0.1, 1);
        speed = greater(speed, share * c->settings->barriers_recovery_speed);
    }
    return lesser(speed, c->allowance.path_speed);
}

static void write_weights(policy *c, double elapsed) {
    bool beside_person = isfinite(c->allowance.separation.speed); /* the tool is not to slide along a hand */
    bool held_back = c->modes.hindrance == FIXED_BARRIER && !beside_person && c->speed.goal > CUSP_SPEED;
    double reached = held_back ? c->nominal.x->v_s / c->speed.goal : 1;
    weights_soften(&c->weights, &c->target.points->here, reached, elapsed, c->settings);
    weights_write(&c->weights, &c->target, c->barriers.escaping, elapsed, c->parameters);
}

/* The elbow of an arm that has stalled against something would wander to gain micrometres. An arm that is slowed for
 * a person has not stalled, and this damping would keep it from speeding up again. */
static void write_damping(policy *c, double elapsed) {
    double pull = PULL_FORCE * c->weights.pull;
    double stalled = c->speed.binding == BY_SEPARATION ? 0 : clamp(c->progress.waiting - STALLED_AFTER, 0, 1);
    double fixed = pull + STALLED_FORCE * stalled;
    forces now = {c->force + pull, c->modes.hindrance == MOVING_OBSTACLE ? 0 : fixed};
    damping_write(&c->damping, now, c->barriers.escaping, elapsed, c->parameters);
}

/* A plan's posture draws the arm only while the job may go on. */
static double guide_weight(const policy *c) {
    const segment *in = c->queue.segments;
    double allowed = c->allowance.path_speed / lesser(in->path.given.speed, APPROACH_SPEED);
    double share = lesser(lesser(c->speed.override, 1), allowed);
    double fading = in->path.length > GUIDE_FADE ? clamp((in->path.length - c->nominal.x->s) / GUIDE_FADE, 0, 1) : 1;
    return share * share * (in->path.given.joint_move ? APPROACH_WEIGHT : fading * GUIDE_WEIGHT);
}

static void write_posture(policy *c) {
    attraction to = {
        .escape = c->barriers.escaping ? c->escape.way : NULL,
        .refuge = c->escape.best.q,
        .leaning = c->escape.leaning,
        .guided = guide_weight(c),
        .home = c->home,
        .homing = c->settings->weights_posture * lesser(1, fabs(c->nominal.x->v_s) / policy_job(c)->speed),
        .undamped = c->settings->weights_joint_velocity / c->parameters->of.w_velocity,
    };
    if (c->streaming) {
        streaming_attract(c, &to);
    }
    posture_write(to, c->target.points, &c->nominal, c->barriers.jacobians, c->parameters);
}

static void watch_for_escape(policy *c) {
    const location *tool = &c->target.tool;
    if (!mode_off_path(&c->modes, tool) && c->modes.danger != ESCAPING && tolerated_share(c) > 0) {
        memcpy(c->escape.home, c->nominal.x->q, sizeof c->escape.home);
    }
    escape_update(&c->escape, &c->modes, tool, policy_job(c), &c->nominal, &c->allowance, &c->barriers, c->parameters);
    if (c->barriers.escaping) {
        target_rejoin(&c->target);
    }
}

void policy_write_problem(policy *c) {
    double elapsed = greater(c->elapsed, c->settings->period);
    if (c->streaming) {
        allowance_update(&c->allowance, c->guard, &c->stream.heading, greater(c->stream.speed, UNIT_SPEED),
                         &c->barriers);
    } else {
        double asked = speed_asked(c->target.points, c->speed.override, c->settings);
        allowance_update(&c->allowance, c->guard, &c->target.points->here, asked, &c->barriers);
    }
    watch_for_escape(c);
    look_ahead(c, elapsed);
    target_write(&c->target, &c->nominal, c->barriers.tools, gliding_speed(c), c->parameters);
    write_speed(c);
    write_weights(c, elapsed);
    write_damping(c, elapsed);
    write_posture(c);
    allowance_write(&c->allowance, c->guard, &c->barriers, &c->nominal, c->parameters);
    own_terms_write(&c->own_terms, &c->nominal, c->parameters);
}
