#include "reference/progress.h"

double progress_arrival_error(const progress *p, int kind) {
    double near = kind == POSITION ? ARRIVED_DISTANCE : ARRIVED_ANGLE;
    return near * (p->status == RMPCC_ARRIVED ? 1.2 : 1);
}

static double hysteresis(const progress *p) {
    return p->status == RMPCC_ARRIVED ? ARRIVED_HYSTERESIS : 1;
}

bool progress_at_rest(const progress *p, const double *dq) {
    double most = hysteresis(p) * ARRIVED_SPEED;
    bool resting = true;
    for (int j = 0; j < JOINTS; j++) {
        resting &= fabs(dq[j]) < most;
    }
    return resting;
}

/* A tool that a barrier holds back has arrived anywhere inside a tolerance that the user gave. */
static bool at_last_pose(const progress *p, const location *tool, const modes *m) {
    bool held = tool->own_tolerance && m->hindrance != UNHINDERED && m->leg == ON_PATH;
    for (int i = 0; i < 2; i++) {
        double most = held ? tool->tolerance[i] : lesser(tool->tolerance[i], progress_arrival_error(p, i));
        if (tool->planned_errors[i] > most || tool->errors[i] > tool->tolerance[i]) {
            return false;
        }
    }
    return true;
}

static bool is_within(const progress *p, standing now, double length) {
    const segment *in = now.segment;
    bool done = in->path.length - now.s < length && process_finished(&in->process, &in->path, now.s);
    return done && at_last_pose(p, now.tool, now.modes);
}

bool progress_at_end(const progress *p, standing now) {
    return is_within(p, now, ARRIVED_LENGTH);
}

/* An approach need not end exactly, which a barrier may prevent: the path's lead-in does the rest. */
static bool has_arrived(const progress *p, standing now) {
    double length = now.segment->approach ? APPROACHED_LENGTH : hysteresis(p) * ARRIVED_LENGTH;
    return is_within(p, now, length) && progress_at_rest(p, now.dq);
}

static bool offers_another_way(const path *before, const path *job, const rmpcc_settings *set) {
    bool other = job->given.free_axis && !before->given.free_axis;
    for (int i = 0; i < 2; i++) {
        other |= job->given.tolerance[i] > before->given.tolerance[i];
        for (int k = 0; k < OUTLINE_POSES; k++) {
            vec errors[2];
            pose_errors(before->outline[k], job->outline[k], errors);
            other |= norm(errors[i]) > plain_tolerance(set, i);
        }
    }
    return other || job->given.guide.rows != before->given.guide.rows;
}

void progress_open(progress *p, const path *job, const rmpcc_settings *set) {
    if (!p->started || p->status == RMPCC_ARRIVED || offers_another_way(&p->job, job, set)) {
        *p = (progress){0};
    }
    p->reopened = true;
}

void progress_update(progress *p, standing now, double elapsed) {
    const segment *in = now.segment;
    /* Until the tool is on its path, only its own way there counts: the offset glides even while the tool is stuck. */
    const double *errors = now.tool->planned_errors;
    double away = now.modes->leg == ON_PATH ? now.tool->offset : errors[POSITION] + TURN_LENGTH * errors[ORIENTATION];
    double done = now.s - away;
    double wanted = mode_off_path(now.modes, now.tool) ? in->path.given.speed * now.speed->override : now.speed->wanted;
    double enough = lesser(LEAST_PROGRESS, 0.2 * wanted + 1e-6);
    if (isfinite(now.speed->limits[BY_SEPARATION])) { /* beside a person, a crawl is no progress */
        enough = greater(enough, CRAWLING_SHARE * lesser(wanted, DEFAULT_LEAST_SPEED) * BLOCKED_AFTER);
    }
    bool arrived = has_arrived(p, now);
    p->waiting += elapsed;
    if (p->reopened) {
        p->mark += done - p->done;
    }
    p->reopened = false;
    p->done = done;
    bool working = in->process.dwelling || in->process.output != 0;
    bool advanced = done > p->mark + enough && now.speed->override > 0;
    if (!p->started || arrived || working || advanced) {
        p->mark = done;
        p->waiting = 0;
        p->job = in->path;
    }
    if (now.modes->hindrance != FIXED_BARRIER) { /* against which going to and fro is no progress */
        p->mark = lesser(p->mark, done);
    }
    p->started = true;
    if (arrived) {
        p->status = RMPCC_ARRIVED;
    } else {
        p->status = p->waiting >= BLOCKED_AFTER - 1e-9 ? RMPCC_BLOCKED : RMPCC_FOLLOWING;
    }
}
