/* The guard's model of the joints and of their stop, with no solver and no geometry, for test_stop_bounds.py. */
#include <string.h>

#include "guard/stop.h"

#pragma GCC visibility push(default)

static joints arm_joints;
static robot_model model;
static rmpcc_settings settings;

void begin(double period, double delay, double lag) {
    settings = (rmpcc_settings){.period = period, .delay = delay, .lag = lag, .shield_tracking_error = 0.002};
    joints_reset(&arm_joints, NULL, &settings);
    servo_assume_lag(&arm_joints.servo, lag);
}

void measure(const double *q) {
    joints_measure(&arm_joints, q, &settings);
    servo_observe(&arm_joints.servo, arm_joints.moved, &settings);
}

void command(const double *dq) {
    joints_send(&arm_joints, dq, &settings);
}

void bound(const double *dq, double held, double braking, double *way, double *spread, double *across) {
    stop s = stop_after(&arm_joints, &model, dq, held, braking, &settings);
    memcpy(way, s.way, sizeof s.way);
    memcpy(spread, s.spread, sizeof s.spread);
    memcpy(across, s.across, sizeof s.across);
}
