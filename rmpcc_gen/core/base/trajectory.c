#include "base/trajectory.h"

/* The dynamics are those of ocp/dynamics.py. */
void trajectory_shift(trajectory *nominal, const trajectory *solution, const parameters *p, double elapsed) {
    for (int k = 0; k < STAGES; k++) {
        double dt = p[k].of.dt;
        double share = lesser(elapsed / dt, 1);
        const input *here = &solution->u[k];
        const input *later = k + 1 < STAGES ? here + 1 : here;
        const state *x = &nominal->x[k];
        state *next = &nominal->x[k + 1];
        input *u = &nominal->u[k];
        for (int j = 0; j < JOINTS; j++) {
            u->ddq[j] = here->ddq[j] + share * (later->ddq[j] - here->ddq[j]);
            next->q[j] = x->q[j] + dt * x->dq[j] + dt * (dt + p->settings.period) / 2 * u->ddq[j];
            next->dq[j] = x->dq[j] + dt * u->ddq[j];
        }
        u->a_s = here->a_s + share * (later->a_s - here->a_s);
        next->s = x->s + dt * x->v_s + dt * dt / 2 * u->a_s;
        next->v_s = x->v_s + dt * u->a_s;
    }
}

void trajectory_tools(const robot_model *model, const trajectory *nominal, pose tools[STAGES + 1]) {
    for (int first = 0; first <= STAGES; first += DOUBLES) {
        const double *postures[DOUBLES];
        for (int lane = 0; lane < DOUBLES; lane++) {
            postures[lane] = nominal->x[first + lane < STAGES ? first + lane : STAGES].q;
        }
        doubles q[JOINTS], v[7];
        doubles_gather(postures, JOINTS, q);
        model_flanges(q, v);
        for (int i = 0; i < DOUBLES && first + i <= STAGES; i++) {
            pose flange = {{v[0][i], v[1][i], v[2][i]}, {{v[3][i], v[4][i], v[5][i]}, v[6][i]}};
            tools[first + i] = tool_on(model, flange);
        }
    }
}
