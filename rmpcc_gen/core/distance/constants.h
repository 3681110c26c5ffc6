/* The numbers of the exact geometry and of the scene, which the guard shares with the policy. */
#pragma once

#define OUT_OF_RANGE 100.f /* m that stand for the distance to nothing */
#define RESERVE_SHARE 0.5  /* of an obstacle's own margin, that `margins.reserve` may add to it */

/* An obstacle's expected motion. The promise does not use it */
#define MOVING_SPEED 0.02f      /* m/s from which an obstacle counts as moving */
#define TREND_WINDOW 0.1        /* s of its past speeds that are compared with the present one */
#define LEAST_ACCELERATION 0.4  /* m/s^2: less may be noise */
#define MOST_ACCELERATION 2.5   /* m/s^2: more is a filter that has just found its obstacle */
#define SAME_OBSTACLE_STEP 0.05 /* m in a period, past which it is taken for another obstacle */
#define VELOCITY_LAG 0.08       /* s by which a measured velocity is taken to be late, while it grows */
#define SPEEDING_TIME 0.25f     /* s for which it is taken to go on speeding up */
#define LONGEST_PREDICTION 0.5  /* s for which one with a max_speed is moved on once it is out of view */
#define LONGEST_FRAME 0.15      /* s between sightings, up to which its age counts as steady at its greatest */
#define AGE_DECAY 0.02          /* s a second by which that steady age falls */

/* Work, in units of about one leaf of a tree. It is counted and not timed, so that a run repeats exactly */
#define WALK_WORK 5000 /* for one search of a tree */
#define START_WORK 8   /* of placing a part or a hull in a tree's frame, and beginning a walk */
#define ELEMENT_WORK 2 /* of making a solid of one element */
#define PLANE_WORK 5   /* of the guard's check of one plane against a hull */
