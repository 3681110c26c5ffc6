/* The numbers of the guard, each with its unit. The policy may read them; its own are in tuning.h. */
#pragma once

/* The joints */
#define IMPLAUSIBLE_EXCESS 1.0 /* rad or m past the end of a range, from which a reading is no measurement */
#define ESTIMATE_ERROR 0.002   /* rad by which the estimate of a joint at rest may differ from its measurement */
#define UNDECLARED_LAG 0.03    /* s of lag that the estimate and the stop at a range's end allow for unasked */
#define RANGE_RESERVE 0.005    /* rad short of a range's end at which a joint is stopped, for the servo's error */
#define RANGE_BRAKING 0.8      /* the share of the allowed acceleration that the stop at a range's end counts on */
#define HARDEST_BRAKING 0.8    /* the share of the acceleration limits that `shield.braking` may raise a stop to */
#define TORQUE_SHARE 0.85f     /* of the torque that the load leaves, for a stop. The rest is for friction and rotors */
#define LEAST_SPARE_TORQUE 0.005f /* the share of its limit that a joint with none left has, on its way back */
#define TORQUE_SLACK 1.1          /* a factor on the time that the torques need, since a longer stop goes further */
#define TORQUE_TRIES 3            /* of such longer stops */

/* The servo */
#define REBOUND_SHARE 0.4    /* of speed times lag, by which a servo with a damping ratio of 0.4 can overshoot */
#define OVERSHOOT_SHARE 0.26 /* of the way by which it trails its command, likewise */
#define RINGING_PEAK 1.5     /* the most that its error can be, as a multiple of a first-order lag's */
#define OVERSHOOT_LAGS 1.6   /* for which a rise in speed counts as going on */
#define UNEVEN_OVERSHOOT 0.6 /* likewise for one joint's rise that others make up for, since they may be lighter */
#define LAG_SPREAD 0.3       /* the share of the lag by which one joint may follow sooner than another */
#define UNEVEN_SHARE (LAG_SPREAD / 4) /* of speed times lag, by which such a joint can be off the others' line */
#define SETTLING_LAGS 4               /* after which the arm counts as having caught up with its commands */
#define MOST_UNDECLARED_LAG 0.15      /* s that are allowed for when they are observed. An arm with more is astray */
#define LAG_DIFFERENCE 0.06           /* s of that which one joint may have beyond twice the others' */
#define DRIFT_TIME 1.0                /* s over which a difference between the arm and its commands is forgotten */
#define EVIDENCE_TIME 4.0             /* s over which the evidence for an observed lag is forgotten */
#define LEAST_EVIDENCE 2e-5     /* (rad/s)^2 s that the last lag counts for. Less learns sooner, and more from noise */
#define OTHER_JOINTS_SHARE 0.02 /* of the other joints' evidence, that a joint's own must outweigh */
#define STILL_SHARE 0.2         /* of the tracking error, within which a reading stands still */
#define STALE_TIME 0.05         /* s beyond the delay and the lag that it may stand so, before the arm brakes */
#define DEAD_TIME 0.3           /* and before it is dead */
#define RESTING_SPEED 0.05 /* rad/s below which an arm that is given a new job may have been moved by other means */
#define LONGEST_HOLD 0.1   /* s of missed steps that are allowed for once they have been seen */
#define HOLD_FADE 0.01     /* s a second by which that allowance falls again */

/* The envelope */
#define DEFAULT_SPEED_SHARE 1.25 /* of the speed asked for */
#define DEFAULT_LEAST_SPEED 0.25 /* m/s */
#define DEFAULT_ROOM 0.1         /* m and rad beyond the tolerance */
#define APPROACH_LIMIT 0.25      /* m/s of the tool on an approach, at most */
#define SLOWING_SHARE 0.5   /* of the tool's usual acceleration, with which a limit of speed falls to a lower one */
#define GUARDED_SHARE 0.98  /* of each limit. The rest is for the gaps between samples */
#define NEAR_SHARE 0.5      /* of each limit, within which the tool is well inside */
#define SOFTENED_SHARE 0.97 /* of the speed, to which a command is softened before it is checked */
#define GUARDED_ACCELERATION 0.9 /* likewise of the acceleration, which a servo overshoots by more */
#define ENVELOPE_SPACING 0.04    /* m of the tool's travel, at most, between the first samples against the path */
#define MOST_ENVELOPE_SAMPLES 40 /* for one stop. One that needs more is refused */

/* The workspace */
#define WORKSPACE_RESERVE 5e-4    /* m that a stop keeps from each wall */
#define WORKSPACE_BULGE 2e-4      /* m of that by which the tool may bulge out between two samples */
#define MOST_WORKSPACE_SAMPLES 64 /* for one stop. One that needs more is refused */
#define WORKSPACE_INSET 0.004     /* m inside the walls, to which a stream's poses are moved */

/* Distances */
#define GUARD_RESERVE 0.001f /* m kept from everything */
#define REST_SPEED 0.0045    /* m/s below which a link that is settling counts as at rest */
#define COMMANDED_SHARE 0.96 /* of the contact speed, that a command may have, so that a lagging arm gets below it */
#define RESTING_TIME 0.03    /* s for which the arm is to be at rest before an obstacle that keeps its course arrives */
#define SAMPLE_SPACING 0.06  /* rad over all joints between a stop's samples. Less lets the arm pass nearer */
#define MOST_STRETCHES 6     /* of those samples. A longer stop has them further apart */
#define GUARD_HALVINGS 4     /* of the way from a refused command to the verified stop's. More is smoother and slower */
#define GUARD_BUDGET 5500    /* of work for all of a period's checks against obstacles. Beyond it the arm brakes */

/* Obstacles with a max_speed */
#define SPEED_WINDOW 0.2      /* s over which one's speed is measured, at most */
#define BROKEN_WAIT 1.0       /* s for which the arm is stopped after an assumption last failed */
#define MATCHING_BUDGET 10000 /* pairs of sightings compared in a period. Beyond it the arm stops as for a fault */
