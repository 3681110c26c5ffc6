/* RMPCC from C. Units are metres, radians and seconds, in the frame of the robot's base.
 *
 * Only rmpcc_create, rmpcc_load_job and the making of a tree allocate memory or touch a file. A controller serves one
 * thread at a time, except that any thread may call rmpcc_track and rmpcc_stream. Controllers share nothing. */
#ifndef RMPCC_H
#define RMPCC_H

#include "rmpcc_build.h" /* RMPCC_JOINTS, RMPCC_BUILD and rmpcc_settings */

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

#define RMPCC_MAX_OBSTACLES 1024
#define RMPCC_MAX_POSES 1000 /* of a chunk */
#define RMPCC_PATH_COLUMNS 32
#define RMPCC_PROCESS_COLUMNS 4
#define RMPCC_GUIDE_COLUMNS (4 + 4 * (RMPCC_JOINTS + 6))

typedef struct rmpcc rmpcc;

/* A point cloud or a mesh, indexed. It never changes, so any number of threads and obstacles may use it. */
typedef struct rmpcc_tree rmpcc_tree;

enum { RMPCC_SPHERE, RMPCC_BOX, RMPCC_PLANE, RMPCC_TREE };

/* A sphere has a radius. A box is grown by its radius, so a capsule is a box with half = {0, 0, length / 2}.
 * A plane is solid on the side opposite to its own z axis. A tree has its origin at `centre`, and is grown by its
 * radius too. */
typedef struct {
    double kind;
    double centre[3];
    double velocity[3];
    double quaternion[4]; /* x, y, z, w; a sphere needs none */
    double half[3];
    double radius;
    double uncertainty; /* the standard deviation of the position */
    double age;         /* seconds since it was seen at `centre` */
    double max_speed;   /* the most that any point of it moves, for the promise in docs/safety.md; 0 for no promise */
    double swing[3];    /* of a capsule: added to the velocity at its +z end, and taken off at the other */
    double margin;      /* in place of the setting `margins_obstacle`; 0 for that */
    unsigned long long may_touch; /* bit i is set if part i of manifest.json is not kept from it */
    const rmpcc_tree *tree;       /* it is read only during the call that is given this obstacle */
    unsigned long long id;        /* the same in every step, so that the list's order does not matter; or 0 */
} rmpcc_obstacle;

/* A box, with its half side lengths. With all three at 0 there is none. */
typedef struct {
    double centre[3];
    double quaternion[4]; /* x, y, z, w */
    double half[3];
} rmpcc_workspace;

/* Hard limits on the tool's motion. 0 is the default of each. */
typedef struct {
    double speed;              /* 1.25 times the speed asked for, and at least 0.25 m/s */
    double distance;           /* from the path: the position tolerance and 0.1 m */
    double angle;              /* from its orientation there: the orientation tolerance and 0.1 rad */
    double acceleration;       /* except while the guard brakes: no limit */
    double arm_speed;          /* of any point of the arm: no limit */
    rmpcc_workspace workspace; /* that the tool stays inside: none */
} rmpcc_envelope;

/* Rows of doubles, whose columns docs/c.md gives. A table with no rows is left out. */
typedef struct {
    const double *values;
    long long rows;
} rmpcc_table;

/* One lap of a path, as `rmpcc export` writes it. The tables are read in place, so keep them until a result is
 * about a later path. */
typedef struct {
    const double *table; /* rows x RMPCC_PATH_COLUMNS */
    long long rows;
    long long laps;
    long long relative;  /* hang the path from the tool's pose at the next step */
    long long oriented;  /* if not, the tool keeps the orientation that it has at the next step */
    long long free_axis; /* leave the spin about the tool's z axis free */
    double speed;
    double tolerance[2]; /* of position and of orientation; 0 for none */
    rmpcc_envelope envelope;
    double turn_speed;          /* rad/s of the tool. With 0, a radian takes as long as 0.1 m */
    rmpcc_table process;        /* the speed, output and dwell of each stretch */
    rmpcc_table guide;          /* of a plan: the joints along the path, and the speed that their limits allow */
    rmpcc_table approach;       /* of a plan: the tool's way to the first pose, with the columns of `table` */
    rmpcc_table approach_guide; /* and the joints along that */
    long long joint_move; /* a free move: the joints of the guide are followed, through singularities if need be */
} rmpcc_path;

/* How a stream is to be followed. Only the speed must be given: 0 is the default of each other. */
typedef struct {
    double speed;        /* the most that the tool may have */
    double turn_speed;   /* rad/s: ten times the speed, and 2.5 at most */
    double tolerance[2]; /* of position and of orientation */
    rmpcc_envelope envelope;
} rmpcc_pace;

/* Poses with a schedule. Give `positions` or `joints`, and NULL for what is left out. All is copied in the call. */
typedef struct {
    long long count;
    const double *times;        /* seconds from the call. They increase, and may begin below 0 */
    const double *positions;    /* count x 3 */
    const double *orientations; /* count x 4. With none the tool keeps its orientation */
    const double *joints;       /* count x RMPCC_JOINTS */
    const double *gripper;      /* any number for each pose. With none the last value holds */
} rmpcc_chunk;

typedef enum { RMPCC_FOLLOWING, RMPCC_BLOCKED, RMPCC_ARRIVED, RMPCC_STOPPING } rmpcc_status;

typedef enum {
    RMPCC_NO_CAUSE,
    RMPCC_OBSTACLE,       /* detail: the obstacle's index, and the part of the robot */
    RMPCC_SELF_COLLISION, /* detail: the two parts, or -1 */
    RMPCC_BARRIER,        /* a joint's range, a singularity or your own; detail: the row, named in manifest.json */
    RMPCC_TOLERANCE,
    RMPCC_CROWDED,
    RMPCC_PAUSED,
    RMPCC_BAD_JOINT,    /* detail: the joint's index */
    RMPCC_BAD_OBSTACLE, /* detail: the obstacle's index, or -1 for a count out of range */
    RMPCC_SOLVER,
    RMPCC_BRAKE,
    RMPCC_ESCAPE,        /* the arm has left the path, to get out of a moving obstacle's way */
    RMPCC_ENVELOPE,      /* detail: an rmpcc_limit */
    RMPCC_REACH,         /* an obstacle with a max_speed could reach the arm; detail as for RMPCC_OBSTACLE */
    RMPCC_TOO_FAST,      /* it has moved faster than that; detail: its index */
    RMPCC_CAPSULES,      /* detail: two of the capsules by which the robot checks itself */
    RMPCC_ASTRAY,        /* the arm does not follow its commands; detail: the joint's index */
    RMPCC_OFF_PLAN,      /* it is not where its plan starts; detail: the joint's index */
    RMPCC_BAD_TERM,      /* one of your own terms is NaN or infinite; detail: the term, named in manifest.json */
    RMPCC_DEAD_READING,  /* a joint's reading stands still although it is told to move; detail: its index */
    RMPCC_VANISHED,      /* an obstacle with a max_speed was left out within reach of the arm */
    RMPCC_MISSED_STEPS,  /* a command was held so long that its stop is no longer safe */
    RMPCC_TORQUE,        /* the joint could not hold or stop the payload; detail: its index */
    RMPCC_STALE_READING, /* a joint's reading has stood still for a moment; detail: its index */
    RMPCC_CROSSING       /* an obstacle is set to cross the arm's way; detail: its index */
} rmpcc_cause;

typedef enum {
    RMPCC_SPEED,
    RMPCC_DISTANCE,
    RMPCC_ANGLE,
    RMPCC_ACCELERATION,
    RMPCC_ARM_SPEED,
    RMPCC_WORKSPACE
} rmpcc_limit;

typedef enum {
    RMPCC_HOLDING,   /* there is no path, or the job is paused, dwelling or done */
    RMPCC_JOINING,   /* on its way to the path's start */
    RMPCC_TRACKING,  /* on the path, with nothing in the way */
    RMPCC_YIELDING,  /* inside the tolerance: it slows, backs up or moves its elbow */
    RMPCC_EVADING,   /* a barrier has pushed the tool out of its tolerance */
    RMPCC_ESCAPING,  /* it has set the path aside, and makes for a posture out of an obstacle's way */
    RMPCC_RETURNING, /* on its way back to the path */
    RMPCC_WAITING,   /* it brakes or is at rest, because no motion is safe */
    RMPCC_BRAKING    /* for a fault, or because it was asked to */
} rmpcc_mode;

typedef struct {
    double dq[RMPCC_JOINTS]; /* joint velocities to hold for one period */
    double s, v_s, a_s;
    double contour_error, lag_error, orientation_error;
    double time_self, time_obstacle, time_linearisation, time_qp;
    int status; /* an rmpcc_status */
    int cause;  /* an rmpcc_cause */
    int detail[2];
    int outside_tolerance, crowded, qp_iterations, qp_capped;
    int mode;         /* an rmpcc_mode */
    int guarded;      /* the guard refused the solver's command */
    double stop_time; /* beside a max_speed: the seconds for which a link may yet be too fast to be touched */
    double time_guard;
    double braking_time; /* the verified stop: seconds in which all joints slow from `dq` to rest, in proportion */
    double output;       /* the process's, or 0 */
    int queued;          /* the jobs that wait behind the one that this result is about */
    double gripper;      /* of the chunks, at the arm's own progress. It is 0 until one gives a value */
    double behind;       /* seconds by which the tool is behind its chunk's schedule */
} rmpcc_result;

/* One stage of the solver's last solution. */
typedef struct {
    double time; /* seconds from the start of the last step's command */
    double q[RMPCC_JOINTS];
    double dq[RMPCC_JOINTS]; /* the command that leads to that posture */
    double tool_position[3], tool_orientation[4];
} rmpcc_prediction;

/* A controller with the default settings, which holds the tool still until it has a path.
 * NULL if the CPU lacks an instruction that the library was built with, or memory ran out. */
rmpcc *rmpcc_create(void);
void rmpcc_destroy(rmpcc *c);

/* Take the settings and the path of a file from `rmpcc export`. NULL on success, or else what is wrong. */
const char *rmpcc_load_job(rmpcc *c, const char *file);

/* Settings may change between any two steps. NULL on success, or else which one is out of its range: then none is
 * changed. */
const rmpcc_settings *rmpcc_get_settings(const rmpcc *c);
const char *rmpcc_configure(rmpcc *c, const rmpcc_settings *settings);

/* The variables of your own terms may change between any two steps too. Each has `count` numbers, which is 1 unless its
 * default is a list. NULL on success, or else what is wrong: then nothing is changed. */
const char *rmpcc_set_variable(rmpcc *c, const char *name, const double *values, int count);

/* Returns how many numbers it has, of which `most` are written, or 0 if there is no such variable. */
int rmpcc_get_variable(const rmpcc *c, const char *name, double *values, int most);

/* Follow a new path from its start. The arm may be moving. Returns 0, or -1 for a senseless path, which is ignored. */
int rmpcc_follow(rmpcc *c, const rmpcc_path *path);

/* Follow this path after all that have been given. The tool keeps its speed where one begins as the other ends, and
 * otherwise goes on as soon as it is at the end. Keep a path's tables until a result is about a later one.
 * Returns 0, -1 for a senseless path, -2 if two wait already, or -3 during a stream, which has no end to wait for.
 * The path is then ignored. */
int rmpcc_queue(rmpcc *c, const rmpcc_path *path);

/* How many wait. */
int rmpcc_queued(const rmpcc *c);

/* Head for this target, in place of any path or chunk. It was measured `age` seconds ago. With NULL for `orientation`
 * the tool keeps its own. NULL on success, or else what is wrong: then nothing is changed. */
const char *rmpcc_track(rmpcc *c, const double *position, const double *orientation, double age,
                        const rmpcc_pace *pace);

/* Follow this chunk, in place of any path or target and of what is left of the last chunk. It returns likewise. */
const char *rmpcc_stream(rmpcc *c, const rmpcc_chunk *chunk, const rmpcc_pace *pace);

/* Call once a period with the measured joint positions. The result always holds a command within the limits. */
void rmpcc_step(rmpcc *c, const double *q, const rmpcc_obstacle *obstacles, int count, rmpcc_result *result);

/* In place of a step: one period of braking. `q` may be NULL. */
void rmpcc_brake(rmpcc *c, const double *q, rmpcc_result *result);

/* Say that the last command was held for this many periods more. */
void rmpcc_coast(rmpcc *c, int periods);

/* With NULL: at rest, at the start of the same path. A stream is dropped. Otherwise: the arm now moves at `dq`, and
 * progress is kept. */
void rmpcc_reset(rmpcc *c, const double *dq);

/* A factor from 0 to 2 on the path's speed. 0 pauses; the arm still avoids. */
void rmpcc_set_override(rmpcc *c, double factor);

/* The tool's pose at `q`, with a quaternion x, y, z, w. With NULL, it is where the commands that were sent lead. */
void rmpcc_tool_pose(const rmpcc *c, const double *q, double position[3], double orientation[4]);

/* The motion that the last solution predicts; the guard may send less. Returns how many predictions there are, of
 * which `most` are written. There are none before the first step, and after one that braked for a fault. */
int rmpcc_horizon(const rmpcc *c, rmpcc_prediction *predictions, int most);

/* What rmpcc_attach returns if it refuses. The first is for a plane, and for a value that is not finite or is
 * absurdly large. */
enum { RMPCC_NOT_ATTACHABLE = -1, RMPCC_NO_SPARE_PART = -2, RMPCC_TOO_HEAVY = -3 };

/* From now on the obstacle moves with the tool, from where it is while the arm is at `q`. A tree counts as the box
 * round it. Call this with the arm at rest, and leave the obstacle out of later steps.
 * Returns its index among the robot's parts, as `may_touch` and a cause's detail count them, or one of the above. */
int rmpcc_attach(rmpcc *c, const rmpcc_obstacle *obstacle, const double *q, double mass);

/* Let go of the part that has this index. Returns 0, or -1 if it is not held. */
int rmpcc_detach(rmpcc *c, int part);

/* The distance between the fingers. Returns 0, or -1 for a width that the robot's gripper cannot have. */
int rmpcc_set_finger_width(rmpcc *c, double width);

/* From x, y and z of each point, or of each triangle's three corners, which are copied. Call these outside the loop's
 * thread. NULL for more than 4,000,000, for a coordinate that is not finite or is beyond 1 km, or with no memory. */
rmpcc_tree *rmpcc_tree_of_points(const float *points, int count);
rmpcc_tree *rmpcc_tree_of_triangles(const float *corners, int count);
void rmpcc_tree_destroy(rmpcc_tree *t);

/* The controller's own opinion of the least distance to itself and to an obstacle. For logs: it is not exact. */
void rmpcc_estimate(rmpcc *c, const double *q, const rmpcc_obstacle *obstacles, int count, double distances[2]);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif
#endif
