#include "distance/jacobian.h"

#define DAMPING 4e-3f /* under each pivot's root, which keeps the result finite at a singularity */

INLINE lanes joint_dot(const lanes *a, const lanes *b) {
    lanes sum = {0};
    for (int j = 0; j < JOINTS; j++) {
        sum += a[j] * b[j];
    }
    return sum;
}

/* Returns how much of `row` there was in `from`. */
INLINE lanes take_out(const lanes *row, lanes *from) {
    lanes share = joint_dot(row, from);
    for (int j = 0; j < JOINTS; j++) {
        from[j] -= share * row[j];
    }
    return share;
}

INLINE void stack(const jacobian *j, vectors linear, vectors angular, lanes twist[6]) {
    vectors turn = into(j->axes, angular);
    twist[0] = linear.x;
    twist[1] = linear.y;
    twist[2] = linear.z;
    twist[3] = turn.x;
    twist[4] = turn.y;
    twist[5] = turn.z;
}

/* By Gram and Schmidt. */
void jacobian_of(jacobian *found, const arm *a, bool free_axis) {
    vectors tool = arm_tool(a);
    for (int i = 0; i < 3; i++) {
        vec axis = rotated(a->model->tool.pose.turn, unit_axis(i));
        found->axes[i] = out_of(a->frames[JOINTS].axes, vectors_of(axis));
    }
    for (int j = 0; j < JOINTS; j++) {
        const frame *f = &a->frames[j + 1];
        lanes column[6];
        stack(found, plus(f->linear, crossed(f->angular, tool)), f->angular, column);
        for (int i = 0; i < 6; i++) {
            found->rows[i][j] = i == 5 && free_axis ? splat(0) : column[i];
        }
    }
    for (int i = 0; i < 6; i++) {
        lanes *row = found->rows[i];
        for (int above = 0; above < i; above++) {
            found->lower[i][above] = take_out(found->rows[above], row);
        }
        found->lower[i][i] = 1 / lanes_sqrt(joint_dot(row, row) + DAMPING);
        for (int j = 0; j < JOINTS; j++) {
            row[j] *= found->lower[i][i];
        }
    }
}

void jacobian_solve(const jacobian *j, vectors linear, vectors angular, lanes dq[JOINTS]) {
    lanes shares[6];
    stack(j, linear, angular, shares);
    for (int joint = 0; joint < JOINTS; joint++) {
        dq[joint] = splat(0);
    }
    for (int i = 0; i < 6; i++) {
        for (int above = 0; above < i; above++) {
            shares[i] -= j->lower[i][above] * shares[above];
        }
        shares[i] *= j->lower[i][i];
        for (int joint = 0; joint < JOINTS; joint++) {
            dq[joint] += shares[i] * j->rows[i][joint];
        }
    }
}

void jacobian_spare(const jacobian *j, lanes dq[JOINTS]) {
    for (int i = 0; i < 6; i++) {
        take_out(j->rows[i], dq);
    }
}
