#include "stream/schedule.h"

static curve_point point_at(const schedule *sc, double s, int *span) {
    return curve_point_at(&sc->curve, s / SCHEDULE_SPEED, span);
}

/* The rate is that which keeps most of the reference's velocity. The blend takes the rest. */
double schedule_open(schedule *sc, const pose_polyline *chunk, moving_pose from, double delay, stream_limits most) {
    curve_build(&sc->curve, chunk, from, delay, most);
    sc->span = 0;
    curve_point start = point_at(sc, 0, &sc->span);
    double along = STANDING_SPEED * STANDING_SPEED;
    double square = along;
    for (int i = 0; i < 2; i++) {
        vec weighted = mul(start.motion.velocity[i], STREAM_LENGTH_OF[i] * STREAM_LENGTH_OF[i]);
        along += dot(weighted, from.velocity[i]);
        square += dot(weighted, start.motion.velocity[i]);
    }
    double rate = clamp(along / square, 0, start.most_rate);
    pose_errors(start.motion.at, from.at, sc->join.way);
    for (int i = 0; i < 2; i++) {
        sc->join.rate[i] = sub(from.velocity[i], mul(start.motion.velocity[i], rate));
    }
    return rate * SCHEDULE_SPEED;
}

moving_pose schedule_reference(schedule *sc, double s, double v_s) {
    moving_pose found = point_at(sc, s, &sc->span).motion;
    found.at = pose_moved(found.at, sc->join.way);
    for (int i = 0; i < 2; i++) {
        found.velocity[i] = add(mul(found.velocity[i], v_s / SCHEDULE_SPEED), sc->join.rate[i]);
    }
    return found;
}

/* A critically damped spring, within the limits of speed and acceleration. */
static offset blended(offset o, double speed, double acceleration, double dt) {
    double response = 1 - exp(-2 * JOIN_FREQUENCY * dt);
    for (int i = 0; i < 2; i++) {
        vec wanted = at_most(mul(o.way[i], -JOIN_FREQUENCY / 2), speed / STREAM_LENGTH_OF[i]);
        vec change = at_most(mul(sub(wanted, o.rate[i]), response), acceleration * dt / STREAM_LENGTH_OF[i]);
        o.way[i] = add(o.way[i], mul(add(o.rate[i], mul(change, 0.5)), dt));
        o.rate[i] = add(o.rate[i], change);
    }
    return o;
}

void schedule_points(schedule *sc, const trajectory *nominal, double speed, const parameters *p, path_point *points) {
    offset join = sc->join;
    int span = sc->span;
    for (int k = 0; k <= STAGES; k++) {
        path_point *at = &points[k];
        at->s = clamp(nominal->x[k].s, 0, SCHEDULE_SPEED * curve_duration(&sc->curve));
        curve_point on = point_at(sc, at->s, &span);
        at->here.at = pose_moved(on.motion.at, join.way);
        at->here.slope = mul(on.motion.velocity[POSITION], 1 / SCHEDULE_SPEED);
        at->here.bend = mul(on.acceleration, 1 / (SCHEDULE_SPEED * SCHEDULE_SPEED));
        at->here.turn = mul(rotated(inverse(at->here.at.turn), on.motion.velocity[ORIENTATION]), 1 / SCHEDULE_SPEED);
        join = blended(join, lesser(speed, GENTLE_SPEED), sc->curve.acceleration, p[k].of.dt);
        if (k == 0) {
            sc->join = join;
        }
    }
}

/* A reference that cannot take up a new chunk near its curve comes back to it before it goes on. */
static double joined_share(const schedule *sc) {
    double speed = stream_length(sc->join.rate);
    double furthest = stream_length(sc->join.way) + speed * speed / (2 * sc->curve.acceleration);
    return clamp(3 - furthest / JOIN_LENGTH, 0, 1);
}

/* The rate that makes up for a delay, and the most that the limits allow. */
typedef struct {
    double wanted, most;
} rates;

static rates rates_at(const curve_point *at, double elapsed, schedule_limits most, double override) {
    const vec *velocity = at->motion.velocity;
    double speed = greater(norm(velocity[POSITION]), TURN_LENGTH * norm(velocity[ORIENTATION]));
    double wanted = clamp(1 + (elapsed - at->due) / CATCH_UP_TIME, 0, MOST_RATE);
    double slowed = override < 1 ? override : MOST_RATE;
    return (rates){wanted, lesser(most.share * slowed, most.speed / greater(speed, 1e-9))};
}

static double ramped(double rate, rates to, double acceleration, double dt) {
    double eased = rate + (to.wanted - rate) * (1 - exp(-dt / RATE_RESPONSE));
    double braking = rate > to.most ? SUDDEN_BRAKING * acceleration : acceleration;
    return clamp(lesser(eased, to.most), rate - braking * dt, rate + acceleration * dt);
}

/* As in speed_write, a hindered arm is asked for a steady rate, a little above its own. */
void schedule_write(schedule *sc, schedule_limits most, speed_plan *sp, const trajectory *nominal, parameters *p) {
    most.share = lesser(most.share, joined_share(sc));
    int span = sc->span;
    double s = nominal->x->s;
    curve_point at = point_at(sc, s, &span);
    double rate = lesser(nominal->x->v_s / SCHEDULE_SPEED, at.most_rate);
    double reached = 1;
    for (int k = 0; k <= STAGES; k++) {
        stage_parameters *stage = &p[k].of;
        double speed = greater(stream_length(at.motion.velocity), STANDING_SPEED);
        double acceleration = sc->curve.acceleration / speed;
        rates to = rates_at(&at, most.elapsed, most, sp->override);
        if (k == 0) {
            sp->goal = SCHEDULE_SPEED * lesser(lesser(to.wanted, to.most), at.most_rate);
        }
        if (k == 0 && sp->hindered && to.most > rate) {
            rate = lesser(ramped(rate, to, acceleration, PUSHING_TIME), at.most_rate);
            reached = clamp(nominal->x->v_s / greater(SCHEDULE_SPEED * rate, 1e-9), 0, 1);
        }
        double next = ramped(rate, to, acceleration, stage->dt);
        next = sp->hindered ? lesser(next, rate) : next;
        double stride = reached * stage->dt * SCHEDULE_SPEED / 2;
        next = lesser(next, point_at(sc, s + stride * (rate + lesser(next, rate)), &span).most_rate);
        stage->v_des = SCHEDULE_SPEED * rate;
        stage->a_des = SCHEDULE_SPEED * (next - rate) / stage->dt;
        stage->crawl = 0;
        stage->length = lesser(SCHEDULE_SPEED * curve_duration(&sc->curve), sp->furthest);
        stage->progress_scale = UNIT_SPEED * speed / (SCHEDULE_SPEED * SCHEDULE_SPEED);
        s += stride * (rate + next);
        most.elapsed += stage->dt;
        rate = next;
        at = point_at(sc, s, &span);
    }
}
