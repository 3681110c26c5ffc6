/* Every tuned number of the policy that is not a key of the config, with its unit and what it trades.
 * Those of streams are in stream/constants.h. Those of the planner, and tolerances that only concern rounding, stay
 * beside their algorithms. */
#pragma once

#include "distance/constants.h"
#include "guard/constants.h"

/* The horizon and the solver */
#define LONGEST_STAGE 0.15 /* s. Longer stages see further ahead, and can step over a thin obstacle */
#define MOST_SOLVES 3      /* in one period, each with other barriers in the rows */
#define BINDING_FORCE 1e-3 /* on a row, from which it counts as holding the arm back */
#define RESTART_WAIT 0.3   /* s until progress after a period with too few rows, or output after a stop for a person */

/* The envelope in the solver */
#define PLANNED_SPEED 0.92           /* the share of a speed limit that the reference asks at most */
#define ROW_SPEED 0.95               /* and that the solver plans */
#define PLANNED_DEVIATION 0.9        /* the share of the distance and the angle that it plans to use */
#define PLANNED_ACCELERATION 0.4     /* the share of the envelope's, along the path and again across it */
#define JOINT_ACCELERATION_SHARE 1.5 /* of the envelope's, that one joint alone may give the tool */
#define ENVELOPE_TIME 0.1            /* s, beyond its stop, for which the tool must be able to go on outwards */
#define ENVELOPE_CORE 0.01           /* m and rad from the path, within which its rows fade */
#define ENVELOPE_FAR 100.0           /* m, rad or m/s that stand for no limit */
#define STRONGEST_PUSH 15.0          /* of a moving obstacle's row. More avoids more, and leaves the path further */

/* When a dodge begins, and when it is given up and the arm stops before a moving obstacle */
#define DODGING_LEAD 0.14     /* s sooner, once timing cannot keep the arm clear. More swings the elbow further */
#define LEADING_ERROR 3.0     /* times the tolerance, at which a planned error ends that lead. More can leave it */
#define DODGING_WAY 0.32      /* m of the obstacle's travel for which the solution must look set to keep clear of it */
#define DODGING_FORESIGHT 0.4 /* s beyond the horizon that this may be, at most */
#define DODGING_CLEARANCE 0.003 /* m that the solution must keep */
#define DODGING_DRIFT 0.04      /* m more for each second beyond the horizon */
#define DODGING_SHARE 0.9       /* of the obstacle's margin that is asked at most, since the barriers keep no more */

/* Slowing for an obstacle with a max_speed */
#define SEPARATION_RESERVE 0.004f /* m more than the guard asks, for the noise of the sightings */
#define SEPARATION_FORESIGHT 0.03 /* s of its approach that are counted in advance. More is gentler, and slower */
#define SIDEWAYS_SHARE 0.2        /* of the arm's travel that counts against the separation when it goes sideways */
#define FASTEST_DODGE 1.0         /* m/s up to which the allowed speed is worked out in a slow job */
#define LEAST_BRAKING 0.2         /* s to brake from a metre a second, however easily the path is followed */
#define SEPARATION_BACKLASH 0.01  /* m by which a gap must grow before the speed rises again */
#define SHORTFALL_STEP 0.01       /* s more that are left for the stop, each time the guard refuses an allowed speed */
#define MOST_SHORTFALL 0.1        /* s of that */
#define SHORTFALL_TIME 20.0       /* s over which it is forgotten */
#define CRAWLING_SHARE 0.05       /* of the speed asked for, below which an arm beside a person counts as held */

/* The speed plan */
#define UNIT_SPEED 0.1             /* m/s of a job in which the weight on progress is that of the config */
#define STOPPING_TAIL 0.04         /* s of the exponential end of a stop. Less arrives sooner, with a larger jerk */
#define WAITING_TAIL 0.15f         /* s likewise, at a place to wait and at the end of a lead-in */
#define PLANNED_RAMP 0.8           /* the share of the acceleration counted on for those, and for a slower stretch */
#define SUDDEN_BRAKING 2.0         /* a factor on the acceleration, to slow for a limit that could not be seen coming */
#define PUSHING_TIME 0.2           /* s of acceleration by which the speed asked of a hindered arm is above its own */
#define TOLERATED_ACCELERATION 3.5 /* times the tolerance over the square of the lag, at most */
#define LEAST_TOLERATED 0.3        /* m/s^2 that are used however tight the tolerance is */
#define LEAST_TRAVEL 0.5           /* m of the tool for a metre of s, that is counted on in a sharp corner */
#define JOINED_GAP 1e-4    /* m between two segments, up to which the tool passes from one to the other at speed */
#define JOINED_SHARE 0.1   /* of the tolerance, within which a lead-in is over */
#define SHORTEST_RAMP 0.1  /* s to a slow job's speed. Less overshoots it */
#define CUSP_SPEED 0.004   /* m/s through a corner that has no radius */
#define CUSP_RADIUS 0.01   /* m below which a curve counts as such a corner */
#define MOST_HURRY 1.35    /* a factor on the job's speed, that the solver may use to pass a fixed barrier */
#define LEAD_IN_SPEED 0.25 /* m/s onto the path, at most */

/* The look-ahead. Its costs are in seconds of delay */
#define TICK 0.2f             /* s for each row of its map */
#define CELL_LENGTH 0.02      /* m for each column, or more in a fast job */
#define ROUND_TIME 0.1        /* s from one forecast to the next, at least */
#define MOST_MOVERS 8         /* obstacles that a forecast has: the nearest, or the soonest to be so */
#define FORECAST_TIME 2.5     /* s in which a forecast loses 63% of its weight */
#define WANTED_GAP 0.06f      /* m beyond an obstacle's margin. More is touched less, and waits more */
#define TOUCHING_COST 20.0    /* of a second at the margin */
#define ALARMING_RISK 30.0    /* of the best manoeuvre, from which a dodge begins sooner. Less jolts more */
#define RETURNING_CHANCE 0.02 /* the weight of an obstacle's going back, once it slows */
#define RETURNING_TIME 3.0f   /* s of its way that it may go back */
#define LONGEST_REST 3.0      /* s after which an obstacle that has stopped counts as fixed */
#define TREMOR 0.015          /* m that an obstacle may shake about one place and still count as stopped */
#define PATIENCE 6.0          /* s of manoeuvres after which the gap that is wanted shrinks, over as long again */
#define LEAST_GAP_SHARE 0.2   /* that is then left of it */
#define BACKING_UP_SPEED 0.25 /* m/s, at most, in a job that is slower */
#define RAMPING_COST 0.3      /* of each second of changing speed */
#define STARTING_COST 0.1     /* of beginning a manoeuvre, or of taking another */
#define INTERRUPTING_COST 1.0 /* of beginning one in a job with a process */

/* Plans */
#define APPROACH_SPEED 0.22     /* m/s that are asked of an approach */
#define PLAN_START_ERROR 0.05   /* rad by which a joint may differ from where an approach starts */
#define APPROACHED_LENGTH 0.005 /* m of it that may be left when the arm has come to rest */
#define APPROACH_WEIGHT 1.0     /* on an approach's posture */
#define APPROACH_LEASH 0.2      /* rad from that posture, at which it waits for the arm */
#define SINGULAR_CROSSING 100.0 /* rad/s that stand for no limit on the way through a singularity */
#define GUIDE_WEIGHT 0.02       /* on a guide's posture. More returns to it sooner */
#define GUIDE_PULL 0.2   /* rad: the guide pulls at most as on this error, which bounds the speed of that return */
#define GUIDE_FADE 0.002 /* m before the path's end over which that weight fades, so the elbow rests with the tool */

/* The process */
#define DWELL_LENGTH 2e-4   /* m from a dwell, within which its time runs */
#define PROCESS_GAP 2e-4    /* m left without output, from which the tool goes back */
#define PROCESS_PROBE 0.005 /* m that it may go on with the output off */
#define STOPPED_SHARE 0.2   /* of the speed wanted, below which a tool that is held back counts as stopped */
#define STOPPED_SPEED 0.01  /* m/s above which it never does */
#define BACKING_SPEED 5e-4  /* m/s from which it counts as backing up */
#define RESUMED_OFFSET 5e-5 /* m from where it was interrupted, at which it goes on */

/* The tolerance */
#define PLANNED_TOLERANCE 0.88 /* the share of the tolerance that the weights hold the solution to */
#define SLOWING_BAND 0.08      /* the last share of the tolerance, in which the speed goes to zero */
#define RECEDING_SPEED 0.005   /* m/s from which it counts as being pushed further */
#define STIFFENING_RATE 40.0   /* 1/s at which a weight rises while its error is too large. More can ring */
#define STRONGEST_PULL 0.05    /* m: the path pulls at most as a plain weight does on this error */
#define STRONGEST_TURN 0.5     /* rad, likewise */
#define SOFTENING_SPEED 0.6    /* the share of the wanted speed below which a wide tolerance is put to use */
#define SOFTENING_RATE 6.0     /* 1/s at which the weights then fall */
#define SOFTEST_PULL 0.05      /* of a softened weight at its tolerance, as a share of the default tolerance's pull */

/* Damping */
#define INERTIA_PER_FORCE 1e-4 /* on the joints' acceleration, for each unit of the rows' force */
#define DAMPING_PER_FORCE 0.03 /* and on their speed */
#define PULL_FORCE 13.0        /* the force that the path's strongest pull counts as */
#define DAMPING_RATE 30.0      /* 1/s at which the damping follows the force, and a lead its alarm */
#define STALLED_AFTER 1.5      /* s without progress */
#define STALLED_FORCE 2.7      /* that is added over the next second */

/* Blocked and arrived */
#define BLOCKED_AFTER 2.0       /* s without progress */
#define LEAST_PROGRESS 0.002    /* m that count as progress, or less in a slow job */
#define ARRIVED_LENGTH 5e-5     /* m of path left */
#define ARRIVED_SPEED 0.008     /* rad/s */
#define ARRIVED_HYSTERESIS 5.0  /* a factor on those two, once the arm has arrived */
#define ARRIVED_DISTANCE 0.0015 /* m from the last pose */
#define ARRIVED_ANGLE 0.005     /* rad from it */

/* The collision barriers */
#define SCREENING_HEADROOM 0.05f /* m/s by which the solution may differ from the nominal without a second solve */
#define STEEPEST_GRADIENT 1.25f  /* of a network; the true distance has 1 */
#define UNDER_ESTIMATE (WHOLE_ARM_NETWORKS ? 0.1f : 0.016f) /* m that a network may read below a bounding box */
#define ROW_EFFORT 10.f   /* rad/s that a row may ask for each m/rad of its gradient, so a link by an axis is spared */
#define PATCH_RANGE 0.02f /* m from its margin, within which a flat part gets a barrier at each corner */
#define PATCH_TILT 0.1    /* rad within which it counts as lying flat */
#define PATCH_SIZE 0.015  /* m between two corners, at least */
#define LEFT_OUT_BREACH 1e-3   /* m/s by which a barrier without a row may be broken */
#define SINGULAR_TOLERANCE 0.5 /* the share of the tolerance that leaving a singular start may take */
#define RECOVERY_RAMP 0.5      /* s in which the way out of a margin reaches its speed */

/* When to escape */
#define ESCAPE_DELAY 0.25     /* s for which the arm must be able to put off leaving, to stay on the path */
#define DISPLACED_SHARE 1.2   /* of the tolerance, from which a tool that is pushed aside leaves at once */
#define SHORT_ROOM 0.04       /* m of room on the way to the refuge, below which the elbow moves towards it */
#define LEANING_WEIGHT 0.15   /* on the refuge's posture, with no room left */
#define ESCAPE_RANGE 0.22     /* m from an obstacle. What is further off may yet stop or turn */
#define ESCAPE_LEAD 0.6f      /* s of its max_speed that are added to that, since the arm must stop before it is near */
#define BREAK_EVEN_RANGE 0.18 /* m from it, at which the way out must just keep the margin */
#define ROOM_PER_METRE 0.3    /* m more room that the way out must have, for each metre nearer */
#define ENOUGH_ROOM 0.6       /* the share of the present room that is always enough */
#define BALL_ERROR 0.01       /* m by which the balls that stand for a link may be wrong */
#define CALM_TIME 0.2         /* s in the refuge with no danger, which end an escape */
#define LONGEST_CALM 1.5      /* s with no danger, which end it even on the way */
#define REFUGE_RADIUS 0.06    /* rad within which the arm is in its refuge */

/* During an escape */
#define ESCAPE_POSTURE_WEIGHT 20.0 /* on the way to the refuge, in place of all weights on the path */
#define ESCAPE_INERTIA 10.0        /* a factor on the weight of the joints' acceleration */
#define ESCAPE_ROW_WEIGHT 2e-3     /* a factor on moving obstacles' rows, or they turn the arm off its way */
#define ESCAPE_MOVING_GAIN 25.f /* 1/s added to their gain outside the margin, since the search looks further ahead */
#define TIGHTEST_ESCAPE -0.02   /* m of room by the balls, below which the guard stops the arm */

/* The search for a refuge */
#define DISTANCE_COST 6e-5     /* the risk that a squared radian from the path's posture is worth */
#define SPEED_COST 2e-4        /* and a radian at full speed */
#define SWITCHING_COST 0.04    /* the share by which another refuge must be better for each radian between the two */
#define FRESH_TRIES 0.4        /* the share of the tries that start from the arm's posture */
#define IDLE_TRIES 0.1         /* the share of `escape.tries` that is made while there is room */
#define LEAST_SPEED_SHARE 0.2  /* of a joint's limit, on the way */
#define REFUGE_JOINT_ROOM 0.15 /* rad that a refuge keeps from a joint's margin */

/* The risk of a refuge */
#define BALL_RESERVE 0.016f         /* m on the margin, for the balls' error and what the barriers add */
#define MOVING_ROOM 0.06f           /* m wanted beyond that from what moves */
#define STANDING_ROOM 0.1f          /* and from what stands, since it may set off */
#define STANDING_WEIGHT 0.1f        /* of that */
#define SELF_ROOM 0.05f             /* m wanted from the arm itself */
#define MANIPULABILITY_LENGTH 0.04f /* m that the least manipulability counts as */
#define WANTED_MANIPULABILITY 1.1f  /* as a multiple of the least */
#define MARGIN_WEIGHT 16.f          /* of a margin itself, since the barriers will not let the arm through one */
#define PREDICTION_TIME 0.6         /* s over which a prediction loses its weight */
#define REFUGE_EFFORT 0.9           /* the share of the allowed acceleration that is counted on */
#define JOINT_RESPONSE 0.02         /* s in which a joint takes up a speed */
#define JOINT_SETTLING 0.15         /* s in which it closes the last of its way */

/* Meshes, clouds, and margins of an obstacle's own */
#define FLAT_SPAN 0.03      /* m to each side over which a cloud must be flat to count as a plane, beyond its radius */
#define FLAT_SPREAD 0.3     /* the share of that span at which it must still have points */
#define FLAT_ROUGHNESS 0.15 /* the share of that span by which their heights may differ */
#define FLAT_SHARE 0.71 /* of the distance to the nearest point, that must be left to the plane. Less closes holes */
#define WALL_HEIGHT 0.4 /* the share of the gap to a wall by which another must stand out in front of it */
#define WALL_RANGE 0.02 /* m by which it may be further off. More sees a corner sooner, and slows on rough ground */

/* Work, in units of about one leaf of a tree. It is counted and not timed, so that a run repeats exactly */
#define STEP_BUDGET (1900 * (STAGES > 10 ? STAGES : 10)) /* for all before the guard. Beyond it the arm brakes */
#define OBSTACLE_WORK 15                /* set aside for each obstacle: to take it in, and for its share of the guard */
#define MARKED_WORK 1                   /* more, for one that has a `max_speed` */
#define QP_ITERATION_WORK (40 * STAGES) /* of one iteration of the QP */
#define SEPARATION_SHARE 0.1 /* of the budget, beyond which the speed beside a person is worked out from bounds */
#define ESCAPE_SHARE 0.4   /* of what the barriers and solves have left of it, that the search for a refuge may take */
#define AFFORDING_TIME 3.0 /* s in which an arm that has run out of budget regains its whole speed */
#define LEAST_AFFORDABLE 0.1  /* the share of its speed below which going slower saves little work */
#define LOOK_AHEAD_WORK 40000 /* that the look-ahead may take in a second */
#define POSTURE_WORK 60       /* of predicting a block of postures, for that or for a refuge */
#define MOST_THREATS 16  /* obstacles that the search for a refuge considers: the nearest, or the soonest to be so */
#define THREAT_TIME 1.0f /* s of an obstacle's travel that count towards that */
#define BARRIER_WORK 5   /* of a barrier's rows, for one block */
#define NETWORK_WORK 20  /* of a part's network, for one block of stages */
#define PAIR_WORK 100    /* and of a pair's */
