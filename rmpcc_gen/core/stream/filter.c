#include "stream/filter.h"

#define SAME_TIME 1e-4 /* seconds */

void filter_open(target_filter *f, pose target, double seen_at, double now) {
    *f = (target_filter){.newest = target, .estimate.at = target, .seen_at = seen_at, .received_at = now};
}

/* A jump says nothing of the velocity. Two alike in a row are a motion that has set off too quickly for the filter. */
static void note_jump(target_filter *f, int kind, vec velocity) {
    if (f->jumped[kind]) {
        bool alike = norm(sub(velocity, f->last_velocity[kind])) < norm(velocity) / 2;
        f->estimate.velocity[kind] = alike ? velocity : (vec){0};
    }
}

void filter_update(target_filter *f, pose target, double seen_at, double now) {
    double dt = seen_at - f->seen_at;
    if (dt > LONGEST_INTERVAL) {
        filter_open(f, target, seen_at, now);
        return;
    }
    if (dt < SAME_TIME) {
        f->newest = target;
        return;
    }
    double frequency = FILTER_FREQUENCY + FREQUENCY_PER_SPEED * stream_length(f->estimate.velocity);
    frequency = lesser(frequency, HIGHEST_FREQUENCY);
    double decay = exp(-FILTER_DAMPING * frequency * dt);
    double ringing = frequency * sqrt(1 - FILTER_DAMPING * FILTER_DAMPING);
    double alpha = 1 - decay * decay;
    double beta = 1 + decay * decay - 2 * decay * cos(ringing * dt);
    pose predicted = pose_after(f->estimate, dt);
    vec errors[2];
    vec moved[2];
    pose_errors(predicted, target, errors);
    pose_errors(f->newest, target, moved);
    for (int i = 0; i < 2; i++) {
        vec *velocity = &f->estimate.velocity[i];
        double usual = (JUMP_LENGTH + HAND_ACCELERATION * dt * dt / 2) / STREAM_LENGTH_OF[i];
        bool jumped = norm(errors[i]) > usual + TIMING_JITTER * norm(*velocity);
        if (jumped) {
            note_jump(f, i, mul(moved[i], 1 / dt));
        } else {
            *velocity = add(*velocity, mul(errors[i], beta / dt));
            errors[i] = mul(errors[i], alpha);
        }
        f->jumped[i] = jumped;
        f->last_velocity[i] = mul(moved[i], 1 / dt);
    }
    f->estimate.at = pose_moved(predicted, errors);
    f->interval = greater(now - f->received_at, f->interval * exp(-dt / INTERVAL_MEMORY));
    f->interval = lesser(f->interval, LONGEST_INTERVAL);
    f->newest = target;
    f->seen_at = seen_at;
    f->received_at = now;
}

moving_pose filter_predict(const target_filter *f, double now, double delay) {
    double waited = now - f->received_at;
    if (waited > OVERDUE_SHARE * f->interval + OVERDUE_TIME) {
        return (moving_pose){.at = f->newest};
    }
    double lead = lesser(f->received_at - f->seen_at + delay - TRACKING_LAG, LONGEST_LEAD);
    moving_pose found = f->estimate;
    found.at = pose_after(found, waited + lead);
    return found;
}
