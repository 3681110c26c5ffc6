#include "avoidance/timing.h"

/* The first candidates are a grid of places, speeds and durations. Places are in cells from the tool. */
static const float PLACES[] = {-22, -15, -10, -6, -3, 0, 2, 4, 7, 10, 14, 19, 25, 32};
static const float DURATIONS[] = {0.5f, 1, 1.5f, 2.1f, 2.8f, 3.6f, 4.4f, 5.4f};
static const float SHARES_OF_SPEED[] = {0.3f, 0.55f, 0.8f}; /* of those that never wait */

#define COUNT(array) (int)(sizeof array / sizeof *array)
#define WAITS (2 * COUNT(PLACES))
#define GRID ((WAITS + COUNT(SHARES_OF_SPEED)) * COUNT(DURATIONS))
#define NEIGHBOURS 32 /* of the best so far, which come after the grid. There are 27 that differ */

static const manoeuvre GO_ON = {0};

/* A candidate in each lane. */
typedef struct {
    lanes place, speed, duration; /* places count from the map's first cell */
} candidates;

static void set_candidate(candidates *c, int lane, manoeuvre m, const timing_map *map) {
    c->place[lane] = m.place - map->first;
    c->speed[lane] = m.speed;
    c->duration[lane] = m.duration;
}

INLINE lanes gathered(const float *values, mask cells) {
    lanes found;
    for (int lane = 0; lane < WIDTH; lane++) {
        found[lane] = values[cells[lane]];
    }
    return found;
}

/* A place between two cells. */
typedef struct {
    mask cell;
    lanes share;
} between;

INLINE between cells_at(const timing_map *map, lanes s) {
    lanes place = s * (float)(1 / map->spacing);
    mask cell = __builtin_convertvector(lanes_min(lanes_max(place, splat(0)), splat(CELLS - 2)), mask);
    return (between){cell, place - __builtin_convertvector(cell, lanes)};
}

INLINE lanes interpolated(const float *values, between at) {
    lanes before = gathered(values, at.cell);
    return before + at.share * (gathered(values + 1, at.cell) - before);
}

INLINE lanes stopping_speeds(lanes distance, lanes acceleration, float tail) {
    lanes last = acceleration * tail;
    return lanes_sqrt(2 * acceleration * lanes_max(distance, splat(0)) + last * last) - last;
}

typedef struct {
    lanes cost, risk;
    mask worst; /* the cell of the greatest risk */
    int ticks;  /* that were worked out */
} outcomes;

/* Follow each candidate through the map, by the law of speed.c. It gives up once all cost more than `enough`. */
static outcomes predict(const timing_search *search, const timing_map *map, const candidates *c, float enough) {
    const timing_start *start = &search->start;
    lanes acceleration = splat(start->acceleration);
    float stop = map->stop - map->first;
    lanes s = splat(start->s - map->first);
    lanes v = splat(start->v_s);
    between at = cells_at(map, s);
    lanes left = interpolated(search->time_left, at);
    lanes greatest_risk = {0};
    outcomes found = {0};
    float time = 0;
    float fading = exp(-TICK / FORECAST_TIME); /* of the map's weight, in a tick */
    float weight = fading;
    lanes touched = {0};
    for (int tick = (start->age + TICK / 4) / TICK; tick < TICKS; tick++) {
        float dt = (tick + 1) * TICK - start->age - time;
        lanes coasted = s + dt / 2 * v;
        lanes most = gathered(map->most, at.cell);
        lanes cruise = gathered(map->cruise, at.cell);
        lanes way = c->place - coasted;
        lanes speed = stopping_speeds(lanes_abs(way), (float)PLANNED_RAMP * acceleration, WAITING_TAIL + dt / 2);
        speed = lanes_min(lanes_min(speed, c->speed), most);
        speed = pick(way < 0, -speed, lanes_min(speed, cruise));
        lanes during = dt * lanes_min(lanes_max((c->duration - time) / dt, splat(0)), splat(1));
        lanes next = v + lanes_min(lanes_max(speed - v, -during * acceleration), during * acceleration);
        next += lanes_min(lanes_max(cruise - next, (during - dt) * acceleration), (dt - during) * acceleration);
        next = lanes_min(next, stopping_speeds(stop - coasted, acceleration, STOPPING_TAIL + dt / 2));
        s = coasted + dt / 2 * next;
        at = cells_at(map, s);
        between within = {at.cell, lanes_min(lanes_max(at.share, splat(0)), splat(1))};
        lanes risk = interpolated(map->risk[tick], within);
        /* The arm cannot pass through an obstacle, so a touch counts for all the time that is left. */
        float touching = TICK * TOUCHING_COST * weight;
        touched = lanes_max(fading * touched, risk - touching);
        risk = lanes_min(risk, splat(touching)) + touched;
        weight *= fading;
        found.risk += risk;
        found.cost += risk + dt * lanes_min(lanes_max((stop - s) * (float)(1 / map->spacing), splat(0)), splat(1));
        found.cost += (float)RAMPING_COST * lanes_abs(next - v) / acceleration;
        found.worst = (mask)pick(risk > greatest_risk, (lanes)at.cell, (lanes)found.worst);
        greatest_risk = lanes_max(greatest_risk, risk);
        found.ticks++;
        v = next;
        time += dt;
        if (!lanes_bits(found.cost - time < enough)) {
            found.cost = splat(INFINITY);
            break;
        }
    }
    /* What is left is the delay against an arm that cruised all the while. */
    found.cost += interpolated(search->time_left, at) - left;
    return found;
}

static manoeuvre on_grid(const timing_start *start, const timing_map *map, int number) {
    double duration = DURATIONS[number % COUNT(DURATIONS)];
    int kind = number / COUNT(DURATIONS);
    if (kind >= WAITS) {
        return (manoeuvre){map->stop, SHARES_OF_SPEED[kind - WAITS] * start->speed, duration};
    }
    double place = start->s + PLACES[kind / 2] * map->spacing;
    return (manoeuvre){place, kind % 2 ? start->top_speed : start->speed, duration};
}

static manoeuvre beside(manoeuvre m, const timing_map *map, int number) {
    m.place += (number % 3 - 1) * map->spacing;
    m.speed *= 1 + (number / 3 % 3 - 1) * 0.15;
    m.duration += (number / 9 % 3 - 1) * TICK;
    return m;
}

static manoeuvre candidate(const timing_search *search, const timing_map *map, int number) {
    const timing_start *start = &search->start;
    manoeuvre m = number < GRID ? on_grid(start, map, number) : beside(search->best, map, number - GRID);
    m.place = clamp(m.place, map->first, map->stop);
    m.speed = clamp(m.speed, start->steady ? start->speed : CUSP_SPEED, start->top_speed);
    return m;
}

void timing_begin(timing_search *search, const timing_map *map, timing_start start, manoeuvre under_way) {
    search->start = start;
    search->time_left[CELLS - 1] = 0;
    for (int cell = CELLS - 2; cell >= 0; cell--) {
        double length = clamp(map->stop - map->first - cell * map->spacing, 0, map->spacing);
        search->time_left[cell] = search->time_left[cell + 1] + length / map->cruise[cell];
    }
    candidates c;
    for (int lane = 0; lane < WIDTH; lane++) {
        set_candidate(&c, lane, lane ? under_way : GO_ON, map);
    }
    outcomes found = predict(search, map, &c, INFINITY);
    bool keeps = under_way.duration > 0 && found.cost[1] < found.cost[0];
    search->best = keeps ? under_way : GO_ON;
    search->cost = found.cost[keeps] - (start.steady && !keeps ? INTERRUPTING_COST : STARTING_COST);
    search->risk = found.risk[keeps];
    search->worst = found.worst[0];
    search->next = 0;
    search->end = found.risk[0] > STARTING_COST || keeps ? GRID + NEIGHBOURS : 0;
}

int timing_continue(timing_search *search, const timing_map *map) {
    bool has_neighbours = search->best.duration > 0; /* going on has none */
    if (search->next >= (has_neighbours ? search->end : lesser(search->end, GRID))) {
        return 0;
    }
    manoeuvre tried[WIDTH];
    candidates c;
    for (int lane = 0; lane < WIDTH; lane++) {
        tried[lane] = candidate(search, map, search->next++);
        set_candidate(&c, lane, tried[lane], map);
    }
    outcomes found = predict(search, map, &c, search->cost);
    for (int lane = 0; lane < WIDTH; lane++) {
        if (found.cost[lane] < search->cost) {
            search->best = tried[lane];
            search->cost = found.cost[lane];
            search->risk = found.risk[lane];
        }
    }
    return 1 + found.ticks;
}
