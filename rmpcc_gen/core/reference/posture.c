#include "reference/posture.h"

#include <string.h>

/* The joints at each stage, a block of stages at a time. */
typedef lanes stage_joints[BLOCKS][JOINTS];

/* The last stage has no lane of its own, and takes that of the one before. */
static void read_stage(stage_joints from, int k, double *to) {
    k = k < STAGES ? k : STAGES - 1;
    for (int j = 0; j < JOINTS; j++) {
        to[j] = from[k / WIDTH][j][k % WIDTH];
    }
}

/* With no plan: the least motion of the joints that follows the path, and the way home for the spare joints alone.
 * The costs then do not resist the path, so the tool keeps the speed that it is asked for. */
static void follow_locally(const double *home, const path_point *points, const trajectory *nominal,
                           const jacobian *jacobians, stage_joints slopes, stage_joints homeward) {
    memset(homeward, 0, sizeof(stage_joints));
    for (int block = 0; block < BLOCKS; block++) {
        vectors linear = {0};
        vectors angular = {0};
        for (int lane = 0, k = block * WIDTH; lane < WIDTH && k < STAGES; lane++, k++) {
            const waypoint *at = &points[k].here;
            set_lane(&linear, lane, at->slope);
            set_lane(&angular, lane, rotated(at->at.turn, at->turn));
            for (int j = 0; j < JOINTS; j++) {
                homeward[block][j][lane] = home[j] - nominal->x[k].q[j];
            }
        }
        jacobian_solve(&jacobians[block], linear, angular, slopes[block]);
        jacobian_spare(&jacobians[block], homeward[block]);
    }
}

static void draw_to(const double *posture, double weight, stage_parameters *stage) {
    memcpy(stage->posture, posture, sizeof stage->posture);
    stage->w_posture = weight;
}

static void draw_to_guide(const guidance *guide, const double *q, double weight, stage_parameters *stage) {
    double square = 1e-12;
    for (int j = 0; j < JOINTS; j++) {
        square += (q[j] - guide->q[j]) * (q[j] - guide->q[j]);
    }
    draw_to(guide->q, weight * lesser(1, GUIDE_PULL / sqrt(square)), stage);
}

void posture_write(attraction to, const path_point *points, const trajectory *nominal, const jacobian *jacobians,
                   parameters *p) {
    bool guided = guide_given(&points->segment->path);
    bool local = !guided && p->settings.motion_profile && !p->settings.motion_timed;
    stage_joints slopes;
    stage_joints homeward;
    if (local) {
        follow_locally(to.home, points, nominal, jacobians, slopes, homeward);
    }
    for (int k = 0; k <= STAGES; k++) {
        stage_parameters *stage = &p[k].of;
        const double *q = nominal->x[k].q;
        memset(stage->guide_slope, 0, sizeof stage->guide_slope);
        memset(stage->guide_change, 0, sizeof stage->guide_change);
        if (to.escape) {
            draw_to(to.escape[k].q, ESCAPE_POSTURE_WEIGHT, stage);
            continue;
        }
        if (guided) {
            draw_to_guide(&points[k].guide, q, to.guided, stage);
            memcpy(stage->guide_slope, points[k].guide.slope, sizeof stage->guide_slope);
        } else if (local) {
            read_stage(slopes, k, stage->guide_slope);
            read_stage(homeward, k, stage->posture);
            for (int j = 0; j < JOINTS; j++) {
                stage->posture[j] += q[j];
                stage->guide_slope[j] *= to.undamped;
            }
            stage->w_posture = to.homing;
        } else {
            draw_to(to.home, to.homing, stage);
        }
        if (to.leaning > 0) {
            draw_to(to.refuge, to.leaning, stage);
        }
        for (int j = 0; j < JOINTS && k; j++) {
            stage_parameters *before = &p[k - 1].of;
            before->guide_change[j] = (stage->guide_slope[j] - before->guide_slope[j]) / before->dt;
        }
    }
}
