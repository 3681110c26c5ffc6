#include "avoidance/lookahead.h"

#include <string.h>

#include "distance/jacobian.h"

#define CELLS_BEHIND 24
#define NEWTON_STEPS 3
#define LONGEST_NEWTON_STEP 0.6f /* rad, so that a cell that is out of reach gets a posture near the last */

enum { AHEAD, BEHIND };

void lookahead_drop(lookahead *l) {
    l->manoeuvre.duration = 0;
    l->risk = 0;
    l->alarm = 0;
    l->task = RESTING;
}

void lookahead_shift(lookahead *l, double length) {
    l->manoeuvre.place = greater(l->manoeuvre.place - length, 0);
    l->task = RESTING;
}

static void begin_round(lookahead *l, const outlook *o) {
    timing_map *map = &l->map;
    const rmpcc_path *job = &o->queue->segments->path.given;
    double s = o->now->s;
    double speed = lesser(job->speed * o->override, o->top_speed);
    double spacing = greater(CELL_LENGTH, speed * TICKS * TICK / CELLS);
    map->stop = speed_next_stop(o->queue);
    map->first = greater(s - CELLS_BEHIND * spacing, 0);
    map->spacing = clamp((greater(map->stop, s) - map->first) / (CELLS - 1), 1e-3, spacing);
    l->home = clamp((s - map->first) / map->spacing / WIDTH, 0, CELL_BLOCKS - 1);
    l->mapped = 0;
    l->reached[AHEAD].s = s;
    memcpy(l->reached[AHEAD].q, o->now->q, sizeof o->now->q);
    l->task = MAPPING;
}

/* Move each lane's posture to the pose of its path_point, by the least motion of the joints. */
static void reach_points(arm *a, const robot_model *model, const path_point at[WIDTH]) {
    vectors positions;
    vectors axes[3];
    for (int lane = 0; lane < WIDTH; lane++) {
        const pose *wanted = &at[lane].planned.at;
        set_lane(&positions, lane, wanted->position);
        for (int i = 0; i < 3; i++) {
            set_lane(&axes[i], lane, rotated(wanted->turn, unit_axis(i)));
        }
    }
    bool free_axis = at->segment->path.given.free_axis;
    for (int step = 0; step < NEWTON_STEPS; step++) {
        jacobian j;
        arm_place(a, model);
        jacobian_of(&j, a, free_axis);
        vectors turn = crossed(j.axes[2], axes[2]);
        if (!free_axis) {
            turn = times(plus(turn, plus(crossed(j.axes[0], axes[0]), crossed(j.axes[1], axes[1]))), splat(0.5f));
        }
        lanes change[JOINTS];
        lanes longest = splat(LONGEST_NEWTON_STEP);
        jacobian_solve(&j, minus(positions, arm_tool(a)), turn, change);
        for (int joint = 0; joint < JOINTS; joint++) {
            longest = lanes_max(longest, lanes_abs(change[joint]));
        }
        for (int joint = 0; joint < JOINTS; joint++) {
            lanes q = a->q[joint] + change[joint] * (LONGEST_NEWTON_STEP / longest);
            a->q[joint] = lanes_min(lanes_max(q, splat(model_lower[joint])), splat(model_upper[joint]));
        }
    }
    arm_place(a, model);
}

/* The arm in a block of cells. It keeps the elbow of the postures before, or its distance from a plan's posture. */
static void predict_postures(lookahead *l, const outlook *o, int block, const path_point at[WIDTH], arm *a) {
    int side = block >= l->home ? AHEAD : BEHIND;
    path_point from;
    queue_at(o->queue, l->reached[side].s, &l->cursor, &from);
    bool guided = guide_given(&from.segment->path);
    for (int lane = 0; lane < WIDTH; lane++) {
        for (int j = 0; j < JOINTS; j++) {
            a->q[j][lane] = l->reached[side].q[j] + (guided ? at[lane].guide.q[j] - from.guide.q[j] : 0);
        }
    }
    reach_points(a, o->model, at);
    for (int end = AHEAD; end <= BEHIND; end++) {
        int lane = end == AHEAD ? WIDTH - 1 : 0;
        if (end != side && block != l->home) {
            continue;
        }
        l->reached[end].s = l->map.first + (block * WIDTH + lane) * l->map.spacing;
        for (int j = 0; j < JOINTS; j++) {
            l->reached[end].q[j] = a->q[j][lane];
        }
    }
}

/* The blocks are taken from the tool's onwards, and then backwards. Returns the work done. */
static int map_block(lookahead *l, const outlook *o) {
    timing_map *map = &l->map;
    int block = l->home + l->mapped < CELL_BLOCKS ? l->home + l->mapped : CELL_BLOCKS - 1 - l->mapped;
    int first = block * WIDTH;
    path_point at[WIDTH];
    for (int lane = 0, cell = first; lane < WIDTH; lane++, cell++) {
        queue_at(o->queue, map->first + cell * map->spacing, &l->cursor, &at[lane]);
        double most = lesser(speed_possible(&at[lane], o->settings), o->top_speed);
        /* The tool passes a corner or a plan's end in far less than a cell at that speed would take. */
        double acceleration = speed_acceleration(&at[lane].segment->path.given, o->settings);
        map->most[cell] = greater(most, lesser(sqrt(acceleration * map->spacing) / 2, o->top_speed));
        map->cruise[cell] = greater(lesser(speed_asked(&at[lane], o->override, o->settings), map->most[cell]), 1e-4);
        l->worst[cell] = 0;
    }
    arm a;
    predict_postures(l, o, block, at, &a);
    int work = POSTURE_WORK;
    lanes risk[TICKS] = {0};
    lanes before = {0};
    float wanted = WANTED_GAP * clamp(2 - l->delayed / PATIENCE, LEAST_GAP_SHARE, 1);
    for (const mover *m = l->forecast.movers; m < l->forecast.movers + l->forecast.active; m++) {
        work += forecast_risk(m, &a, wanted, risk);
        lanes total = {0};
        for (int tick = 0; tick < TICKS; tick++) {
            total += risk[tick];
        }
        for (int lane = 0, cell = first; lane < WIDTH; lane++, cell++) {
            if (total[lane] - before[lane] >= l->worst[cell]) {
                l->worst[cell] = total[lane] - before[lane];
                l->blamed[cell] = m->obstacle;
            }
        }
        before = total;
    }
    for (int tick = 0; tick < TICKS; tick++) {
        memcpy(&map->risk[tick][first], &risk[tick], sizeof(lanes));
    }
    l->mapped++;
    return work;
}

static void begin_search(lookahead *l, const outlook *o) {
    const rmpcc_path *job = &o->queue->segments->path.given;
    double speed = lesser(job->speed * o->override, o->top_speed);
    timing_start start = {
        .s = o->now->s,
        .v_s = o->now->v_s,
        .age = l->age,
        .speed = speed,
        .top_speed = o->top_speed,
        .acceleration = speed_acceleration(job, o->settings),
        .steady = job->process.rows > 0,
    };
    timing_begin(&l->search, &l->map, start, l->manoeuvre);
    l->task = SEARCHING;
}

static void end_round(lookahead *l) {
    l->manoeuvre = l->search.best;
    l->manoeuvre.duration -= l->age - l->search.start.age;
    l->risk = l->search.risk;
    l->obstacle = l->blamed[l->search.worst];
    l->task = RESTING;
}

/* It is whole at twice the alarming risk, and takes a round to rise or fall. */
static void update_alarm(lookahead *l, double elapsed) {
    double wanted = clamp(l->risk / ALARMING_RISK - 1, 0, 1);
    double step = elapsed / ROUND_TIME;
    l->alarm = clamp(wanted, l->alarm - step, l->alarm + step);
}

int lookahead_update(lookahead *l, const outlook *o, double elapsed) {
    l->age += elapsed;
    l->manoeuvre.duration -= elapsed;
    l->delayed = clamp(l->delayed + (l->manoeuvre.duration > 0 ? elapsed : -elapsed / 2), 0, 3 * PATIENCE);
    if (l->task == RESTING && l->age >= ROUND_TIME && (o->scene->moving || l->forecast.active)) {
        forecast_update(&l->forecast, o->scene, o->tool, l->age, o->settings);
        l->age = 0;
        l->credit = 0;
        if (l->forecast.active) {
            begin_round(l, o);
        } else {
            lookahead_drop(l);
        }
    }
    int done = 0;
    l->credit += LOOK_AHEAD_WORK * o->settings->period;
    while (l->task != RESTING && done < l->credit) {
        if (l->task == MAPPING && l->mapped < CELL_BLOCKS) {
            done += map_block(l, o);
        } else if (l->task == MAPPING) {
            begin_search(l, o);
            done += TICKS;
        } else {
            int work = timing_continue(&l->search, &l->map);
            done += work;
            if (!work) {
                end_round(l);
            }
        }
    }
    l->credit -= done;
    update_alarm(l, elapsed);
    return done;
}
