/* The policy's share in the tool, the fingers and the held parts. */
#include <string.h>

#include "policy/state.h"

bool policy_on_path(const policy *c) {
    return !c->barriers.joint_move;
}

void policy_equip(policy *c) {
    for (int k = 0; k <= STAGES; k++) {
        stage_parameters *stage = &c->parameters[k].of;
        memcpy(stage->tool, &c->guard->model.tool.pose, sizeof stage->tool);
    }
    memset(c->barriers.pair_known, 0, sizeof c->barriers.pair_known);
}
