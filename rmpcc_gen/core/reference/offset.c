#include "reference/offset.h"

#include "reference/speed.h"

waypoint offset_applied(const offset *o, waypoint w, pose tool, bool free_axis) {
    w.at.position = add(w.at.position, o->way[POSITION]);
    w.at.turn = product(quat_exp(o->way[ORIENTATION]), w.at.turn);
    if (free_axis) {
        quat spin = spin_to(w.at.turn, tool.turn);
        w.at.turn = product(w.at.turn, spin);
        w.turn = rotated(inverse(spin), w.turn);
    }
    return w;
}

void offset_drag(offset *o, int kind, vec way) {
    if (kind == POSITION) {
        o->way[kind] = add(o->way[kind], way);
    } else {
        o->way[kind] = quat_log(product(quat_exp(way), quat_exp(o->way[kind])));
    }
}

offset offset_glided(offset o, double speed, double acceleration, double dt) {
    for (int i = 0; i < 2; i++) {
        double distance = PATH_LENGTH_OF[i] * norm(o.way[i]);
        if (distance + norm(o.rate[i]) < 1e-12) {
            o.way[i] = (vec){0};
            o.rate[i] = (vec){0};
            continue;
        }
        double rate = lesser(speed, stopping_speed(distance, PLANNED_RAMP * acceleration, WAITING_TAIL)) /
                      greater(distance, 1e-12);
        vec change = sub(mul(o.way[i], -rate), o.rate[i]);
        change = mul(change, lesser(1, acceleration * dt / greater(PATH_LENGTH_OF[i] * norm(change), 1e-12)));
        o.rate[i] = add(o.rate[i], change);
        o.way[i] = add(o.way[i], mul(sub(o.rate[i], mul(change, 0.5)), dt));
    }
    return o;
}
