#include "reference/damping.h"

static double followed(double usual, double now, double elapsed) {
    return usual + (now - usual) * lesser(1, DAMPING_RATE * elapsed);
}

void damping_write(forces *usual, forces now, bool escaping, double elapsed, parameters *p) {
    const rmpcc_settings *set = &p->settings;
    now = set->tunnel_enabled ? now : (forces){0};
    usual->all = followed(usual->all, now.all, elapsed);
    usual->fixed = followed(usual->fixed, now.fixed, elapsed);
    for (int k = 0; k <= STAGES; k++) {
        stage_parameters *stage = &p[k].of;
        double inertia = set->weights_joint_acceleration * (k ? 1 : set->weights_first_acceleration);
        stage->w_velocity = set->weights_joint_velocity + (escaping ? 0 : DAMPING_PER_FORCE * usual->fixed);
        stage->w_acceleration = escaping ? ESCAPE_INERTIA * inertia : inertia + INERTIA_PER_FORCE * usual->all;
    }
}
