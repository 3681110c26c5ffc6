/* The speed plan and the search over path and time, with no solver and no arm, for test_pieces.py. */
#include <string.h>

#include "avoidance/timing.h"

#pragma GCC visibility push(default)

/* On a straight path whose cells are 2 cm apart. Writes the manoeuvre's place, speed and duration, and returns the work
 * done. */
int search(const float *risk, double s, double speed, double top_speed, double *found) {
    static timing_map map;
    static timing_search state;
    map = (timing_map){.spacing = 0.02, .stop = 0.02 * (CELLS - 1)};
    for (int cell = 0; cell < CELLS; cell++) {
        map.cruise[cell] = speed;
        map.most[cell] = top_speed;
    }
    memcpy(map.risk, risk, sizeof map.risk);
    timing_begin(&state, &map, (timing_start){s, speed, 0, speed, top_speed, 0.5}, (manoeuvre){0});
    int done = 0;
    for (int work = 1; work; done += work) {
        work = timing_continue(&state, &map);
    }
    memcpy(found, &state.best, sizeof state.best);
    return done;
}

/* An arm that does exactly what the speed plan asks, under one given limit. Writes s, v_s and the limit that binds, for
 * each period. */
void follow(const rmpcc_path *job, const rmpcc_settings *set, int name, double limit, int periods, double (*rows)[3]) {
    static parameters p[STAGES + 1];
    static trajectory nominal;
    queue q = {0};
    path_open(&q.segments->path, job, (pose){.turn.w = 1});
    process_open(&q.segments->process, &q.segments->path);
    speed_plan sp = {.override = 1, .furthest = INFINITY};
    for (int i = 0; i < BY_LOOK_AHEAD; i++) {
        sp.limits[i] = i == name ? limit : INFINITY;
    }
    state now = {0};
    for (int row = 0; row < periods; row++) {
        path_point points[STAGES + 1];
        for (int k = 0; k <= STAGES; k++) {
            p[k].settings = *set;
            p[k].of.dt = set->period;
            queue_at(&q, now.s + k * set->period * now.v_s, &(cursor){0}, &points[k]);
        }
        nominal.x[0] = now;
        speed_write(&sp, &q, points, &nominal, p);
        now.s += set->period * (now.v_s + p[1].of.v_des) / 2;
        now.v_s = p[1].of.v_des;
        rows[row][0] = now.s;
        rows[row][1] = now.v_s;
        rows[row][2] = sp.binding;
    }
}
