#include "policy/mode.h"

void mode_reset(modes *m) {
    *m = (modes){RMPCC_HOLDING, NEW_JOB, UNHINDERED, NO_DANGER, .singular_start = true};
}

void mode_follow(modes *m) {
    m->leg = NEW_JOB;
}

void mode_advance(modes *m) {
    m->leg = NEW_SEGMENT;
}

void mode_resume(modes *m) {
    m->leg = RESUMING;
}

void mode_open(modes *m, bool under_way) {
    m->leg = under_way ? ON_PATH : LEAD_IN;
}

void mode_locate(modes *m, const location *tool) {
    if (tool->on_path && (m->leg != RESUMING || tool->offset < RESUMED_OFFSET)) {
        m->leg = ON_PATH;
    }
}

void mode_leave_singularity(modes *m) {
    m->singular_start = false;
}

void mode_watch(modes *m, bool on_course) {
    m->danger = on_course ? WATCHING : NO_DANGER;
}

void mode_escape(modes *m, bool over) {
    m->danger = over ? NO_DANGER : ESCAPING;
}

void mode_solved(modes *m, hindrance found) {
    m->hindrance = found;
}

void mode_fault(modes *m) {
    m->mode = RMPCC_BRAKING;
    m->danger = NO_DANGER;
}

/* The first that applies. */
static rmpcc_mode mode_of(const modes *m, const location *tool, outcome end) {
    if (end.held) {
        return RMPCC_WAITING;
    }
    if (m->danger == ESCAPING) {
        return RMPCC_ESCAPING;
    }
    if (m->leg == ON_PATH && tool->outside) {
        return m->hindrance == MOVING_OBSTACLE || tool->receding ? RMPCC_EVADING : RMPCC_RETURNING;
    }
    if (m->hindrance == MOVING_OBSTACLE && m->leg == ON_PATH) {
        return RMPCC_YIELDING;
    }
    if (end.idle) {
        return RMPCC_HOLDING;
    }
    if (m->leg == RESUMING) {
        return RMPCC_RETURNING;
    }
    if (m->leg != ON_PATH || end.approaching) {
        return RMPCC_JOINING;
    }
    return m->hindrance == FIXED_BARRIER || end.slowed ? RMPCC_YIELDING : RMPCC_TRACKING;
}

void mode_conclude(modes *m, const location *tool, outcome end) {
    m->mode = mode_of(m, tool, end);
}

bool mode_off_path(const modes *m, const location *tool) {
    return m->leg != ON_PATH || tool->dragged_out;
}
