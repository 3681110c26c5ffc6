#include "reference.h"

#include <string.h>

#define LEVER 0.1       /* metres of path to a radian, as in the spline */
#define SETTLING 6.0    /* 1/s: the last of a stop is exponential */
#define TRIM_RATE 2.0   /* 1/s */
#define CRAWL 0.004     /* m/s through a cusp */
#define SHARP 0.01      /* metres of room in a corner */
#define LEAD_SPEED 0.25 /* m/s onto the path, at most */
#define WALL 0.88       /* the share of the tolerance that the weights hold the plan to */
#define DRIVEN 1.2      /* the share at which the tool counts as driven out */
#define GATE 0.08       /* and the share of it, at the wall, in which the pace goes to zero */
#define STIFFEN 40.0    /* 1/s */
#define MOST_FORCE 0.05 /* metres or radians: the tunnel pulls as the plain weight would on this error, at most */
#define GIVE_BELOW 0.6  /* of the wanted speed */
#define GIVE_RATE 6.0   /* 1/s */
#define LEAST_GIVE 0.05 /* the softest weight pulls at the wall with this share of the default tunnel's force */
#define DAMPING 40.0    /* on the joints' speed when blocked, or the elbow would wander after micrometres of progress */
/* Likewise at the most force against what stands still, or it would whirl at full speed to gain a millimetre: */
#define STRAIN_DAMPING 200.0
#define STRAIN_INERTIA 10.0

static const double UNIT[2] = {1, LEVER};
static const double STILL[2][RMPCC_PATH_COLUMNS] = {{[16] = 1, [29] = 1}, {[16] = 1, [29] = 1}};

static pose tool_at(const double *q) {
    pose tool;
    model_tool(q, (double *)&tool);
    return tool;
}

/* The speed from which `acceleration` stops in `distance`. */
static double stopping_speed(double distance, double acceleration) {
    double tail = acceleration / SETTLING;
    return sqrt(2 * acceleration * greater(distance, 0) + tail * tail) - tail;
}

static double toward(double value, double goal, double most) { return value + clamp(goal - value, -most, most); }

static double acceleration_of(const reference *r, const rmpcc_settings *set) {
    return greater(set->motion_acceleration, r->job.speed / set->motion_ramp_time);
}

static offset glide(offset o, double speed, double acceleration, double dt) {
    for (int i = 0; i < 2; i++) {
        double distance = UNIT[i] * norm(o.way[i]);
        if (distance + norm(o.rate[i]) < 1e-12) {
            o.way[i] = o.rate[i] = (vec){0};
            continue;
        }
        double rate = lesser(speed, stopping_speed(distance, 0.7 * acceleration)) / greater(distance, 1e-12);
        vec change = sub(mul(o.way[i], -rate), o.rate[i]);
        change = mul(change, lesser(1, acceleration * dt / greater(UNIT[i] * norm(change), 1e-12)));
        o.rate[i] = add(o.rate[i], change);
        o.way[i] = add(o.way[i], mul(sub(o.rate[i], mul(change, 0.5)), dt));
    }
    return o;
}

/* The spin about the wanted z axis that brings it nearest the tool's orientation. */
static quat spin_to(quat wanted, quat tool) {
    quat between = product(inverse(wanted), tool), spin = {{0, 0, between.v.z}, between.w};
    return quat_norm(spin) < 1e-6 ? (quat){.w = 1} : scaled(spin, 1 / quat_norm(spin));
}

static waypoint shifted(const reference *r, waypoint w, const offset *o, pose tool) {
    w.at = (pose){add(w.at.position, o->way[0]), product(quat_exp(o->way[1]), w.at.turn)};
    if (r->job.free_axis) {
        quat spin = spin_to(w.at.turn, tool.turn);
        w.at.turn = product(w.at.turn, spin), w.turn = rotated(inverse(spin), w.turn);
    }
    return w;
}

/* From a wanted pose to the tool's, along the base's axes. */
static void errors_of(pose wanted, pose tool, vec errors[2]) {
    errors[0] = sub(tool.position, wanted.position), errors[1] = quat_log(product(tool.turn, inverse(wanted.turn)));
}

void reference_reset(reference *r) {
    rmpcc_path job = r->job.table ? r->job : (rmpcc_path){STILL[0], 2, 1, .relative = 1, .speed = 0.1};
    *r = (reference){.job = job, .override = 1};
}

void reference_follow(reference *r, const rmpcc_path *job) { r->job = *job, r->opened = 0; }

void reference_open(reference *r, state *now, const rmpcc_settings *set) {
    double ahead[JOINTS], h = 1e-4;
    for (int j = 0; j < JOINTS; j++) ahead[j] = now->q[j] + h * now->dq[j];
    pose tool = tool_at(now->q);
    path_open(&r->path, &r->job, tool);
    memset(r->rows, 0, sizeof r->rows);
    waypoint start = shifted(r, path_at(&r->path, 0, r->rows), &(offset){0}, tool);
    vec moved[2], slopes[2] = {start.slope, rotated(start.at.turn, start.turn)};
    errors_of(start.at, tool, r->offset.way), errors_of(tool, tool_at(ahead), moved);

    /* The tool keeps its velocity: what is along the path is the pace, and the rest is the offset's. */
    int near = norm(r->offset.way[0]) < set->tunnel_position && norm(r->offset.way[1]) < set->tunnel_orientation;
    double along = (dot(moved[0], slopes[0]) + LEVER * LEVER * dot(moved[1], slopes[1])) / h;
    now->s = 0,
    r->pace = now->v_s = near ? clamp(along, 0, stopping_speed(r->path.length, acceleration_of(r, set))) : 0;
    for (int i = 0; i < 2; i++) r->offset.rate[i] = sub(mul(moved[i], 1 / h), mul(slopes[i], now->v_s));
    for (int k = 0; k <= STAGES; k++) r->stiffness[k][0] = r->stiffness[k][1] = 1;
    memcpy(r->last_on_path, now->q, sizeof now->q);
    if (!r->has_posture) memcpy(r->posture, now->q, sizeof r->posture);
    r->opened = r->has_posture = 1, r->give = 1, r->held_at = 0, r->joined = near && now->v_s > CRAWL;
}

/* That of a job which gives none. */
static double plain_tolerance(const rmpcc_settings *set, int i) {
    return i ? set->tunnel_orientation : set->tunnel_position;
}

static double tolerance_at(const waypoint *w, const rmpcc_settings *set, int i) {
    return w->tolerance[i] > 0 ? w->tolerance[i] : plain_tolerance(set, i);
}

static double give_at(const reference *r, const waypoint *w, const rmpcc_settings *set, int i) {
    if (!set->tunnel_enabled || w->tolerance[i] == 0) return 1;
    double plain = plain_tolerance(set, i);
    return w->tolerance[i] <= plain ? 1 : greater(r->give, LEAST_GIVE * plain / w->tolerance[i]);
}

/* Measure the tool against the path, and drag the offset after it. Returns the speed at which the offset may glide. */
static double locate(reference *r, const waypoint *here, pose tool, const rmpcc_settings *set) {
    vec errors[2], tracking[2], tangent = mul(here->slope, 1 / sqrt(dot(here->slope, here->slope) + 1e-12));
    errors_of(shifted(r, *here, &(offset){0}, tool).at, tool, errors);
    errors_of(shifted(r, *here, &r->offset, tool).at, tool, tracking);
    r->lag_error = fabs(dot(errors[0], tangent));
    r->contour_error = norm(sub(errors[0], mul(tangent, dot(errors[0], tangent))));
    r->tolerance_given = here->tolerance[0] > 0 || here->tolerance[1] > 0;
    r->gate = 1, r->away = 0;
    int on_path = 1;
    double trailing = 0;
    for (int i = 0; i < 2; i++) {
        double plain = plain_tolerance(set, i), leash = set->tunnel_leash / sqrt(UNIT[i]);
        r->errors[i] = norm(errors[i]), r->tolerance[i] = tolerance_at(here, set, i);
        double reach = lesser((plain + leash) / give_at(r, here, set, i), r->tolerance[i] + leash);
        double behind = norm(tracking[i]);
        if (behind > reach) {
            vec drag = mul(tracking[i], 1 - reach / behind);
            r->offset.way[i] =
                i ? quat_log(product(quat_exp(drag), quat_exp(r->offset.way[i]))) : add(r->offset.way[i], drag);
        }
        trailing = greater(trailing, behind / reach);
        if (set->tunnel_enabled) r->gate = lesser(r->gate, clamp((1 - r->errors[i] / r->tolerance[i]) / GATE, 0, 1));
        on_path &= norm(r->offset.way[i]) < 0.1 * lesser(plain, r->tolerance[i]) && r->errors[i] < r->tolerance[i];
        r->away += UNIT[i] * norm(r->offset.way[i]);
    }
    r->joined |= on_path;
    double speed = lesser(r->job.speed * r->override, LEAD_SPEED) * clamp(1.5 * (1 - trailing), 0.1, 1);
    return r->joined ? greater(speed, 0.1 * set->barriers_recovery_speed) : speed;
}

static double speed_at(const reference *r, const waypoint *w, double s, double pace, const rmpcc_settings *set) {
    if (!set->motion_profile) return pace;
    double acceleration = acceleration_of(r, set);
    double in_curve = greater(sqrt(acceleration * w->room), CRAWL);
    return lesser(lesser(pace, in_curve), stopping_speed(r->path.length - s, acceleration));
}

/* Returns how hard the stage pulls, as a share of the most. */
static double write_weights(reference *r, int k, const waypoint *w, const vec errors[2], double elapsed,
                            parameters *p) {
    const rmpcc_settings *set = &p->settings;
    double factor[2], most[2];
    for (int i = 0; i < 2; i++) {
        double wall = WALL * tolerance_at(w, set, i), give = give_at(r, w, set, i), *stiffness = &r->stiffness[k][i];
        double excess = clamp(norm(errors[i]) / wall - 1, -0.25, 1);
        *stiffness *= 1 + lesser(STIFFEN * elapsed, 0.8) * excess;
        *stiffness = set->tunnel_enabled ? clamp(*stiffness, 1, greater(1, MOST_FORCE / wall) / give) : 1;
        most[i] = set->tunnel_enabled ? MOST_FORCE / greater(norm(errors[i]), 1e-9) : 1;
        factor[i] = lesser(give * *stiffness, most[i]);
    }
    p->of.w_contour = set->weights_contour * factor[0];
    p->of.w_lag =
        set->weights_lag * greater(factor[0], lesser(1, most[0])); /* no give, so that s stays with the tool */
    p->of.w_orientation = set->weights_orientation * factor[1];
    return set->tunnel_enabled ? greater(factor[0] / most[0], factor[1] / most[1]) : 0;
}

static void write_pose(const reference *r, const waypoint *w, double s, parameters *p) {
    double follows = !p->settings.motion_timed; /* with no slope in s, the arm cannot hold s back */
    p->of.s = clamp(s, 0, r->path.length);
    vec_put(w->at.position, p->of.point);
    vec_put(mul(w->slope, follows), p->of.slope), vec_put(mul(w->bend, follows), p->of.bend);
    vec_put(w->at.turn.v, p->of.quaternion), p->of.quaternion[3] = w->at.turn.w;
    vec_put(mul(w->turn, follows), p->of.turn);
    p->of.free_axis[2] = r->job.free_axis != 0;
}

void reference_update(reference *r, const trajectory *plan, situation now, parameters *p) {
    const rmpcc_settings *set = &p->settings;
    const state *x = plan->x;
    double acceleration = acceleration_of(r, set);
    waypoint here = path_at(&r->path, x->s, r->rows);
    pose tool = tool_at(x->q);
    double lead_speed = locate(r, &here, tool, set);

    int astray = !r->joined || norm(r->offset.way[0]) > r->tolerance[0] || norm(r->offset.way[1]) > r->tolerance[1];
    if (!astray) r->held_at = x->s;
    double goal = astray || now.crowded ? 0 : r->job.speed * r->override * r->gate;
    double ramp = !set->motion_profile ? INFINITY : r->gate < 1 || now.crowded ? 2 * acceleration : acceleration;
    r->wanted = speed_at(r, &here, x->s, r->job.speed * r->override, set);
    double deficit = now.held_back && r->wanted > CRAWL ? GIVE_BELOW - x->v_s / r->wanted : -0.2;
    r->give = clamp(r->give * exp(-GIVE_RATE * now.elapsed * clamp(deficit, -0.2, 0.6)), 1e-4, 1);
    r->give = lesser(give_at(r, &here, set, 0), give_at(r, &here, set, 1));

    r->stillness = toward(r->stillness, set->tunnel_enabled && now.waiting > 1.5, now.elapsed);

    if (!astray && r->gate > 0) memcpy(r->last_on_path, x->q, sizeof x->q);
    r->driven_out = now.dodging && (r->errors[0] > DRIVEN * r->tolerance[0] || r->errors[1] > DRIVEN * r->tolerance[1]);

    int unhindered = set->motion_profile && !now.held_back && !astray && r->gate == 1;
    double asked = speed_at(r, &here, x->s, r->pace, set);
    int cruising = unhindered && asked == r->pace && asked > CRAWL && fabs(r->pace - goal) < 1e-9;
    r->trim = clamp(r->trim + TRIM_RATE * now.elapsed * (cruising ? 1 - x->v_s / asked : -r->trim), -0.1, 0.5);

    offset o = r->offset;
    double pace = r->pace, moving = lesser(1, fabs(x->v_s) / r->job.speed);
    double w_velocity = set->weights_joint_velocity * (pow(DAMPING, r->stillness) + STRAIN_DAMPING * r->strain);
    double strain = 0, length = greater(r->path.length, 1e-3);
    for (int k = 0; k <= STAGES; k++) {
        stage_parameters *to = &p[k].of;
        if (k) here = path_at(&r->path, x[k].s, r->rows + k), tool = tool_at(x[k].q);
        waypoint tracked = shifted(r, here, &o, tool);
        vec errors[2];
        errors_of(tracked.at, tool, errors);
        write_pose(r, &tracked, x[k].s, p + k);
        strain += write_weights(r, k, &here, errors, now.elapsed, p + k) / (STAGES + 1);
        to->v_des = speed_at(r, &here, x[k].s, (1 + r->trim) * (set->motion_profile ? pace : goal), set);
        to->a_des = 0;
        to->crawl = unhindered && here.room < SHARP ? lesser(to->v_des, CRAWL) / 2 : 0;
        if (k && set->motion_profile) p[k - 1].of.a_des = (to->v_des - p[k - 1].of.v_des) / p[k - 1].of.dt;
        to->length = astray ? r->held_at : r->path.length;
        to->progress_scale = set->motion_paper_spline ? 1 / (length * length) : 0.1 / r->job.speed;
        to->w_velocity = w_velocity;
        to->w_acceleration = set->weights_joint_acceleration * (k ? 1 : set->weights_first_acceleration) *
                             (1 + STRAIN_INERTIA * r->strain);
        to->w_posture = set->weights_posture * moving;
        memcpy(to->posture, r->posture, sizeof r->posture), memcpy(to->q, x[k].q, sizeof x[k].q);
        pace = toward(pace, goal, ramp * to->dt), o = glide(o, lead_speed, acceleration, to->dt);
    }
    r->strain += lesser(1, 20 * now.elapsed) * (!now.dodging * strain - r->strain);
    r->pace = toward(r->pace, goal, ramp * set->period);
    r->offset = glide(r->offset, lead_speed, acceleration, set->period);
}

void reference_set_aside(parameters *p, const double *posture, double weight) {
    stage_parameters *to = &p->of;
    to->w_contour = to->w_lag = to->w_orientation = to->v_des = to->a_des = to->crawl = 0;
    to->w_posture = weight, to->w_velocity = p->settings.weights_joint_velocity;
    to->w_acceleration = STRAIN_INERTIA * p->settings.weights_joint_acceleration;
    memcpy(to->posture, posture, sizeof to->posture);
}

void reference_rejoin(reference *r, const state *now) {
    pose tool = tool_at(now->q);
    errors_of(shifted(r, path_at(&r->path, now->s, r->rows), &(offset){0}, tool).at, tool, r->offset.way);
    r->offset.rate[0] = r->offset.rate[1] = (vec){0}, r->pace = 0;
}
