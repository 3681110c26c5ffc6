#include "avoidance/forecast.h"

#include "avoidance/ranking.h"

static const mover *find(const forecast *f, int obstacle) {
    for (const mover *m = f->movers; m < f->movers + f->count; m++) {
        if (m->obstacle == obstacle) {
            return m;
        }
    }
    return NULL;
}

/* `before` is the mover that had this place in the list, if any did. */
static mover mover_of(const shape *now, int obstacle, const mover *before, double elapsed) {
    vec centre = vec_of(now->centre);
    mover m = {.shape = *now, .came = vec_of(now->velocity), .anchor = centre, .obstacle = obstacle};
    if (before && norm(sub(centre, vec_of(before->shape.centre))) > SAME_OBSTACLE_STEP + elapsed * now->speed) {
        before = NULL;
    }
    if (before && norm(sub(centre, before->anchor)) < TREMOR) {
        m.anchor = before->anchor;
        m.still = before->still + elapsed;
    }
    if (!shape_moves(now) || m.still > TREMOR / MOVING_SPEED) {
        m.shape = shape_at_rest(now);
    }
    bool slowing = before && norm(m.came) < norm(before->came) && (m.shape.speed == 0 || dot(m.came, before->came) > 0);
    if (slowing) {
        m.came = before->came;
    }
    return m;
}

void forecast_update(forecast *f, const scene *seen, vec tool, double elapsed, const rmpcc_settings *set) {
    forecast last = *f;
    float gaps[MOST_MOVERS];
    f->count = 0;
    for (int number = 0; number < seen->count; number++) {
        const obstacle *o = &seen->obstacles[number];
        const mover *before = find(&last, number);
        bool waited_for = o->max_speed > 0 && set->guard_enabled;
        if (waited_for || !(before || shape_moves(&o->expected))) {
            continue;
        }
        mover m = mover_of(&o->expected, number, before, elapsed);
        float gap = to_shape(&m.shape, vectors_of(sub(tool, vec_of(m.shape.centre))))[0] - THREAT_TIME * m.shape.speed;
        gap += m.still > LONGEST_REST ? OUT_OF_RANGE : 0;
        ranking_add(gaps, f->movers, &f->count, MOST_MOVERS, gap, &m, sizeof m);
    }
    f->active = 0;
    while (f->active < f->count && f->movers[f->active].still <= LONGEST_REST) {
        f->active++;
    }
}

/* A shape that goes at `velocity`, seen from a point at `offset` from where its centre starts. */
typedef struct {
    vectors offset, velocity;
    lanes passing; /* the time at which its centre is nearest */
} encounter;

INLINE encounter encounter_of(vectors offset, vec velocity) {
    vectors v = vectors_of(velocity);
    return (encounter){offset, v, inner(offset, v) * (float)(1 / (dot(velocity, velocity) + 1e-12))};
}

/* About the least distance between two times. It is exact for a sphere. */
INLINE lanes nearest_between(const shape *s, const encounter *e, float from, float to) {
    lanes time = lanes_min(lanes_max(e->passing, splat(from)), splat(to));
    return to_shape(s, minus(e->offset, times(e->velocity, time)));
}

/* The cost of a second at this gap: it grows as a square up to the margin, and then in proportion. */
INLINE lanes cost_of(lanes gap, float wanted) {
    lanes lack = lanes_max(1 - gap * (1 / wanted), splat(0));
    return (float)TOUCHING_COST * pick(lack < 1, lack * lack, 1 + 2 * (lack - 1));
}

int forecast_risk(const mover *m, const arm *a, float wanted, lanes risk[TICKS]) {
    const shape *s = &m->shape;
    vec velocity = vec_of(s->velocity);
    float travel[TICKS + 1]; /* at the start of each tick, in seconds at that velocity */
    lanes going[TICKS];      /* the gap in each tick */
    for (int tick = 0; tick <= TICKS; tick++) {
        travel[tick] = shape_travel(s, splat((tick + 0.5f) * TICK))[0];
    }
    for (int tick = 0; tick < TICKS; tick++) {
        going[tick] = splat(wanted);
    }
    lanes returning = splat(wanted);
    float size = s->kind == RMPCC_PLANE ? OUT_OF_RANGE : norm(vec_of(s->half)) + s->radius;
    int work = PARTS / 4;
    for (int i = 0; i < PARTS; i++) {
        const part *p = &a->model->parts[i];
        if (!part_can_dodge(p) || !shape_repels(s, i)) {
            continue;
        }
        float clearance = p->padding + s->margin + s->doubt;
        encounter whole = encounter_of(minus(a->centres[i], splat_vector(s->centre)), m->came);
        if (least(lengths(minus(whole.offset, times(whole.velocity, whole.passing)))) >
            size + p->radius + clearance + wanted) {
            continue;
        }
        const frame *f = &a->frames[p->joint];
        for (const ball *one = p->ball; one < p->ball + p->balls; one++) {
            vectors offset =
                plus(minus(f->origin, splat_vector(s->centre)), out_of(f->axes, splat_vector(one->centre)));
            float grown = one->radius + clearance;
            encounter back = encounter_of(offset, m->came);
            returning = lanes_min(returning, nearest_between(s, &back, -RETURNING_TIME, 0) - grown);
            encounter on = encounter_of(offset, velocity);
            lanes nearest = lengths(
                minus(offset, times(on.velocity, lanes_min(lanes_max(on.passing, splat(0)), splat(travel[TICKS])))));
            work++;
            if (least(nearest) > size + grown + wanted) {
                continue;
            }
            for (int tick = 0; tick < TICKS; tick++) {
                going[tick] = lanes_min(going[tick], nearest_between(s, &on, travel[tick], travel[tick + 1]) - grown);
            }
            work += TICKS / 4;
        }
    }
    bool may_turn = s->speed == 0 || s->trend < 0;
    float restless = 1 - m->still / LONGEST_REST; /* the longer it has stood, the less likely it is to go back now */
    lanes back = (float)(may_turn ? RETURNING_CHANCE : 0) * restless * restless * cost_of(returning, wanted);
    for (int tick = 0; tick < TICKS; tick++) {
        float time = (tick + 1) * TICK;
        lanes cost = cost_of(going[tick], wanted) + back;
        risk[tick] += (float)(TICK * exp(-time / FORECAST_TIME)) * cost;
    }
    return work;
}
