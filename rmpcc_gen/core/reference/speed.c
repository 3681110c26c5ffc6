#include "reference/speed.h"

double stopping_speed(double distance, double acceleration, double tail) {
    double last = acceleration * tail;
    return sqrt(2 * acceleration * greater(distance, 0) + last * last) - last;
}

double speed_acceleration(const rmpcc_path *job, const rmpcc_settings *set) {
    double acceleration = greater(set->motion_acceleration, job->speed / set->motion_ramp_time);
    if (set->tunnel_enabled) { /* a servo's error grows with the acceleration, and with the square of its lag */
        double tolerance = job->tolerance[POSITION] > 0 ? job->tolerance[POSITION] : set->tunnel_position;
        double tolerated = TOLERATED_ACCELERATION * tolerance / (set->lag * set->lag + 1e-12);
        acceleration = lesser(acceleration, greater(tolerated, LEAST_TOLERATED));
    }
    bool limited = set->guard_enabled && job->envelope.acceleration > 0;
    return limited ? lesser(acceleration, PLANNED_ACCELERATION * job->envelope.acceleration) : acceleration;
}

double speed_asked(const path_point *at, double override, const rmpcc_settings *set) {
    const path *along = &at->segment->path;
    const rmpcc_path *job = &along->given;
    double braking = PLANNED_RAMP * speed_acceleration(job, set);
    double speed = process_speed(&at->segment->process, along, at->s, override, job->speed * override, braking);
    double travel = norm(at->planned.slope); /* of the tool, for a metre of s */
    double turn = norm(at->planned.turn);
    if (job->turn_speed > 0) {
        return lesser(speed / (travel + 1e-9), job->turn_speed * override / (turn + 1e-9));
    }
    if (job->joint_move) { /* its s is no length */
        return speed / greater(travel, 1);
    }
    if (set->motion_paper_spline) { /* nor is this one's */
        return speed;
    }
    /* In a blended corner, s is the length of the lines that the blend cuts off. */
    return speed / greater(greater(travel, TURN_LENGTH * turn), LEAST_TRAVEL);
}

static double curve_speed(const path_point *at, const rmpcc_settings *set) {
    double acceleration = speed_acceleration(&at->segment->path.given, set);
    return set->motion_profile ? greater(sqrt(acceleration * at->here.radius), CUSP_SPEED) : INFINITY;
}

double speed_possible(const path_point *at, const rmpcc_settings *set) {
    return lesser(curve_speed(at, set), at->guide.speed);
}

double speed_next_stop(const queue *q) {
    const segment *first = q->segments;
    double stop = lesser(queue_length(q), first->process.dwell_at);
    return q->join_speed > 0 ? lesser(stop, first->path.length + first[1].process.dwell_at) : stop;
}

/* Where the tool must have slowed, and how it may get there. */
typedef struct {
    double stop;
    double join, join_speed; /* the start of the second segment, or infinity */
    double acceleration;
} stops;

static stops stops_of(const speed_plan *sp, const queue *q, const rmpcc_settings *set) {
    const path *first = &q->segments->path;
    double stop = lesser(speed_next_stop(q), process_limit(&q->segments->process, first));
    stops found = {stop, INFINITY, 0, speed_acceleration(&first->given, set)};
    if (q->join_speed > 0) {
        path_point start;
        queue_at(q, nextafter(first->length, INFINITY), &(cursor){0}, &start);
        double asked = sp->override > 0 ? speed_asked(&start, sp->override, set) : INFINITY;
        found.join = first->length;
        found.join_speed = lesser(q->join_speed, lesser(asked, speed_possible(&start, set)));
    }
    return found;
}

/* The most speed at the end of `dt`, for a tool that starts that time at `s` with `speed`. */
static double speed_before(const stops *ahead, double s, double speed, double dt) {
    double coasted = s + dt * speed / 2;
    double most = stopping_speed(ahead->stop - coasted, ahead->acceleration, STOPPING_TAIL + dt / 2);
    if (s < ahead->join && isfinite(ahead->join)) {
        double beyond = ahead->join_speed * ahead->join_speed / (2 * ahead->acceleration);
        double slowing = stopping_speed(ahead->join + beyond - coasted, ahead->acceleration, dt / 2);
        most = lesser(most, greater(slowing, ahead->join_speed));
    }
    return most;
}

/* What one stage makes for, and how quickly. */
typedef struct {
    double speed, acceleration;
    speed_limit binding;
} goal;

static void keep_to(goal *g, double limit, speed_limit name) {
    if (limit < fabs(g->speed)) {
        g->speed = copysign(limit, g->speed);
        g->binding = name;
    }
}

/* At `time` from now, with the tool at `s`. timing.c predicts a manoeuvre by the same law. */
static goal goal_at(const speed_plan *sp, const path_point *at, double s, double time, const rmpcc_settings *set) {
    const rmpcc_path *job = &at->segment->path.given;
    const manoeuvre *m = &sp->manoeuvre;
    goal g = {speed_asked(at, sp->override, set), speed_acceleration(job, set), BY_JOB};
    bool evading = false;
    if (time < m->duration) {
        double speed =
            lesser(m->speed, stopping_speed(fabs(m->place - s), PLANNED_RAMP * g.acceleration, WAITING_TAIL));
        evading = m->place < s;
        g = (goal){m->place > s ? lesser(speed, g.speed) : -speed, g.acceleration, BY_LOOK_AHEAD};
    }
    g.acceleration = lesser(g.acceleration, at->guide.acceleration);
    keep_to(&g, curve_speed(at, set), BY_CURVE);
    keep_to(&g, at->guide.speed, BY_JOINTS);
    for (speed_limit name = BY_SINGULAR_START; name < BY_LOOK_AHEAD; name++) {
        bool outranked = evading && (name == BY_OFFSET || name == BY_TOLERANCE); /* by the need not to be touched */
        keep_to(&g, outranked ? INFINITY : sp->limits[name], name);
    }
    return g;
}

/* The tool brakes harder for a limit that it could not see coming. */
static double ramped(double speed, goal g, double dt) {
    bool sudden = g.binding >= BY_TOLERANCE && g.binding <= BY_SEPARATION && fabs(g.speed) < fabs(speed);
    double acceleration = sudden ? SUDDEN_BRAKING * g.acceleration : g.acceleration;
    bool to_job_speed = g.speed > 0 && g.binding == BY_JOB;
    if (speed >= 0 && (g.speed > speed || to_job_speed)) {
        acceleration = lesser(acceleration, greater(g.speed, speed) / SHORTEST_RAMP);
    }
    return toward(speed, g.speed, acceleration * dt);
}

/* The weight of the speed's error, such that the push on an arm that is held back is the same in any job. */
static double progress_scale(const path_point *at, const rmpcc_settings *set) {
    const path *along = &at->segment->path;
    if (set->motion_paper_spline) { /* its s runs from 0 to 1 */
        return 1 / pow(greater(along->length, 1e-3), 2);
    }
    double acceleration = speed_acceleration(&along->given, set);
    double usual = process_speed(&at->segment->process, along, at->s, 1, along->given.speed, acceleration);
    return UNIT_SPEED / lesser(usual, greater(at->guide.speed, DEFAULT_LEAST_SPEED));
}

/* The solver would ease a fixed barrier by hurrying past it, and what stands still is no reason to hurry. This is the
 * most speed along the path that it may have then. A process and a plan set their own speeds. */
static double fastest_beside_barrier(const speed_plan *sp, const queue *q, const path_point *at, double v_s,
                                     const rmpcc_settings *set) {
    const path *along = &q->segments->path;
    bool plain = set->motion_profile && !along->given.process.rows && !guide_given(along);
    if (!sp->by_fixed || !plain || sp->wanted <= CUSP_SPEED) {
        return INFINITY;
    }
    return greater(MOST_HURRY * speed_asked(at, sp->override, set), v_s);
}

/* A hindered arm is asked for a steady speed, a little above its own. A rising one would pay it to back up now, for a
 * run at the barrier later. It nears a stop only as fast as it really goes, or the braking would drive it back. */
void speed_write(speed_plan *sp, const queue *q, const path_point *points, const trajectory *nominal, parameters *p) {
    const rmpcc_settings *set = &p->settings;
    stops ahead = stops_of(sp, q, set);
    double end = speed_next_stop(q);
    double s = nominal->x->s;
    double time = 0;
    double reached = 1; /* the share of the speed asked for that a hindered arm really has */
    double most = lesser(speed_possible(points, set), speed_before(&ahead, s, 0, 0));
    double speed = lesser(nominal->x->v_s, most + SUDDEN_BRAKING * ahead.acceleration * set->period);
    sp->wanted = lesser(speed_asked(points, sp->override, set), most);
    double fastest = fastest_beside_barrier(sp, q, points, nominal->x->v_s, set);
    for (int k = 0; k <= STAGES; k++) {
        stage_parameters *stage = &p[k].of;
        const path_point *at = &points[k];
        goal g = goal_at(sp, at, s, time, set);
        if (k == 0) {
            sp->goal = g.speed;
            sp->binding = g.binding;
        }
        bool pushes = g.speed > speed || g.binding == BY_JOB || g.binding == BY_TOLERANCE;
        if (k == 0 && sp->hindered && pushes) {
            speed = lesser(ramped(speed, g, PUSHING_TIME), most);
            reached = clamp(nominal->x->v_s / greater(speed, 1e-9), 0, 1);
        }
        double next = ramped(speed, g, stage->dt);
        next = sp->hindered ? lesser(next, speed) : next;
        next = lesser(next, speed_possible(k < STAGES ? at + 1 : at, set));
        next = lesser(next, speed_before(&ahead, s, speed, reached * stage->dt));
        bool unhindered = !sp->hindered && sp->binding < BY_SINGULAR_START;
        bool at_corner = set->motion_profile && unhindered && at->here.radius < CUSP_RADIUS;
        stage->v_des = set->motion_profile ? speed : g.speed;
        stage->a_des = set->motion_profile ? (next - speed) / stage->dt : 0;
        stage->crawl = at_corner ? lesser(next, CUSP_SPEED) / 2 : 0;
        stage->length =
            lesser(lesser(end, sp->furthest), nominal->x->s + fastest * (time + greater(stage->dt, STOPPING_TAIL)));
        stage->progress_scale = progress_scale(at, set);
        s += reached * stage->dt * (speed + next) / 2;
        time += stage->dt;
        speed = next;
    }
}
