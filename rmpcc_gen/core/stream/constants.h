/* The tuned numbers of streams, each with its unit and what it trades. */
#pragma once

#include "tuning.h"

/* Both kinds */
#define STREAM_TURN_LENGTH 0.25 /* m that a radian counts for in a speed or an acceleration */
#define STREAM_TURN_SPEED 2.5   /* rad/s at most, unless a turn speed is given */
#define GENTLE_SPEED 0.25       /* m/s towards a pose that has jumped */
#define GENTLE_ACCELERATION 1.0 /* m/s^2 likewise */
#define STANDING_SPEED 0.05     /* m/s that a reference counts as having, at least */

/* The filter on the targets */
#define FILTER_FREQUENCY 17.0    /* rad/s for a target at rest. More follows a turn sooner, and passes more tremor */
#define FREQUENCY_PER_SPEED 65.0 /* rad/s more for each m/s, since tremor matters less in a fast motion */
#define HIGHEST_FREQUENCY 40.0   /* rad/s */
#define FILTER_DAMPING 0.8       /* its damping ratio. Less follows a turn sooner too, and overshoots more */
#define JUMP_LENGTH 0.015        /* m from its prediction, beyond which a target has jumped */
#define HAND_ACCELERATION 10.0   /* m/s^2 that a target may have had since the last, which adds to that */
#define TIMING_JITTER 0.05       /* s by which it may be early or late, likewise */
#define LONGEST_INTERVAL 0.25    /* s between two targets, beyond which they give no velocity */
#define INTERVAL_MEMORY 1.0      /* s in which a long interval is forgotten */
#define OVERDUE_SHARE 1.5        /* of the longest interval of late, after which the target counts as standing */
#define OVERDUE_TIME 0.025       /* s that are added to that */
#define LONGEST_LEAD 0.1         /* s of a target's age and the arm's delay that are made up for by prediction */
#define TRACKING_LAG 0.01        /* s of those that are left. Less overshoots more, and passes more tremor */
#define COASTING_TIME 0.12       /* s over which the horizon expects the target to come to rest */

/* The pursuit of a target */
#define PURSUIT_GAIN 12.0         /* 1/s at which an error closes */
#define PURSUIT_RESPONSE 0.02     /* s in which the reference takes up a velocity */
#define PURSUIT_STEP 0.01         /* s of each step in which it is worked out along the horizon */
#define PURSUIT_ACCELERATION 4.0  /* m/s^2 at most */
#define ACCELERATION_PER_SPEED 10 /* 1/s: what the target's speed of late adds to the gentle acceleration */
#define SPEED_MEMORY 0.5          /* s in which that speed is forgotten */
#define PURSUIT_RANGE 0.03        /* m from the target, beyond which the reference heads straight for it */
#define OVERRUN_SHARE 0.95     /* of the envelope's distance and angle, that a stop may take beyond the newest target */
#define TURN_BRAKING 2.5       /* m/s^2 that the joints are counted on for, to stop a turn */
#define TRACKING_DISTANCE 0.01 /* m from the reference, that are the tolerance unless one is given */
#define TRACKING_ANGLE 0.03    /* rad, likewise */

/* A chunk's curve */
#define SCHEDULE_SPEED 0.25    /* m of s for each second of the curve */
#define SHORTEST_SPAN 0.02     /* s between two knots. Denser poses are passed over */
#define LONGEST_SPAN 0.3       /* s between two poses, beyond which the way between them is straight */
#define CORNER_SPAN 0.1        /* s at each end of such a way, in which it may curve */
#define SMOOTHING_WINDOW 0.18  /* s to each side of a knot. More takes out more jitter, and more of the motion */
#define MOST_SMOOTHING 0.0015  /* m by which a knot may be moved from its pose */
#define MOST_BULGE 0.003       /* m by which the curve may leave the line between two knots */
#define CHUNK_ACCELERATION 2.5 /* m/s^2 along the curve, and again across it */

/* Keeping a chunk's schedule */
#define JOIN_LENGTH 0.01          /* m between two chunks that are blended away. A wider gap gets a lead-in */
#define JOIN_FREQUENCY 7.0        /* rad/s of that blend. More keeps nearer the new chunk, with a larger jolt */
#define LEAST_BACKLOG 0.1         /* s for which a pose must be overdue, for a new chunk to leave it in place */
#define MOST_BACKLOG 100          /* poses that are so kept. Beyond that the arm goes straight to the new chunk */
#define BACKLOG_ROOM 0.85         /* the share of the envelope's distance and angle within which they are held */
#define MOST_RATE 1.25            /* seconds of the curve in a second, to catch up */
#define CATCH_UP_TIME 0.4         /* s in which a small delay is made up */
#define RATE_RESPONSE 0.1         /* s in which the rate takes up what that asks */
#define SAME_CHANGE 0.35          /* s within which a new chunk's change of the gripper is the one that was just made */
#define GRIPPING_ERROR 0.01       /* m beyond its tolerance within which the tool may change the gripper */
#define CHUNK_POSTURE_WEIGHT 0.05 /* on the spare joints, in a chunk of joint positions */
